"""Groups violations by rule and site, and applies the configuration to them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from vkgate.gate.config.policy import Config, Suppression
from vkgate.gate.judging import places
from vkgate.gate.logs.aggregate import Aggregate
from vkgate.gate.logs.violation import Violation
from vkgate.gate.source.checkout import Checkout
from vkgate.gate.source.frames import Frame
from vkgate.gate.source.libraries import Library
from vkgate.gate.source.stacks import BUILD_WITH_SYMBOLS, Stacks


class Route(NamedTuple):
    """One way in which a site was reached."""

    violation: Violation
    stack: list[Frame]
    site: Frame  # of one source line, a template or an inlined function has several copies
    callers: list[Frame]  # one for each of the user's functions, innermost first


@dataclass(eq=False)
class Finding:
    """Violations of one rule at one site."""

    severity: str
    site: Frame
    in_checkout: bool
    code: str  # the site's source line, if it is in the checkout
    stack: list[Frame]  # of the first violation
    state: Literal["new", "baselined", "suppressed", "library"]
    note: str  # why it has that state
    violations: list[Violation] = field(default_factory=list)
    modules: set[str] = field(default_factory=set)
    callers: dict[str, tuple[Frame, list[Frame]]] = field(default_factory=dict)  # function: its call, stack
    routes: dict[tuple[str, ...], Route] = field(default_factory=dict)  # by their callers' names
    advice: str = BUILD_WITH_SYMBOLS  # how to get a source line, if the site has none
    library: Library | None = None  # that made the call, on behalf of the site

    @property
    def first(self) -> Violation:
        return self.violations[0]

    @property
    def id(self) -> str:
        return self.first.id

    @property
    def count(self) -> int:
        return sum(violation.count for violation in self.violations)

    def fails(self, fail_on: str) -> bool:
        return self.state == "new" and self.severity in ("error", fail_on)

    def show(self, route: Route) -> None:
        """Makes that route's violation the first."""
        self.stack, self.site = route.stack, route.site
        self.violations.sort(key=lambda violation: violation is not route.violation)


class Grouper:
    def __init__(self, config: Config, checkout: Checkout) -> None:
        self.unused_suppressions = list(config.suppressions)
        self._config = config
        self._checkout = checkout
        self.stacks = Stacks(checkout, config.wrappers, config.libraries)

    def findings(self, violations: list[Violation], aggregate: Aggregate | None = None) -> list[Finding]:
        """Errors first, then by rule and site."""
        stacks = [
            stack for violation in violations for stack in (violation.stack, *violation.places.values())
        ]
        stacks += [moment.stack for violation in violations for moment in violation.history]
        aggregate = aggregate or Aggregate()
        self.stacks.learn(stacks, aggregate.symbols, aggregate.last_start)
        found: dict[tuple[object, ...], Finding] = {}
        for violation in violations:
            places.resolve(violation, self.stacks, self._checkout)
            frames = self.stacks.readable(violation.stack) or [Frame(violation.program.replace("\\", "/"))]
            is_librarys = self.stacks.is_translators(frames)
            users = self.stacks.first_outside(frames) if is_librarys else self.stacks.site_index(frames)
            index = 0 if is_librarys else users
            site = frames[index]
            severity = self._config.severity_of(violation.id, violation.severity)
            suppression = self._suppression(violation, frames[: users + 1])
            place = (site.file, site.line) if site.file else (site.module_name, site.offset)
            key = (
                severity,
                violation.id,
                place,
                violation.command,
                suppression.origin if suppression else "",
            )
            if key not in found:
                found[key] = self._finding(severity, site, frames, suppression, is_librarys)
                found[key].library = self.stacks.library_before(frames, index)
            found[key].violations.append(violation)
            if callers := self.stacks.callers(frames, index):
                names = tuple(caller.function for caller in callers)
                found[key].routes.setdefault(names, Route(violation, frames, site, callers))
                found[key].callers.setdefault(names[0], (callers[0], frames))
            if site.module:
                found[key].modules.add(site.module_name)
        return [found[key] for key in sorted(found)]

    def _finding(
        self,
        severity: str,
        site: Frame,
        frames: list[Frame],
        suppression: Suppression | None,
        is_librarys: bool,
    ) -> Finding:
        code = self._checkout.line(site.file, site.line)
        finding = Finding(severity, site, self._checkout.holds(site.file), code, frames, "new", "")
        finding.advice = self.stacks.advice(site)
        if suppression:
            finding.state, finding.note = "suppressed", f"{suppression.reason} ({suppression.origin})"
        elif is_librarys:
            finding.note = f"The call is {site.module_name or site.file}'s, made on the program's behalf."
            if not self._config.fail_on_libraries:
                finding.state = "library"
                finding.note += " It fails the gate only with --fail-on-libraries."
        return finding

    def _suppression(self, violation: Violation, frames: list[Frame]) -> Suppression | None:
        matching = [
            s for s in self._config.suppressions if s.matches(violation.id, violation.command, frames)
        ]
        if matching:
            self.unused_suppressions = [s for s in self.unused_suppressions if s not in matching]
        return matching[0] if matching else None
