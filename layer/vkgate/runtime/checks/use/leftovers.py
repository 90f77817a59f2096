"""The shared objects that a device still has when it is destroyed."""

from __future__ import annotations

from vkgate.runtime.checks.use.host_memory import check_still_mapped
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.objects.transfer import Shareable
from vkgate.runtime.reporting.delivery import report_past
from vkgate.runtime.reporting.problem import Problem, finding, findings
from vkgate.runtime.reporting.record import Record
from vkgate.runtime.reporting.stacks import Site, site_of
from vkgate.runtime.reporting.violation import Violation

_NAMED = 4  # objects in one report


class _DestroyDevice(DeviceCall):
    __slots__ = ()
    command = "vkDestroyDevice"


@finding(
    "VUID-vkDestroyDevice-device-05137",
    partial="Imported and exported objects, and the buffers and images in such memory.",
)
def left_over(group: list[Record], how: str, site: Site | None) -> Problem:
    """A device's objects are destroyed before it is."""
    subject = f"{len(group)} {group[0].type_name} objects" if len(group) > 1 else f"a {group[0].type_name}"
    where = f" at {site.label}" if site and site.label else ""
    return Problem("device", f"still has {subject} {how}{where}; free each once its last frame is done")


def _sharing(record: Record) -> tuple[str, Site | None] | None:
    if isinstance(record, Resource):
        return ("in shared memory", None) if any(_sharing(bind[0]) for bind in record.memories) else None
    if isinstance(record, Shareable) and (origin := record.origin()) is not None:
        return "imported", origin.site
    if isinstance(record, Shareable) and record.exported:
        holding = record.holding if isinstance(record, Memory) else None
        return "exported", holding.site if holding and holding.action else None
    return None


def report_all(device: Device, frame: int) -> None:
    """One report for each kind of object and each place that shared it."""
    call = _DestroyDevice()
    call.frame, call.device = frame, device
    for memory in list(device.memories.values()):
        check_still_mapped(call, memory)
    groups: dict[tuple[str, str, Site | None], list[Record]] = {}
    for records in device.records.values():
        for record in list(records.values()):
            if sharing := _sharing(record):
                groups.setdefault((record.type_name, *sharing), []).append(record)
    for (_, how, site), group in groups.items():
        problem = left_over(group, how, site)
        violation = Violation(findings[left_over], call.command, problem.field, problem.text, group[:_NAMED])
        report_past(device.instance, violation, site_of(frame, True))
