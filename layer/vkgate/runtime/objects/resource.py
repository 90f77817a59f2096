"""What buffers and images have in common, and what the driver requires of their memory."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.objects.capabilities import Support
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.export_facts import describe_parameters
from vkgate.runtime.reporting.record import Record
from vkgate.runtime.system.bridge import address_of, ffi, new

# Such a resource has no requirements until it is bound, and asking for them is an error.
PLATFORM_BUFFER_TYPES = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_ANDROID_HARDWARE_BUFFER_BIT_ANDROID
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_SCREEN_BUFFER_BIT_QNX
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_OH_NATIVE_BUFFER_BIT_OHOS
)


def typed(struct: str) -> tuple[object, int]:
    """A struct's pointer type and sType."""
    return ffi.typeof(f"{struct} *"), vk.STRUCTURE_TYPES[struct]


# Looked up once, as every bind of a new kind of resource asks.
_ANSWER, _ANSWER_TYPE = typed("VkMemoryRequirements2")
_DEDICATED_ANSWER, *_DEDICATED_HEAD = typed("VkMemoryDedicatedRequirements")


class Requirements:
    __slots__ = ("alignment", "dedicated", "size", "type_bits")

    def __init__(self, found: vk.VkMemoryRequirements, dedicated: bool) -> None:
        self.size = found.size
        self.alignment = found.alignment or 1
        self.type_bits = found.memoryTypeBits
        self.dedicated = dedicated


class Resource(Record):
    kind = ""  # as in the names of parameters and members
    external_struct = query_command = query_command_2 = ""
    query_struct: tuple[object, int]
    sparse_flags = protected_flag = 0

    flags = 0
    usage = 0
    sharing_mode = 0
    handle_types = 0
    dedicated_nv = False
    exotic = False  # its chain held a struct that may change what the driver supports
    bound: tuple[int, ...] = ()  # the aspects of the bound planes; 0 stands for the whole
    needs: Requirements | None = None  # of the whole resource, once asked
    is_followed = False  # commands that name it enter Python
    memories: tuple[tuple[Any, int, int], ...] = ()  # each bind of a followed one: memory, offset and plane
    # Something can reach it that leaves no use: a device address, a descriptor buffer or heap, a video coder.
    has_unseen_reads = has_unseen_writes = False
    is_lost = False  # some of its uses may be missed or out of order, so nothing is said of its hand-overs
    binding: Any = None  # how the model of hand-overs knows it, from its first submitted use
    work: Any = None  # the last submitted batch that is known to use it
    _description = ""

    def parameters(self) -> dict[str, object]:
        """What two resources must agree in to count as identical."""
        raise NotImplementedError

    def described(self) -> str:
        """Its parameters, as the facts of an export hold them."""
        self._description = self._description or describe_parameters(self.parameters())
        return self._description

    def support(self, device: DeviceInfo, handle_type: int) -> Support | None:
        raise NotImplementedError

    def requirements(self, device: DeviceInfo, aspect: int = 0) -> Requirements | None:
        if self.needs is None and not self.handle_types & PLATFORM_BUFFER_TYPES:
            self.needs = self._ask(device, None)
        return self.needs

    def _ask(self, device: DeviceInfo, plane: object) -> Requirements | None:
        enabled = device.enabled
        is_core = "VK_VERSION_1_1" in enabled
        if not is_core and "VK_KHR_get_memory_requirements2" not in enabled:
            if plane is not None:
                return None
            device.function(self.query_command)(
                device.handle, self.handle, plain := new(vk.VkMemoryRequirements)
            )
            return Requirements(plain, False)
        dedicated = ffi.new(_DEDICATED_ANSWER, _DEDICATED_HEAD)
        knows_dedicated = is_core or "VK_KHR_dedicated_allocation" in enabled
        answer = ffi.new(_ANSWER, (_ANSWER_TYPE, address_of(dedicated) if knows_dedicated else 0))
        ctype, stype = self.query_struct
        info = ffi.new(ctype, (stype, 0 if plane is None else address_of(plane), self.handle))
        device.function(self.query_command_2, "" if is_core else "KHR")(device.handle, info, answer)
        return Requirements(answer.memoryRequirements, dedicated.requiresDedicatedAllocation != 0)
