"""Judges and words what fails a generated implicit check. An id of None means: not in scope, say nothing."""

from __future__ import annotations

from vkgate.generated.vk import KNOWN_BITS
from vkgate.runtime.entry import limits
from vkgate.runtime.objects.calls import DeviceCall, InstanceCall
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.dispatchable import owners
from vkgate.runtime.objects.instance import Instance
from vkgate.runtime.objects.physical_device import PhysicalDevice
from vkgate.runtime.reporting.call import BLIND, NO_CHAIN, Call
from vkgate.runtime.reporting.delivery import report, report_finding
from vkgate.runtime.reporting.enumerants import bits, either, name_of, names
from vkgate.runtime.reporting.problem import Problem, Rule
from vkgate.runtime.system.bridge import address_of, array

_LOADER_STRUCTURE_TYPES = (47, 48)
_MAX_WARNED_TYPES = 1024
_warned_types: set[int] = set()


def _fail(call: Call, vuid: str | None, field: str, text: str, blinds: bool = False) -> None:
    if blinds:
        call.verdict |= BLIND
    if vuid:
        report(call, Rule(vuid, "error"), Problem(field, text))


def no_dispatch(call_class: type[Call], frame: int, vuid: str) -> None:
    """Without a valid handle the call has no instance, so each instance hears of it and each log once."""
    instances = [owner for owner in list(owners.values()) if isinstance(owner, Instance)]
    written = set()
    for instance in instances:
        call = InstanceCall()
        call.frame, call.instance, call.verdict, call.chain = frame, instance, 0, NO_CHAIN
        problem = Problem(call_class.parameters[0], "is not a live handle, so the call cannot be passed on")
        report(call, Rule(vuid, "error"), problem, only_messengers=instance.log in written)
        written.add(instance.log)


def no_queues(call: Call, vuid: str) -> None:
    _fail(call, vuid, "device", "was created without queues; give VkDeviceCreateInfo at least one")


def unreadable(call: Call, vuid: str | None, field: str, pointer: object, blinds: bool) -> None:
    address = address_of(pointer)
    actual = f"is {address:#x}, where not all that it should point to can be read" if address else "is NULL"
    _fail(call, vuid, field, f"{actual}; pass a valid pointer", blinds)


def wrong_stype(call: Call, vuid: str, field: str, value: int, expected: str) -> None:
    struct = names().STRUCTS.get(value)
    _fail(call, vuid, field, f"is {value}{f', the type of {struct}' if struct else ''}; set it to {expected}")


def zero(call: Call, vuid: str, field: str) -> None:
    _fail(call, vuid, field, "is 0; at least one is needed", blinds=True)


def reserved_flags(call: Call, vuid: str, field: str, value: int) -> None:
    if not _newer_than_registry(call):
        _fail(call, vuid, field, f"is {value:#x}, but it has no flags yet; set it to 0")


def enum_value(call: Call, vuid: str, field: str, enum: str, value: int) -> None:
    is_bit = enum in KNOWN_BITS
    if value in names().VALUES[enum]:
        _need_extension(call, vuid, field, enum, value)
    elif is_bit and value.bit_count() != 1:
        _fail(call, vuid, field, f"is {name_of(enum, value)}; pass exactly one bit of {enum}", blinds=True)
    elif _newer_than_registry(call):
        call.verdict |= BLIND
    else:
        _fail(call, vuid, field, f"is {name_of(enum, value)}; pass a value of {enum}", blinds=True)


def flags_value(call: Call, vuid: str, field: str, enum: str, value: int) -> None:
    if not (strange := value & ~KNOWN_BITS[enum]):
        for bit in bits(value):
            _need_extension(call, vuid, field, enum, bit)
    elif _newer_than_registry(call):
        call.verdict |= BLIND
    else:
        _fail(call, vuid, field, f"is {name_of(enum, value)}; remove {strange:#x}, no bit of {enum}", True)


def _newer_than_registry(call: Call) -> bool:
    """Whether an extension or version that vk.xml lacks may have added the value."""
    if isinstance(call, DeviceCall):
        return call.device.physical.outruns_registry(call.device.extensions)
    physical = _asked(call)
    return physical.outruns_registry(physical.supported_extensions())


def _asked(call: Call) -> PhysicalDevice:
    assert isinstance(call, InstanceCall)
    return call.instance.physical_device(getattr(call, "physicalDevice", 0))


def _need_extension(call: Call, vuid: str, field: str, enum: str, value: int) -> None:
    """A device must have the value's extension enabled. A physical device need only offer it."""
    if not (providers := names().ADDED_BY.get(enum, {}).get(value)):
        return
    if isinstance(call, DeviceCall):
        if call.device.enabled.isdisjoint(providers):
            _fail(call, vuid, field, f"uses {name_of(enum, value)}; enable {either(providers)}")
    elif (physical := _asked(call)).available().isdisjoint(providers) and not physical.answers_any_value():
        advice = f"ask about it only where the physical device has {either(providers)}"
        _fail(call, vuid, field, f"uses {name_of(enum, value)}; {advice}")


def handle(
    call: DeviceCall, vuid: str | None, parent_id: str | None, field: str, kind: str, value: int
) -> None:
    """A handle that is not among the device's records."""
    if call.device.has_unmodelled(kind, value):
        call.verdict |= BLIND
    elif any(isinstance(other, Device) and other.owns(kind, value) for other in list(owners.values())):
        text = f"is {kind} {value:#x} of another VkDevice; use an object of this device"
        _fail(call, parent_id, field, text, blinds=bool(parent_id))
    elif not value:
        _fail(call, vuid, field, f"is VK_NULL_HANDLE; pass a {kind}", blinds=bool(vuid))
    else:
        text = f"is {value:#x}, which is no live {kind}: it was never made, or is already gone"
        _fail(call, vuid, field, text, blinds=bool(vuid))


def handles(
    call: DeviceCall, vuid: str, parent_id: str, field: str, kind: str, address: int, count: int
) -> None:
    for index, value in enumerate(array("uint64_t", address, count) or ()):
        if call.device.find(kind, value) is None:
            handle(call, vuid, parent_id, f"{field}[{index}]", kind, value)


def broken_chain(call: Call, vuid: str | None, field: str, address: int, position: int) -> None:
    text = f"leads to unreadable memory: struct {position} of the chain is at {address:#x}"
    _fail(call, vuid, field, f"{text}; end the chain with NULL, and keep its structs alive", blinds=True)


def cyclic_chain(call: Call, vuid: str | None, field: str) -> None:
    _fail(call, vuid, field, "leads round in a circle; end the chain with NULL", blinds=True)


def long_chain(call: Call, field: str, limit: int) -> None:
    call.verdict |= BLIND
    report_finding(call, limits.chain_too_long, field, limit)


def repeated_struct(call: Call, vuid: str | None, name: str) -> None:
    _fail(call, vuid, name, "is in the chain more than once; keep one")


def disabled_struct(call: Call, vuid: str | None, name: str, providers: tuple[str, ...]) -> None:
    _fail(call, vuid, name, f"is not available on this device; enable {either(providers)}")


def other_struct(
    call: Call, vuid: str | None, root: str, is_extensible: bool, field: str, stype: int
) -> bool:
    """A struct that may not extend `root`. Returns whether it may mean something to the driver."""
    if stype in _LOADER_STRUCTURE_TYPES:
        return False
    if vuid is None:
        return True
    if name := names().STRUCTS.get(stype):
        advice = "remove it, or correct its sType" if is_extensible else "set pNext to NULL"
        _fail(call, vuid, field, f"holds a {name}, which cannot extend {root}; {advice}")
        return False
    if stype not in _warned_types and len(_warned_types) < _MAX_WARNED_TYPES:
        _warned_types.add(stype)
        report_finding(call, limits.unknown_struct, field, stype)
    return True
