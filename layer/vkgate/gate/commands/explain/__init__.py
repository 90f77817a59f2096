"""`vkgate rules` and `vkgate explain`."""

from __future__ import annotations

import dataclasses
import difflib
import json
import sys
from collections import Counter

from vkgate.gate.commands.explain import advice
from vkgate.gate.status import Status
from vkgate.log import catalogue
from vkgate.log.catalogue import Entry
from vkgate.log.text import printable

_STATUSES = ("checked", "partial", "alias", "unchecked")
_GROUPS = ("memory", "resource", "sync", "use", "vkgate")
_NOTE_LEADS = {"partial": "Checked in part: ", "alias": "Reported as ", "unchecked": "Not checked: "}
_PAGE_HEAD = """\
# Rules
`vkgate rules --markdown` generates this page from the code. `vkgate explain ID` describes one rule.

| status | meaning |
|---|---|
| checked | A test triggers it through the real loader, and a neighbouring valid call stays silent. |
| partial | As checked, for the part that the note gives. |
| alias | It shows under the id that the note gives. |
| unchecked | The note says why. |

A rule that compares an import with its export is silent when the export is unknown. The Khronos column says
whether Vulkan-ValidationLayers at 9fe6278b5 has a check for the id. Group `vkgate` holds the rules with no VUID.
The [hooked commands](#hooked-commands) are at the end.
"""
_COMMANDS_HEAD = """\
## Hooked commands
A [rule of your own](writing-rules.md) can check these commands. Annotate its parameter with one of a command's classes
from `vkgate.api`. The first stands for the whole call; a rule for a further one runs for each element of the call's
array, or each barrier on a followed resource. A command's other names, such as `vkBindImageMemory2KHR`, come with it.

| calls seen | a rule runs |
|---|---|
| all | At every call. |
| sync | On a device that enables an external semaphore, external fence or keyed-mutex extension. |
| memory | On a device that can share memory. |
| followed | On such a device, if the call involves a [followed](tutorial.md#terms) object. |
"""


def _counts(entries: list[Entry]) -> list[int]:
    counts = Counter(entry.status for entry in entries)
    return [counts[status] for status in _STATUSES]


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def markdown(entries: list[Entry]) -> str:
    lines = [_PAGE_HEAD, _row("group", *_STATUSES, "Khronos checks"), "|---" * 6 + "|"]
    groups = {group: [entry for entry in entries if entry.group == group] for group in _GROUPS}
    for group, members in groups.items():
        lines.append(_row(group, *_counts(members), sum(entry.khronos for entry in members)))
    for group, members in groups.items():
        lines += ["", f"## {group}", _row("id", "status", "Khronos", "note"), "|---" * 4 + "|"]
        for entry in members:
            note = entry.summary if group == "vkgate" else entry.note
            lines.append(_row(f"`{entry.id}`", entry.status, "yes" if entry.khronos else "no", note))
    lines += ["", _COMMANDS_HEAD, _row("command", "classes", "calls seen"), "|---" * 3 + "|"]
    for command in catalogue.commands():
        classes = ", ".join(f"`{name}`" for name in command.classes)
        lines.append(_row(f"`{command.name}`", classes, " or ".join(command.seen)))
    return "\n".join(lines)


def list_rules(form: str | None) -> int:
    entries = catalogue.load()
    if form == "json":
        print(json.dumps([dataclasses.asdict(e) | {"spec_url": e.spec_url} for e in entries], indent=1))
    elif form == "markdown":
        print(markdown(entries))
    else:
        for entry in entries:
            print(f"{entry.status:9} {entry.id}  {entry.note}".rstrip())
        print(
            ", ".join(f"{count} {status}" for count, status in zip(_counts(entries), _STATUSES, strict=True))
        )
    return 0


def explain(wanted: str) -> int:
    entries, ending = catalogue.load(), f"-{wanted.strip().lower()}"
    found = [entry for entry in entries if entry.id == wanted]
    found = found or [entry for entry in entries if f"-{entry.id.lower()}".endswith(ending)]
    if not found:
        near = difflib.get_close_matches(wanted[:200], [entry.id for entry in entries], n=1)
        hint = f"did you mean {near[0]}?" if near else "`vkgate rules` lists them"
        print(f"vkgate: no rule in scope has the id {printable(wanted)}; {hint}", file=sys.stderr)
        return int(Status.BAD_USAGE)
    print(_described(found))
    return 0


def _described(entries: list[Entry]) -> str:
    """Rules that share their advice, as a command and its second version do, stand together above it."""
    advice_for = {name: item for item in advice.load() for name in (item.id, *item.also)}
    groups: dict[advice.Advice | None, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(advice_for.get(entry.id), []).append(entry)
    blocks = []
    for item, members in groups.items():
        lines = [_heading(entry) for entry in members]
        if item:
            lines += [f"  {line}".rstrip() for line in item.lines([entry.id for entry in members])]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _heading(entry: Entry) -> str:
    lines = [entry.summary, _NOTE_LEADS.get(entry.status, "") + entry.note, entry.spec_url]
    return "\n  ".join([f"{entry.id} ({entry.severity}, {entry.status})", *filter(None, lines)])
