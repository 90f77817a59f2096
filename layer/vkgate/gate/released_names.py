"""The names that the gate's classes, attributes and arguments were released with.

They come back when a module is first imported under its released name, so the gate itself never sees them.
"""

import functools
import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

# By module or class, below `vkgate.gate`: the released name of a member, and its present one.
_MEMBERS = {
    "commands.judge:Judge": {"tally": "aggregate"},
    "judging.findings:Finding": {"sightings": "violations"},
    "judging.findings:Route": {"sighting": "violation"},
    "judging.verdict:Verdict": {"tally": "aggregate"},
    "launch.monitor": {"Lookout": "Monitor", "Suspect": "Candidate"},
    "launch.monitor:Monitor": {"suspects": "candidates", "bereft": "without_variables"},
    "launch.monitor.image": {"Image": "ProcessImage"},
    "launch.monitor.remote": {"RemoteLookout": "RemoteMonitor"},
    "launch.monitor.remote:RemoteMonitor": {"suspects": "candidates", "bereft": "without_variables"},
    "launch.unvalidated": {"Escape": "Unvalidated", "Roll": "StartedProcesses"},
    "launch.watch:Watch": {"add_postscript": "append_records"},
    "logs.aggregate": {"Tally": "Aggregate", "Sighting": "Violation", "MOST_SIGHTINGS": "MOST_VIOLATIONS"},
    "logs.aggregate:Aggregate": {"sightings": "violations", "traffic": "handles"},
    "logs.handle_counts": {"Traffic": "HandleCounts"},
    "logs.history:Moment": {"deed": "action"},
    "logs.sharing:Edge": {"sightings": "violations"},
    "logs.violation": {"Sighting": "Violation"},
    "logs.violation:Violation": {"story": "history"},
}
# Likewise by function, for its parameters.
_PARAMETERS = {
    "judging.findings:Finding.__init__": {"sightings": "violations"},
    "judging.findings:Grouper.findings": {"sightings": "violations", "tally": "aggregate"},
    "judging.findings:Route.__new__": {"sighting": "violation"},
    "judging.verdict:Verdict.__init__": {"tally": "aggregate"},
    "launch.never_loaded:explain": {"bereft": "without_variables"},
    "launch.unvalidated:describe": {"escapes": "processes"},
    "launch.unvalidated:StartedProcesses.missing": {"suspects": "candidates"},
    "launch.watch:Watch.gaps_and_notes": {"suspects": "candidates"},
    "logs.aggregate:Aggregate.reword": {"sighting": "violation"},
    "logs.sharing:Edge.__new__": {"sightings": "violations"},
    "logs.sharing:Sharing.add_violation": {"sighting": "violation"},
    "logs.violation:Violation.__init__": {"story": "history"},
}


def _locate(module: str, names: list[str]) -> Any:
    return functools.reduce(getattr, filter(None, names), import_module(f"vkgate.gate.{module}"))


def _forwarded(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, value: setattr(self, name, value))


def _taking(function: Callable[..., Any], present: dict[str, str]) -> Callable[..., Any]:
    @functools.wraps(function)
    def either(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{present.get(name, name): value for name, value in keywords.items()})

    released, signature = {new: old for old, new in present.items()}, inspect.signature(function)
    parameters = [it.replace(name=released.get(it.name, it.name)) for it in signature.parameters.values()]
    vars(either)["__signature__"] = signature.replace(parameters=parameters)
    return either


@functools.cache
def restore() -> None:
    for place, present in _PARAMETERS.items():
        module, _, path = place.partition(":")
        *owners, name = path.split(".")
        owner = _locate(module, owners)
        setattr(owner, name, _taking(getattr(owner, name), present))
    for place, present in _MEMBERS.items():
        module, _, path = place.partition(":")
        owner = _locate(module, [path])
        for old, new in present.items():
            member = getattr(owner, new, None)
            setattr(owner, old, member if callable(member) or not path else _forwarded(new))
