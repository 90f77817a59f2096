"""The processes of a run that used Vulkan and are missing from its log."""

from collections import defaultdict
from collections.abc import Iterable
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

    def add(self, start: Record) -> None:
        self._names[start["pid"]].add(_name(start.get("program") or ""))

    def missing(self, candidates: Iterable[Candidate]) -> list[Unvalidated]:
        missing = []
        for candidate in candidates:
            if not self._has(candidate):
                reason = ": ".join(
                    filter(None, (_NO_LOG if candidate.has_layer else _NO_LAYER, candidate.cause))
                )
                missing.append(Unvalidated(candidate.image.pid, candidate.image.program, reason))
        return missing

    def _has(self, candidate: Candidate) -> bool:
        image = candidate.image
        # A fork logs its start only once it has something to say. Under Valgrind or QEMU, the log has another name.
        if candidate.has_layer and (image.is_fork or image.pid in self._names):
            return True
        names = {_name(image.program), ""}
        return any(names & self._names.get(pid, set()) for pid in (image.pid, *image.inner_pids))


def describe(processes: Iterable[Unvalidated], accepted: list[str]) -> tuple[list[str], list[str]]:
    """One line for each program, with its first reason: those that fail the run, and those that are accepted."""
    by_program: defaultdict[str, list[Unvalidated]] = defaultdict(list)
    for process in processes:
        by_program[process.program].append(process)
    gaps: list[str] = []
    notes: list[str] = []
    for program, (first, *others) in by_program.items():
        more = len({other.pid for other in others} - {first.pid})
        who = f"{base_name(program) or 'a process'} (pid {first.pid}{f' and {more:,} more' if more else ''})"
        if any(program_matches(program, pattern) for pattern in accepted):
            notes.append(f"{who} was not validated, as `unvalidated:` allows.")
        else:
            gaps.append(
                f"{who} escaped, as {first.reason}. Mend that, or list it under `unvalidated:` in vkgate.yaml"
            )
    if len(gaps) > _MOST_NAMED:
        gaps[_MOST_NAMED:] = [f"{counted(len(gaps) - _MOST_NAMED, 'more program')} escaped"]
    return gaps, notes[:_MOST_NAMED]
