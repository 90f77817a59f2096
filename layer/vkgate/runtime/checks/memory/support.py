"""Whether the driver can export and import memory in the way that a resource is given it.

The driver answers only for a resource's parameters. So these rules run at the allocation if it is dedicated,
and otherwise at the bind.
"""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.capabilities import Support
from vkgate.runtime.objects.image import plane_of
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.enumerants import bits, memory_types
from vkgate.runtime.reporting.problem import Problem

Pairing = (
    calls.AllocateMemory
    | calls.BindBufferMemory
    | calls.BindBufferMemoryInfo
    | calls.BindImageMemory
    | calls.BindImageMemoryInfo
)
_BUFFER_BINDS = (calls.BindBufferMemory, calls.BindBufferMemoryInfo)


def _pair(call: Pairing) -> tuple[Memory, Resource] | None:
    """The external memory and the resource that this call brings together for the first time."""
    if isinstance(call, calls.AllocateMemory):
        memory: Memory | None = call.created
        resource = call.created.dedicated or call.created.dedicated_nv
    else:
        memory = call.memory
        if memory is None or memory.dedicated or memory.dedicated_nv:
            return None
        resource = call.buffer if isinstance(call, _BUFFER_BINDS) else call.image
    return (memory, resource) if memory and resource and (memory.export_types or memory.source) else None


def _answers(call: Pairing, exports: bool) -> list[tuple[int, Support, Memory, Resource]]:
    """For each handle type that both sides have. The binding rules report those that only one has."""
    if (found := _pair(call)) is None:
        return []
    memory, resource = found
    types = memory.export_types if exports else memory.source.handle_type if memory.source else 0
    if not isinstance(call, calls.AllocateMemory):
        types &= resource.handle_types
    answers = ((bit, resource.support(call.device, bit)) for bit in bits(types))
    return [(bit, support, memory, resource) for bit, support in answers if support is not None]


def is_doubtful(call: Pairing) -> bool:
    """Whether the driver has anything against the one handle type of this pair, or there are several."""
    if (found := _pair(call)) is None:
        return False
    memory, resource = found
    types = memory.export_types | (memory.source.handle_type if memory.source else 0)
    if types.bit_count() != 1:
        return True
    if not (types & resource.handle_types or isinstance(call, calls.AllocateMemory)):
        return False
    if (support := resource.support(call.device, types)) is None:
        return False
    lacks_dedication = support.dedicated_only and not (memory.dedicated or memory.dedicated_nv)
    return lacks_dedication or not (support.exportable and support.importable)


def _problem(call: Pairing, field: str, text: str) -> Problem:
    if isinstance(call, calls.AllocateMemory):
        return Problem(field, f"has {text}")
    return Problem("memory", f"was allocated with {text}")


@rule(
    "VUID-VkExportMemoryAllocateInfo-handleTypes-09860",
    when=is_doubtful,
    partial="Once the memory meets a resource.",
)
def export_types_are_supported(call: Pairing) -> Problem | None:
    """The driver can export each of the handle types, and all of them together."""
    for bit, support, memory, resource in _answers(call, exports=True):
        if not support.exportable:
            text = f"the export type {memory_types(bit)}, which the driver cannot export for this {resource.kind}"
            return _problem(call, "handleTypes", f"{text}; ask it first, and use a type that it can")
        if clash := memory.export_types & ~support.compatible & ~bit:
            text = f"the export types {memory_types(bit)} and {memory_types(clash)}, which do not go together"
            return _problem(call, "handleTypes", f"{text} for this {resource.kind}; keep one")
    return None


@rule(
    "VUID-VkMemoryAllocateInfo-pNext-00639",
    when=is_doubtful,
    partial="Once the memory is bound to a resource, unless 01444 or 01445 reports that bind.",
)
def dedicated_only_export_is_dedicated(call: Pairing) -> Problem | None:
    """A handle type that the driver exports only from dedicated allocations gets one."""
    for bit, support, memory, resource in _answers(call, exports=True):
        if support.dedicated_only and not (memory.dedicated or memory.dedicated_nv):
            if not plane_of(call) and (needs := resource.requirements(call.device)) and needs.dedicated:
                return None  # 01444 or 01445 says the same of this bind
            text = f"the export type {memory_types(bit)}, which is dedicated-only for this {resource.kind}"
            return _problem(call, "pNext", f"{text}; chain a VkMemoryDedicatedAllocateInfo that names it")
    return None


def _cannot_import(call: Pairing, struct: object) -> Problem | None:
    for bit, support, memory, resource in _answers(call, exports=False):
        if memory.source and memory.source.struct == struct and not support.importable:
            text = f"the import type {memory_types(bit)}, which the driver cannot import for this {resource.kind}"
            return _problem(call, f"{struct}.handleType", f"{text}; ask it first, and use a type that it can")
    return None


@rule(
    "VUID-VkImportMemoryFdInfoKHR-handleType-09862",
    when=is_doubtful,
    partial="Once the memory meets a resource.",
)
def fd_type_is_importable(call: Pairing) -> Problem | None:
    """The driver can import the descriptor's handle type."""
    return _cannot_import(call, vk.VkImportMemoryFdInfoKHR)


@rule(
    "VUID-VkImportMemoryWin32HandleInfoKHR-handleType-09861",
    when=is_doubtful,
    partial="Once the memory meets a resource.",
)
def win32_type_is_importable(call: Pairing) -> Problem | None:
    """The driver can import the Win32 handle type."""
    return _cannot_import(call, vk.VkImportMemoryWin32HandleInfoKHR)


@rule(
    "VUID-VkImportMemoryHostPointerInfoEXT-handleType-01747",
    when=is_doubtful,
    partial="Once the memory meets a resource.",
)
def host_type_is_importable(call: Pairing) -> Problem | None:
    """The driver can import the host pointer's handle type."""
    return _cannot_import(call, vk.VkImportMemoryHostPointerInfoEXT)


@rule(
    "VUID-VkImportMemoryMetalHandleInfoEXT-handleType-10408",
    when=is_doubtful,
    partial="Once the memory meets a resource.",
)
def metal_type_is_importable(call: Pairing) -> Problem | None:
    """The driver can import the Metal handle type."""
    return _cannot_import(call, vk.VkImportMemoryMetalHandleInfoEXT)
