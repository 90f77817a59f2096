"""The strict driver's lists of memory types, and its requirements for buffers and handles."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.strict import memory_types
from vkgate.runtime.strict.answers import Padding
from vkgate.runtime.strict.slow_work import SlowWork
from vkgate.runtime.strict.state import Asking, Strict, StrictDevice, last_real
from vkgate.runtime.system.bridge import address_of, ffi, new, view


def device_created(strict: Strict, call: Any) -> Asking[None]:
    physical, key, table = call.args[0:3]
    real = new(vk.VkPhysicalDeviceMemoryProperties)
    yield "vkGetPhysicalDeviceMemoryProperties", physical, address_of(real)
    types = strict.types_of(physical, real)
    ffi.cast("VkgateStrictTypes *", table)[0] = types.table[0]
    strict.devices[key] = StrictDevice(physical, types, SlowWork(ffi.cast("int *", call.args[4])))


def forget_device(strict: Strict, call: Any) -> None:
    del strict.devices[call.owner]


def _list_types(strict: Strict, physical: int, properties: vk.VkPhysicalDeviceMemoryProperties) -> None:
    types = strict.types_of(physical, properties)
    types.list_in(properties)
    if types.differ:
        strict.gave("memory_types")


def list_types(strict: Strict, call: Any) -> None:
    if answer := call.args[1]:
        _list_types(strict, call.args[0], view(vk.VkPhysicalDeviceMemoryProperties, answer))


def list_types2(strict: Strict, call: Any) -> None:
    if answer := call.args[1]:
        _list_types(strict, call.args[0], view(vk.VkPhysicalDeviceMemoryProperties2, answer).memoryProperties)


def tighten(strict: Strict, call: Any, needs: vk.VkMemoryRequirements, padding: Padding, asker: int) -> None:
    types = strict.devices[call.owner].types
    last_real.needs = size, alignment, bits = needs.size, needs.alignment, needs.memoryTypeBits
    last_real.is_dedicated = 0
    needs.memoryTypeBits = types.narrowed(bits, asker)
    needs.size = padded = padding.size_for(size)
    if is_raised := padding.alignment > alignment:
        needs.alignment = padding.alignment
    if is_raised or padded != size:
        strict.gave("sizes")


def buffer_needs(strict: Strict, call: Any) -> None:
    """Every buffer is treated alike, so none needs a record."""
    if answer := call.args[2]:
        tighten(
            strict, call, view(vk.VkMemoryRequirements, answer), strict.answers.buffer, memory_types.BUFFER
        )


def buffer_needs2(strict: Strict, call: Any) -> None:
    if answer := call.args[2]:
        needs = view(vk.VkMemoryRequirements2, answer).memoryRequirements
        tighten(strict, call, needs, strict.answers.buffer, memory_types.BUFFER)


def _narrow_import(strict: Strict, call: Any, asker: int) -> None:
    bits = ffi.cast("uint32_t *", call.args[0])
    last_real.imported_bits = bits[0]
    bits[0] = strict.devices[call.owner].types.narrowed(bits[0], asker)


def handle_types(strict: Strict, call: Any) -> None:
    _narrow_import(strict, call, memory_types.HANDLE)


def pointer_types(strict: Strict, call: Any) -> None:
    _narrow_import(strict, call, memory_types.POINTER)
