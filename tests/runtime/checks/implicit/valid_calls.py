"""One valid call for each command and struct, with the parts of it that have an implicit rule.

A part is a parameter or a member. "name?" may be null or zero, and "name:rule" names a rule other
than the usual one. test_implicit.py spoils each part in turn.
"""

import ctypes
from typing import NamedTuple

from harness import vk
from harness.drivers import REAL_DRIVERS, TEST_DRIVER
from harness.memory import FOREIGN_HANDLE, host_pages
from harness.names import (
    D3D11_TEXTURE,
    D3D12_FENCE,
    DMA_BUF,
    HOST_ALLOCATION,
    MTLBUFFER,
    NV_WIN32,
    OPAQUE_FD,
    OPAQUE_WIN32,
    RDMA_ADDRESS,
    SIZE,
    ZIRCON_VMO,
)
from runtime.checks import support
from runtime.checks.support import DRM_TILING

FAKE, SWIFTSHADER = (TEST_DRIVER,), ("swiftshader",)


class Call(NamedTuple):
    command: str
    drivers: tuple
    arguments: object  # from a Gpu to the arguments after the first
    parts: dict  # by the name of their struct; "own" is the command's


CALLS = []


def valid(command, drivers, **parts):
    def register(arguments):
        CALLS.append(Call(command, drivers, arguments, parts))
        return arguments

    return register


def created(info):
    return [info, None, ctypes.c_uint64()]


def allocation(*chain, size=SIZE):
    return created(vk.VkMemoryAllocateInfo(*chain, allocationSize=size))


def export(types):
    return vk.VkExportMemoryAllocateInfo(handleTypes=types)


def image(*chain, **members):
    info = vk.VkImageCreateInfo(*chain, imageType=vk.VK_IMAGE_TYPE_2D, mipLevels=1, arrayLayers=1, **members)
    info.format, info.usage = vk.VK_FORMAT_R8G8B8A8_UNORM, vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT
    info.extent, info.samples = vk.VkExtent3D(width=32, height=32, depth=1), 1
    return created(info)


@valid(
    "vkAllocateMemory",
    REAL_DRIVERS,
    own="device pAllocateInfo pAllocator? pMemory",
    VkMemoryAllocateInfo="sType pNext sType:unique",
    VkExportMemoryAllocateInfo="handleTypes?",
    VkMemoryAllocateFlagsInfo="flags?",
)
def allocate(gpu):
    return allocation(export(OPAQUE_FD), vk.VkMemoryAllocateFlagsInfo())


@valid("vkAllocateMemory", REAL_DRIVERS, VkMemoryDedicatedAllocateInfo="buffer? buffer:commonparent")
def allocate_for_buffer(gpu):
    return allocation(vk.VkMemoryDedicatedAllocateInfo(buffer=gpu.buffer()))


@valid("vkAllocateMemory", REAL_DRIVERS, VkMemoryDedicatedAllocateInfo="image? image:commonparent")
def allocate_for_image(gpu):
    return allocation(vk.VkMemoryDedicatedAllocateInfo(image=gpu.image()))


@valid("vkAllocateMemory", FAKE, VkDedicatedAllocationMemoryAllocateInfoNV="buffer? buffer:commonparent")
def allocate_for_nv_buffer(gpu):
    buffer = support.nv_dedicated_resource(gpu, "buffer")
    return allocation(vk.VkDedicatedAllocationMemoryAllocateInfoNV(buffer=buffer), size=4096)


@valid("vkAllocateMemory", FAKE, VkDedicatedAllocationMemoryAllocateInfoNV="image? image:commonparent")
def allocate_for_nv_image(gpu):
    dedicated = support.nv_dedicated_resource(gpu, "image")
    return allocation(vk.VkDedicatedAllocationMemoryAllocateInfoNV(image=dedicated), size=4096)


@valid("vkAllocateMemory", FAKE, VkExportMemoryWin32HandleInfoKHR="pAttributes?")
def allocate_for_win32(gpu):
    options = vk.VkExportMemoryWin32HandleInfoKHR(pAttributes=support.security_attributes())
    return allocation(export(OPAQUE_WIN32), options)


@valid(
    "vkAllocateMemory",
    FAKE,
    VkExportMemoryAllocateInfoNV="handleTypes?",
    VkExportMemoryWin32HandleInfoNV="pAttributes?",
)
def allocate_for_nv_win32(gpu):
    options = vk.VkExportMemoryWin32HandleInfoNV(pAttributes=support.security_attributes())
    return allocation(vk.VkExportMemoryAllocateInfoNV(handleTypes=NV_WIN32), options)


@valid("vkAllocateMemory", REAL_DRIVERS, VkImportMemoryFdInfoKHR="handleType?")
def import_fd(gpu):
    fd = gpu.export_fd(gpu.allocate(export=OPAQUE_FD))
    return allocation(vk.VkImportMemoryFdInfoKHR(handleType=OPAQUE_FD, fd=fd))


@valid("vkAllocateMemory", REAL_DRIVERS, VkImportMemoryHostPointerInfoEXT="handleType pHostPointer")
def import_pointer(gpu):
    gpu.kept.append(host_pages())
    return allocation(
        vk.VkImportMemoryHostPointerInfoEXT(handleType=HOST_ALLOCATION, pHostPointer=gpu.kept[-1])
    )


@valid("vkAllocateMemory", FAKE, VkImportMemoryWin32HandleInfoKHR="handleType?")
def import_win32(gpu):
    return allocation(vk.VkImportMemoryWin32HandleInfoKHR(handleType=OPAQUE_WIN32, handle=FOREIGN_HANDLE))


@valid("vkAllocateMemory", FAKE, VkImportMemoryWin32HandleInfoNV="handleType?")
def import_nv_win32(gpu):
    return allocation(vk.VkImportMemoryWin32HandleInfoNV(handleType=NV_WIN32, handle=FOREIGN_HANDLE))


@valid("vkAllocateMemory", FAKE, VkImportMemoryZirconHandleInfoFUCHSIA="handleType?")
def import_zircon(gpu):
    return allocation(vk.VkImportMemoryZirconHandleInfoFUCHSIA(handleType=ZIRCON_VMO, handle=FOREIGN_HANDLE))


@valid("vkAllocateMemory", FAKE, VkImportMemoryMetalHandleInfoEXT="handleType?")
def import_metal(gpu):
    return allocation(
        vk.VkImportMemoryMetalHandleInfoEXT(handleType=MTLBUFFER, handle=support.metal_object(gpu))
    )


@valid("vkFreeMemory", REAL_DRIVERS, own="device memory? memory:parent pAllocator?")
def free(gpu):
    return [gpu.get("vkAllocateMemory", *allocation()[:2]), None]


def _memory_export(command, drivers, own, struct, handle_type, result):
    @valid(command, drivers, own=f"device {own}", **{struct: "sType pNext memory handleType"})
    def export_memory(gpu):
        return [vk.ctype(struct)(memory=gpu.allocate(export=handle_type), handleType=handle_type), result()]


_memory_export(
    "vkGetMemoryFdKHR", REAL_DRIVERS, "pGetFdInfo pFd", "VkMemoryGetFdInfoKHR", OPAQUE_FD, ctypes.c_int
)
for _command, _own, _struct, _type in [
    ("Win32HandleKHR", "pGetWin32HandleInfo pHandle", "Win32HandleInfoKHR", OPAQUE_WIN32),
    ("ZirconHandleFUCHSIA", "pGetZirconHandleInfo pZirconHandle", "ZirconHandleInfoFUCHSIA", ZIRCON_VMO),
    ("MetalHandleEXT", "pGetMetalHandleInfo pHandle", "MetalHandleInfoEXT", MTLBUFFER),
    ("RemoteAddressNV", "pMemoryGetRemoteAddressInfo pAddress", "RemoteAddressInfoNV", RDMA_ADDRESS),
]:
    _memory_export(f"vkGetMemory{_command}", FAKE, _own, f"VkMemoryGet{_struct}", _type, ctypes.c_uint64)


@valid("vkGetMemoryWin32HandleNV", FAKE, own="device memory memory:parent handleType? pHandle")
def export_nv_win32(gpu):
    return [gpu.allocate(vk.VkExportMemoryAllocateInfoNV(handleTypes=NV_WIN32)), NV_WIN32, ctypes.c_uint64()]


def _handle_properties(name, suffix, drivers, handle_type, handle, more=""):
    struct = f"VkMemory{name}Properties{suffix}"
    own = f"device handleType pMemory{name}Properties {more}"

    @valid(f"vkGetMemory{name}Properties{suffix}", drivers, own=own, **{struct: "sType pNext"})
    def properties(gpu):
        return [handle_type, handle(gpu), vk.ctype(struct)()]


def _lasting_fd(gpu):
    gpu.kept.append(open(support.dma_buf(gpu), "rb"))
    return gpu.kept[-1].fileno()


_handle_properties("Fd", "KHR", FAKE, DMA_BUF, _lasting_fd)
_handle_properties(
    "HostPointer", "EXT", REAL_DRIVERS, HOST_ALLOCATION, lambda _: host_pages(), "pHostPointer"
)
_handle_properties("Win32Handle", "KHR", FAKE, D3D11_TEXTURE, lambda _: FOREIGN_HANDLE)
_handle_properties("ZirconHandle", "FUCHSIA", FAKE, ZIRCON_VMO, lambda _: FOREIGN_HANDLE)
_handle_properties("MetalHandle", "EXT", FAKE, MTLBUFFER, support.metal_object, "pHandle")


def _binds(kind):
    name = kind.title()

    @valid(f"vkBind{name}Memory", REAL_DRIVERS, own=f"device {kind} {kind}:parent memory memory:parent")
    def bind(gpu):
        return [support.make(gpu, kind), gpu.allocate(), 0]

    # An image's memory may be null for a swapchain, so that rule is explicit.
    members = f"sType pNext sType:unique {kind} {kind}:commonparent memory:commonparent"
    parts = {f"VkBind{name}MemoryInfo": members + (" memory" if kind == "buffer" else "")}
    own = "device bindInfoCount:arraylength pBindInfos"

    @valid(f"vkBind{name}Memory2", REAL_DRIVERS, own=own, **parts)
    @valid(f"vkBind{name}Memory2KHR", FAKE, own=own, **parts)
    def bind2(gpu):
        group = vk.ctype(f"VkBind{name}MemoryDeviceGroupInfo")()
        members = {kind: support.make(gpu, kind), "memory": gpu.allocate()}
        return [1, vk.ctype(f"VkBind{name}MemoryInfo")(group, **members)]


_binds("buffer")
_binds("image")


@valid("vkBindImageMemory2", FAKE, VkBindImagePlaneMemoryInfo="planeAspect?")
def bind_plane(gpu):
    disjoint = gpu.image(support.modifier_list(0), tiling=DRM_TILING, flags=support.DISJOINT)
    aspect = support.plane(vk.VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT)
    return [1, vk.VkBindImageMemoryInfo(aspect, image=disjoint, memory=gpu.allocate())]


@valid("vkCreateBuffer", REAL_DRIVERS, VkExternalMemoryBufferCreateInfo="handleTypes?")
def create_buffer(gpu):
    external = vk.VkExternalMemoryBufferCreateInfo(handleTypes=OPAQUE_FD)
    return created(vk.VkBufferCreateInfo(external, size=4096, usage=vk.VK_BUFFER_USAGE_TRANSFER_SRC_BIT))


@valid("vkCreateImage", REAL_DRIVERS, VkExternalMemoryImageCreateInfo="handleTypes?")
def create_image(gpu):
    return image(vk.VkExternalMemoryImageCreateInfo(handleTypes=OPAQUE_FD))


@valid("vkCreateImage", FAKE, VkExternalMemoryImageCreateInfoNV="handleTypes?")
def create_nv_image(gpu):
    return image(vk.VkExternalMemoryImageCreateInfoNV(handleTypes=NV_WIN32))


@valid(
    "vkCreateImage",
    FAKE,
    VkImageDrmFormatModifierListCreateInfoEXT="drmFormatModifierCount:arraylength pDrmFormatModifiers",
)
def create_image_from_modifiers(gpu):
    return image(support.modifier_list(0, 1), tiling=DRM_TILING)


@valid(
    "vkCreateImage",
    FAKE,
    VkImageDrmFormatModifierExplicitCreateInfoEXT="drmFormatModifierPlaneCount:arraylength pPlaneLayouts",
)
def create_image_with_layout(gpu):
    return image(support.explicit_modifier(), tiling=DRM_TILING)


@valid(
    "vkGetImageDrmFormatModifierPropertiesEXT",
    FAKE,
    own="device image image:parent pProperties",
    VkImageDrmFormatModifierPropertiesEXT="sType pNext",
)
def get_modifier(gpu):
    return [
        gpu.image(support.modifier_list(0), tiling=DRM_TILING),
        vk.VkImageDrmFormatModifierPropertiesEXT(),
    ]


@valid(
    "vkGetPhysicalDeviceImageFormatProperties2",
    REAL_DRIVERS,
    VkPhysicalDeviceExternalImageFormatInfo="handleType?",
)
def query_image(gpu):
    return support.image_query(vk.VkPhysicalDeviceExternalImageFormatInfo(handleType=OPAQUE_FD))


@valid(
    "vkGetPhysicalDeviceImageFormatProperties2KHR",
    FAKE,
    VkPhysicalDeviceImageDrmFormatModifierInfoEXT="sharingMode?",
)
def query_modifier(gpu):
    return support.image_query(vk.VkPhysicalDeviceImageDrmFormatModifierInfoEXT(), tiling=DRM_TILING)


def _capability_query(kind, more, chain=lambda: None, **members):
    info, answer = f"VkPhysicalDeviceExternal{kind}Info", f"VkExternal{kind}Properties"
    parts = {
        "own": f"pExternal{kind}Info pExternal{kind}Properties",
        info: f"sType pNext handleType {more}",
        answer: "sType pNext",
    }

    @valid(f"vkGetPhysicalDeviceExternal{kind}Properties", REAL_DRIVERS, **parts)
    @valid(f"vkGetPhysicalDeviceExternal{kind}PropertiesKHR", FAKE, **parts)
    def query(gpu):
        return [vk.ctype(info)(chain(), handleType=OPAQUE_FD, **members), vk.ctype(answer)()]


_capability_query("Buffer", "flags?", usage=vk.VK_BUFFER_USAGE_TRANSFER_SRC_BIT)
_capability_query("Semaphore", "sType:unique", vk.VkSemaphoreTypeCreateInfo)
_capability_query("Fence", "")


@valid("vkGetPhysicalDeviceExternalBufferProperties", FAKE, VkPhysicalDeviceExternalBufferInfo="sType:unique")
def query_buffer_with_wide_usage(gpu):
    usage = vk.VkBufferUsageFlags2CreateInfo(usage=vk.VK_BUFFER_USAGE_TRANSFER_SRC_BIT)
    return [
        vk.VkPhysicalDeviceExternalBufferInfo(usage, handleType=OPAQUE_FD),
        vk.VkExternalBufferProperties(),
    ]


def _sync_calls(kind, fd_drivers):
    name = kind.title()
    exported, options = f"VkExport{name}CreateInfo", f"VkExport{name}Win32HandleInfoKHR"

    def new(gpu, types=None):
        return getattr(gpu, kind)(export=types)

    @valid(f"vkCreate{name}", FAKE, **{exported: "handleTypes?", options: "pAttributes?"})
    def create(gpu):
        chain = (
            vk.ctype(exported)(handleTypes=OPAQUE_WIN32),
            vk.ctype(options)(pAttributes=support.security_attributes()),
        )
        return created(vk.ctype(f"Vk{name}CreateInfo")(*chain))

    def exports(form, drivers, handle_type, out, result):
        struct = f"Vk{name}Get{form}InfoKHR"
        parts = {"own": f"device pGet{form}Info {out}", struct: f"sType pNext {kind} handleType"}

        @valid(f"vkGet{name}{form}KHR", drivers, **parts)
        def export_payload(gpu):
            return [vk.ctype(struct)(handleType=handle_type, **{kind: new(gpu, handle_type)}), result()]

    def imports(form, drivers, handle_type, more, source):
        struct = f"VkImport{name}{form}InfoKHR"
        parts = {"own": f"device pImport{name}{form}Info", struct: f"sType pNext {kind} flags? {more}"}

        @valid(f"vkImport{name}{form}KHR", drivers, **parts)
        def import_payload(gpu):
            return [vk.ctype(struct)(handleType=handle_type, **{kind: new(gpu)}, **source(gpu))]

    exports("Fd", fd_drivers, OPAQUE_FD, "pFd", ctypes.c_int)
    exports("Win32Handle", FAKE, OPAQUE_WIN32, "pHandle", ctypes.c_uint64)
    imports(
        "Fd", fd_drivers, OPAQUE_FD, "handleType", lambda gpu: {"fd": gpu.export_sync_fd(new(gpu, OPAQUE_FD))}
    )
    imports("Win32Handle", FAKE, OPAQUE_WIN32, "", lambda _: {"handle": FOREIGN_HANDLE})


_sync_calls("semaphore", SWIFTSHADER)
_sync_calls("fence", FAKE)


@valid("vkQueueSubmit", FAKE, VkD3D12FenceSubmitInfoKHR="pWaitSemaphoreValues? pSignalSemaphoreValues?")
def submit_with_fence_values(gpu):
    waited, signalled = gpu.semaphore(), gpu.semaphore(export=D3D12_FENCE)
    gpu.import_sync_win32(waited, FOREIGN_HANDLE, D3D12_FENCE)
    values = vk.VkD3D12FenceSubmitInfoKHR(pWaitSemaphoreValues=[1], pSignalSemaphoreValues=[2])
    info = vk.VkSubmitInfo(values, pWaitSemaphores=[waited], pSignalSemaphores=[signalled])
    info.pWaitDstStageMask = [vk.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT]
    return [1, info, 0]


_KEYED_MUTEX = """pAcquireSyncs pAcquireKeys pAcquireTimeouts pReleaseSyncs pReleaseKeys
    pAcquireSyncs:commonparent pReleaseSyncs:commonparent"""


def _keyed_mutex(gpu):
    texture = gpu.import_win32(FOREIGN_HANDLE, D3D11_TEXTURE)
    return vk.VkWin32KeyedMutexAcquireReleaseInfoKHR(
        pAcquireSyncs=[texture],
        pAcquireKeys=[0],
        pAcquireTimeouts=[1],
        pReleaseSyncs=[texture],
        pReleaseKeys=[1],
    )


@valid("vkQueueSubmit", FAKE, VkWin32KeyedMutexAcquireReleaseInfoKHR=_KEYED_MUTEX)
def submit_with_keyed_mutex(gpu):
    return [1, vk.VkSubmitInfo(_keyed_mutex(gpu)), 0]


@valid("vkQueueSubmit2", FAKE, VkWin32KeyedMutexAcquireReleaseInfoKHR=_KEYED_MUTEX)
def submit2_with_keyed_mutex(gpu):
    return [1, vk.VkSubmitInfo2(_keyed_mutex(gpu)), 0]
