"""The violations that a team has accepted for now.

An entry names a rule, a command and a function, none of which a rebuild changes, and says at how many
sites in that function the rule is broken. The text of those lines only helps to tell which site is new.
It also lists the chains of callers that lead to the function, so that accepting one misuse of a wrapper, however
deep it lies, does not accept every later one. Format 1 has only the direct callers.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from vkgate.gate.files import UsageError, read_text
from vkgate.gate.judging.findings import Finding
from vkgate.gate.source.checkout import Checkout
from vkgate.gate.source.frames import Frame, without_gaps
from vkgate.gate.source.libraries import is_ash
from vkgate.log.id_patterns import id_matches
from vkgate.log.text import base_name

_FORMAT_KEY = "vkgate_baseline"
_FORMATS = (1, 2)
_CALLED_BY = " < "
_MOST_CALLERS_NAMED = 5


@dataclass(order=True)
class Entry:
    file: str = ""
    function: str = ""
    id: str = ""
    command: str = ""
    modules: list[str] = field(default_factory=list)
    sites: int = 1
    code: list[str] = field(default_factory=list)
    callers: list[str] = field(default_factory=list)
    routes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        where = " in ".join(filter(None, (self.file or ", ".join(self.modules), self.function)))
        return f"{self.id} at {where or 'an unknown place'}"


def _file_of(finding: Finding) -> str:
    return finding.site.file if finding.in_checkout else base_name(finding.site.file)


def identity(finding: Finding) -> tuple[str, ...]:
    """What findings of one entry have in common."""
    file = _file_of(finding)
    return (
        file,
        finding.site.function,
        finding.id,
        finding.first.command,
        "" if file else finding.site.module_name,
    )


def _grouped(findings: list[Finding]) -> dict[tuple[str, ...], list[Finding]]:
    groups: defaultdict[tuple[str, ...], list[Finding]] = defaultdict(list)
    for finding in findings:
        if finding.state not in ("suppressed", "library"):
            groups[identity(finding)].append(finding)
    return groups


def _whole(routes: Iterable[tuple[str, ...]]) -> set[tuple[str, ...]]:
    """Leaves out a route that is only the start of another, as when a deep stack was cut short."""
    distinct = set(routes)
    return distinct - {names[:length] for names in distinct for length in range(len(names))}


def _long_routes(group: list[Finding]) -> list[str]:
    """None where the direct callers say it all."""
    routes = _whole(names for finding in group for names in finding.routes)
    return sorted(map(_CALLED_BY.join, routes)) if any(len(names) > 1 for names in routes) else []


def entries_for(findings: list[Finding]) -> list[Entry]:
    return sorted(
        Entry(
            file,
            function,
            rule,
            command,
            modules=sorted({module for finding in group for module in finding.modules}),
            sites=len(group),
            code=sorted(finding.code for finding in group if finding.code),
            callers=sorted({names[0] for finding in group for names in finding.routes}),
            routes=_long_routes(group),
        )
        for (file, function, rule, command, _), group in _grouped(findings).items()
    )


def apply(entries: list[Entry], findings: list[Finding], checkout: Checkout) -> list[str]:
    """Marks the findings that `entries` accept, and describes the entries that had sites to spare."""
    entries = [current for entry in entries for current in _updated(entry, findings)]
    by_rule: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    rules = {finding.id for finding in findings}
    for index, entry in enumerate(entries):
        for rule in [entry.id] if entry.id in rules else (r for r in rules if id_matches(r, entry.id)):
            by_rule[rule, entry.command].append(index)

    # With less debug information on one side, several entries and groups may describe the same code.
    claims: defaultdict[tuple[int, tuple[int, ...]], list[Finding]] = defaultdict(list)
    for group in _grouped(findings).values():
        candidates = by_rule[group[0].id, group[0].first.command]
        likeness = {index: _likeness(entries[index], group[0], checkout) for index in candidates}
        if best := max(likeness.values(), default=0):
            claims[best, tuple(index for index in candidates if likeness[index] == best)] += group

    spare = [entry.sites for entry in entries]
    for (_, indices), claimants in sorted(claims.items(), key=lambda claim: -claim[0][0]):  # closest first
        known_code = Counter(line for index in indices for line in entries[index].code)
        _accept(claimants, sum(spare[index] for index in indices), known_code)
        _refuse_more_routes(claimants, [entries[index] for index in indices])
        wanted = len(claimants)
        for index in indices:
            taken = min(wanted, spare[index])
            spare[index] -= taken
            wanted -= taken
    return [
        str(entry) if left == entry.sites else f"{entry} ({left} of {entry.sites} sites)"
        for entry, left in zip(entries, spare, strict=True)
        if left
    ]


def _updated(entry: Entry, findings: list[Finding]) -> list[Entry]:
    """An older entry as it would be written now. One for a wrapper of ash becomes one for each of its callers."""
    callers, routes = ([without_gaps(names) for names in listed] for listed in (entry.callers, entry.routes))
    entry = replace(entry, function=without_gaps(entry.function), callers=callers, routes=routes)
    if not is_ash(Frame(file=entry.file, function=entry.function)):
        return [entry]
    onward: defaultdict[str, set[tuple[str, ...]]] = defaultdict(set)
    for route in routes or callers:
        if names := [name for name in route.split(_CALLED_BY) if not is_ash(Frame(function=name))]:
            onward[names[0]].update([tuple(names[1:])] if names[1:] else [])
    sites = Counter(  # it accepted any number of lines in a caller
        finding.site.function
        for finding in findings
        if id_matches(finding.id, entry.id)
        and finding.first.command == entry.command
        and finding.state == "new"
    )
    return [
        Entry(
            function=function,
            id=entry.id,
            command=entry.command,
            modules=entry.modules,
            sites=sites[function] or 1,
            callers=sorted({names[0] for names in rest}),
            routes=sorted(map(_CALLED_BY.join, rest)),
        )
        for function, rest in onward.items()
    ] or [entry]


def _likeness(entry: Entry, finding: Finding, checkout: Checkout) -> int:
    """0 if they are different code; else higher for a closer match."""
    file, function = _file_of(finding), finding.site.function
    if entry.function and function and not _end_alike(entry.function, function, "::"):
        return 0
    if entry.file and file:
        if not _end_alike(entry.file, file, "/"):
            return 0
        if entry.file != file and finding.in_checkout and checkout.holds(entry.file):
            return 0  # such as main.c and tools/main.c
    elif finding.modules.isdisjoint(entry.modules) and (
        finding.modules or entry.modules or entry.file or file
    ):
        return 0
    return 1 + 2 * (entry.file == file) + (entry.function == function)


def _end_alike(one: str, other: str, separator: str) -> bool:
    return one == other or one.endswith(separator + other) or other.endswith(separator + one)


def _accept(findings: list[Finding], allowed: int, known_code: Counter[str]) -> None:
    if len(findings) <= allowed:
        accepted = findings
    else:
        code = Counter(finding.code for finding in findings)
        accepted = [finding for finding in findings if code[finding.code] <= known_code[finding.code]]
        accepted = accepted if len(accepted) <= allowed else []
        note = f"The baseline accepts {allowed} of the {len(findings)} sites here"
        if len(accepted) < allowed:
            has_lines = all(finding.site.line for finding in findings)
            note += ", and it is unclear which" + ("" if has_lines else f"; to tell, {findings[0].advice}")
        for finding in findings:
            finding.note = note + "."
    for finding in accepted:
        finding.state, finding.note = "baselined", ""


def _refuse_more_routes(findings: list[Finding], entries: list[Entry]) -> None:
    """Only their number counts, as a caller may be renamed, or vanish into a tail call."""
    accepted = [finding for finding in findings if finding.state == "baselined"]
    callers = {(caller,) for entry in entries for caller in entry.callers}
    routes = {tuple(route.split(_CALLED_BY)) for entry in entries for route in entry.routes or entry.callers}
    seen = _whole(names for finding in accepted for names in finding.routes)
    if callers and len(direct := {names[:1] for names in seen}) > len(callers):
        new = {names for names in seen if names[:1] in direct - callers}
    elif any(entry.routes for entry in entries) and len(seen) > len(routes):
        new = seen - routes
    else:
        return
    starts = {names[:length] for names in routes for length in range(1, len(names) + 1)}
    for finding in accepted:
        if mine := [names for names in finding.routes if names in new and names not in starts]:
            finding.state = "new"
            finding.show(finding.routes[mine[0]])
            places = sorted({str(finding.routes[names].callers[_parting(names, starts)]) for names in mine})
            listed = ", ".join(places[:_MOST_CALLERS_NAMED]) + ", ..." * (len(places) > _MOST_CALLERS_NAMED)
            finding.note = f"The baseline accepts this site, but not when called from {listed}."


def _parting(names: tuple[str, ...], starts: set[tuple[str, ...]]) -> int:
    """Which caller is the first to leave the known routes."""
    return next(index for index in range(len(names)) if names[: index + 1] not in starts)


def render(entries: list[Entry]) -> str:
    listed = [{key: value for key, value in vars(entry).items() if value} for entry in entries]
    version = _FORMATS[any(entry.routes for entry in entries)]  # the oldest that will do
    return json.dumps({_FORMAT_KEY: version, "entries": listed}, indent=2, ensure_ascii=False) + "\n"


def _cause(error: json.JSONDecodeError) -> str:
    """Names the usual slips of an edit by hand, of which the parser says only what it expected."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not before and not after:
        return "it is empty; make one with --write-baseline"
    if "\n<<<<<<<" in error.doc:
        return "it has a merge conflict"
    if before.endswith(",") and after.startswith(("]", "}")):  # Python 3.13 and later say so themselves
        return f"remove the trailing comma before {after[0]}"
    if after.startswith("`"):
        return "leave out Markdown's backticks"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; give reasons in vkgate.yaml's suppressions"
    return error.msg


def read(path: Path) -> list[Entry]:
    text = read_text(path, "baseline", 64)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise UsageError(f"{path}:{error.lineno}: the baseline is not valid JSON: {_cause(error)}") from None
    except (ValueError, RecursionError):
        document = None
    if isinstance(document, dict) and type(version := document.get(_FORMAT_KEY, 1)) is not int:
        raise UsageError(
            f"{path}: {_FORMAT_KEY} is {json.dumps(version)[:40]}; it must be the whole number 1 or 2"
        )
    if not isinstance(document, dict) or _FORMAT_KEY not in document:
        raise UsageError(
            f"{path} is not a baseline, as it has no {_FORMAT_KEY} number; make one with --write-baseline"
        )
    if document[_FORMAT_KEY] not in _FORMATS:
        found = document[_FORMAT_KEY]
        raise UsageError(f"{path} has format {found!r}, and this vkgate reads 1 and 2; upgrade vkgate")
    if not isinstance(document.get("entries"), list):
        raise UsageError(f'{path}: "entries" must be a list')
    return [_entry(item, f"{path}: entry {number}") for number, item in enumerate(document["entries"], 1)]


def _entry(fields: object, place: str) -> Entry:
    if not isinstance(fields, dict) or not fields.get("id"):
        raise UsageError(f'{place} must be an object with an "id"')
    defaults = vars(Entry())
    for key, value in fields.items():
        if key not in defaults:
            raise UsageError(f"{place} has the unknown key {key!r}; the keys are {', '.join(defaults)}")
        if type(value) is not type(defaults[key]) or not _is_sound(value):
            wanted = {str: "a string", int: "a count above 0", list: "a list of strings"}[type(defaults[key])]
            raise UsageError(f"{place}: {key!r} must be {wanted}")
    return Entry(**fields)


def _is_sound(value: object) -> bool:
    if isinstance(value, list):
        return all(isinstance(item, str) for item in value)
    return not isinstance(value, int) or value > 0
