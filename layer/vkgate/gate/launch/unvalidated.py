"""The processes of a run that used Vulkan and are missing from its log."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vkgate.gate.config.policy import program_matches
from vkgate.gate.launch.monitor import Candidate
from vkgate.gate.plurals import counted
from vkgate.log.reader import Record
from vkgate.log.text import base_name

_MOST_NAMED = 20
_NO_LAYER = "it loaded a Vulkan driver, and not the layer"
_NO_LOG = "it loaded the layer, and wrote nothing to the log"


class Unvalidated(NamedTuple):
    pid: int
    program: str
    reason: str


def _name(program: str) -> str:
    return base_name(program).removesuffix(" (deleted)").lower()


class StartedProcesses:
    """The processes whose start the log has."""

    def __init__(self) -> None:
        self._names: defaultdict[int, set[str]] = defaultdict(set)  # by pid
        self._with_vulkan: set[int] = set()  # the others started for GL or CUDA alone

    def add(self, start: Record) -> None:
        self._names[start["pid"]].add(_name(start.get("program") or ""))
        if not start.get("without_vulkan"):
            self._with_vulkan.add(start["pid"])

    def missing(self, candidates: Iterable[Candidate]) -> list[Unvalidated]:
        missing = []
        for candidate in candidates:
            if not candidate.unwatched and (reason := self._why_missing(candidate)):
                reason = ": ".join(filter(None, (reason, candidate.cause)))
                missing.append(Unvalidated(candidate.image.pid, candidate.image.program, reason))
        return missing

    def _why_missing(self, candidate: Candidate) -> str:
        image = candidate.image
        if not self._has(candidate):
            return _NO_LOG if candidate.has_layer else _NO_LAYER
        if (
            candidate.has_driver
            and not image.is_fork
            and self._with_vulkan.isdisjoint((image.pid, *image.inner_pids))
        ):
            return _NO_LAYER
        return ""

    def _has(self, candidate: Candidate) -> bool:
        image = candidate.image
        # A fork logs its start only once it has something to say. Under Valgrind or QEMU, the log has another name.
        if candidate.has_layer and (image.is_fork or image.pid in self._names):
            return True
        names = {_name(image.program), ""}
        return any(names & self._names.get(pid, set()) for pid in (image.pid, *image.inner_pids))


def _by_program(processes: Iterable[Unvalidated]) -> Iterator[tuple[Unvalidated, str]]:
    """The first process of each program, and what to call them all."""
    by_program: defaultdict[str, list[Unvalidated]] = defaultdict(list)
    for process in processes:
        by_program[process.program].append(process)
    for program, (first, *others) in by_program.items():
        more = len({other.pid for other in others} - {first.pid})
        yield (
            first,
            f"{base_name(program) or 'a process'} (pid {first.pid}{f' and {more:,} more' if more else ''})",
        )


def unwatched(candidates: Iterable[Candidate]) -> list[str]:
    """A note for each program that lacked the interposer which the run asked for."""
    lacking = [Unvalidated(c.image.pid, c.image.program, c.unwatched) for c in candidates if c.unwatched]
    return [
        f"{who} loaded {first.reason} without the interposer, so those calls were not seen. "
        "It needs the run's LD_PRELOAD and VKGATE_INTERPOSER."
        for first, who in _by_program(lacking)
    ][:_MOST_NAMED]


def describe(processes: Iterable[Unvalidated], accepted: list[str]) -> tuple[list[str], list[str]]:
    """One line for each program, with its first reason: those that fail the run, and those that are accepted."""
    gaps: list[str] = []
    notes: list[str] = []
    for first, who in _by_program(processes):
        if any(program_matches(first.program, pattern) for pattern in accepted):
            notes.append(f"{who} was not validated, as `unvalidated:` allows.")
        else:
            gaps.append(
                f"{who} escaped, as {first.reason}. Mend that, or list it under `unvalidated:` in vkgate.yaml"
            )
    if len(gaps) > _MOST_NAMED:
        gaps[_MOST_NAMED:] = [f"{counted(len(gaps) - _MOST_NAMED, 'more program')} escaped"]
    return gaps, notes[:_MOST_NAMED]
