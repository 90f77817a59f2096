"""Groups sightings by rule and site, and applies the configuration to them."""

from dataclasses import dataclass, field
from typing import Literal

from vkgate.gate.checkout import Checkout
from vkgate.gate.config import Config, Suppression
from vkgate.gate.frames import Frame
from vkgate.gate.stacks import Stacks
from vkgate.gate.tally import Sighting


@dataclass(eq=False)
class Finding:
    """Violations of one rule at one site."""

    severity: str
    site: Frame
    in_checkout: bool
    code: str  # the site's source line, if it is in the checkout
    stack: list[Frame]  # of the first sighting
    state: Literal["new", "baselined", "suppressed"]
    note: str  # why it has that state
    sightings: list[Sighting] = field(default_factory=list)
    modules: set[str] = field(default_factory=set)
    callers: dict[str, tuple[Frame, list[Frame]]] = field(default_factory=dict)  # function: its call, stack

    @property
    def first(self) -> Sighting:
        return self.sightings[0]

    @property
    def id(self) -> str:
        return self.first.id

    @property
    def count(self) -> int:
        return sum(sighting.count for sighting in self.sightings)

    def fails(self, fail_on: str) -> bool:
        return self.state == "new" and self.severity in ("error", fail_on)


class Grouper:
    def __init__(self, config: Config, checkout: Checkout) -> None:
        self.unused_suppressions = list(config.suppressions)
        self._config = config
        self._checkout = checkout
        self._stacks = Stacks(checkout, config.wrappers)

    def findings(self, sightings: list[Sighting]) -> list[Finding]:
        """Errors first, then by rule and site."""
        self._stacks.learn(sighting.stack for sighting in sightings)
        found: dict[tuple[object, ...], Finding] = {}
        for sighting in sightings:
            frames = self._stacks.readable(sighting.stack) or [Frame(sighting.program.replace("\\", "/"))]
            index = self._stacks.site_index(frames)
            site = frames[index]
            severity = self._config.severity_of(sighting.id, sighting.severity)
            suppression = self._suppression(sighting, frames[: index + 1])
            place = (site.file, site.line) if site.file else (site.module_name, site.offset)
            key = (severity, sighting.id, place, sighting.command, suppression.origin if suppression else "")
            if key not in found:
                found[key] = Finding(
                    severity,
                    site,
                    self._checkout.holds(site.file),
                    self._checkout.line(site.file, site.line),
                    frames,
                    state="suppressed" if suppression else "new",
                    note=f"{suppression.reason} ({suppression.origin})" if suppression else "",
                )
            found[key].sightings.append(sighting)
            for caller in self._stacks.callers(frames, index)[:1]:
                found[key].callers.setdefault(caller.function, (caller, frames))
            if site.module:
                found[key].modules.add(site.module_name)
        return [found[key] for key in sorted(found)]

    def _suppression(self, sighting: Sighting, frames: list[Frame]) -> Suppression | None:
        matching = [s for s in self._config.suppressions if s.matches(sighting.id, sighting.command, frames)]
        if matching:
            self.unused_suppressions = [s for s in self.unused_suppressions if s not in matching]
        return matching[0] if matching else None
