"""Allocations that are dedicated to one image or buffer, in the core and the NV form."""

from vkgate.generated import vk
from vkgate.generated.calls import AllocateMemory
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.resources.dma_buf_bounds import plane_beyond
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.problem import Problem

CORE, NV = vk.VkMemoryDedicatedAllocateInfo, vk.VkDedicatedAllocationMemoryAllocateInfoNV
_METAL_TEXTURE = vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_MTLTEXTURE_BIT_EXT
_HOST_IMPORT = "VkImportMemoryHostPointerInfoEXT"
_ODD_FLAGS = (
    vk.VK_IMAGE_CREATE_SPARSE_BINDING_BIT
    | vk.VK_IMAGE_CREATE_DISJOINT_BIT
    | vk.VK_BUFFER_CREATE_SPARSE_BINDING_BIT
)


def of_kind(resource: Resource | None, kind: str) -> Resource | None:
    return resource if resource is not None and resource.kind == kind else None


def is_odd_dedication(call: AllocateMemory) -> bool:
    """Whether it is dedicated in the core form, and not plainly to one ordinary resource that fits in it."""
    if CORE not in call.chain:
        return False
    info, memory = call.chain[CORE], call.created
    if (info.image and info.buffer) or _HOST_IMPORT in memory.import_structs:
        return True
    if (resource := memory.dedicated) is None:
        return False
    if resource.flags & _ODD_FLAGS or memory.size_is_ignored:
        return True
    return (needs := resource.requirements(call.device)) is not None and memory.size < needs.size


def _names_both(image: int, buffer: int) -> Problem | None:
    return Problem("buffer", "is set, and so is image; make one VK_NULL_HANDLE") if image and buffer else None


@rule("VUID-VkMemoryDedicatedAllocateInfo-image-01432", when=is_odd_dedication)
def one_resource(call: AllocateMemory) -> Problem | None:
    """Memory is dedicated to an image or to a buffer, not to both."""
    info = call.chained(CORE)
    return _names_both(info.image, info.buffer)


@rule("VUID-VkDedicatedAllocationMemoryAllocateInfoNV-image-00649", when=NV)
def one_resource_nv(call: AllocateMemory) -> Problem | None:
    """Memory is dedicated to an image or to a buffer, not to both."""
    info = call.chained(NV)
    return _names_both(info.image, info.buffer)


def _is_sparse(call: AllocateMemory, kind: str, sparse_binding: int) -> Problem | None:
    if (resource := call.created.dedicated) and resource.kind == kind and resource.flags & sparse_binding:
        flag = f"VK_{kind.upper()}_CREATE_SPARSE_BINDING_BIT"
        return Problem(kind, f"was created with {flag}; give a sparse {kind} ordinary allocations")
    return None


@rule("VUID-VkMemoryDedicatedAllocateInfo-image-01434", when=is_odd_dedication)
def image_is_not_sparse(call: AllocateMemory) -> Problem | None:
    """A sparse image has no dedicated allocation."""
    return _is_sparse(call, "image", vk.VK_IMAGE_CREATE_SPARSE_BINDING_BIT)


@rule("VUID-VkMemoryDedicatedAllocateInfo-buffer-01436", when=is_odd_dedication)
def buffer_is_not_sparse(call: AllocateMemory) -> Problem | None:
    """A sparse buffer has no dedicated allocation."""
    return _is_sparse(call, "buffer", vk.VK_BUFFER_CREATE_SPARSE_BINDING_BIT)


@rule("VUID-VkMemoryDedicatedAllocateInfo-image-01797", when=is_odd_dedication)
def image_is_not_disjoint(call: AllocateMemory) -> Problem | None:
    """A disjoint image has no dedicated allocation."""
    if isinstance(image := call.created.dedicated, Image) and image.disjoint:
        return Problem(
            "image", "was created with VK_IMAGE_CREATE_DISJOINT_BIT; allocate for each plane instead"
        )
    return None


def _wrong_size(call: AllocateMemory, resource: Resource | None, exactly: bool) -> Problem | None:
    memory = call.created
    if resource is None or memory.size_is_ignored or (needs := resource.requirements(call.device)) is None:
        return None
    if memory.size < needs.size or (exactly and memory.size != needs.size):
        if plane_beyond(call.device, memory.dedicated, memory):
            return None  # the layout is at fault, and no larger allocation would help
        advice = f"allocate {'exactly' if exactly else 'at least'} that"
        return Problem(
            "allocationSize", f"is {memory.size}, but the {resource.kind} needs {needs.size}; {advice}"
        )
    return None


@rule("VUID-VkMemoryDedicatedAllocateInfo-image-02964", when=is_odd_dedication)
def size_suits_the_image(call: AllocateMemory) -> Problem | None:
    """A dedicated allocation is at least as large as its image needs."""
    return _wrong_size(call, of_kind(call.created.dedicated, "image"), exactly=False)


@rule("VUID-VkMemoryDedicatedAllocateInfo-buffer-02965", when=is_odd_dedication)
def size_suits_the_buffer(call: AllocateMemory) -> Problem | None:
    """A dedicated allocation is at least as large as its buffer needs."""
    return _wrong_size(call, of_kind(call.created.dedicated, "buffer"), exactly=False)


@rule("VUID-VkDedicatedAllocationMemoryAllocateInfoNV-image-00652", when=NV)
def size_is_the_images_nv(call: AllocateMemory) -> Problem | None:
    """An NV dedicated allocation is exactly as large as its image needs."""
    return _wrong_size(call, of_kind(call.created.dedicated_nv, "image"), exactly=True)


@rule("VUID-VkDedicatedAllocationMemoryAllocateInfoNV-buffer-00653", when=NV)
def size_is_the_buffers_nv(call: AllocateMemory) -> Problem | None:
    """An NV dedicated allocation is exactly as large as its buffer needs."""
    return _wrong_size(call, of_kind(call.created.dedicated_nv, "buffer"), exactly=True)


def _did_not_ask(call: AllocateMemory, kind: str) -> Problem | None:
    if (resource := of_kind(call.created.dedicated_nv, kind)) and not resource.dedicated_nv:
        member = f"VkDedicatedAllocation{kind.title()}CreateInfoNV::dedicatedAllocation"
        return Problem(kind, f"was not created for a dedicated allocation; set {member} to VK_TRUE")
    return None


@rule("VUID-VkDedicatedAllocationMemoryAllocateInfoNV-image-00650", when=NV)
def image_asked_for_it_nv(call: AllocateMemory) -> Problem | None:
    """The image of an NV dedicated allocation was created for one."""
    return _did_not_ask(call, "image")


@rule("VUID-VkDedicatedAllocationMemoryAllocateInfoNV-buffer-00651", when=NV)
def buffer_asked_for_it_nv(call: AllocateMemory) -> Problem | None:
    """The buffer of an NV dedicated allocation was created for one."""
    return _did_not_ask(call, "buffer")


def _dedicated_host_import(call: AllocateMemory, struct: object, resource: Resource | None) -> Problem | None:
    if resource is not None and _HOST_IMPORT in call.created.import_structs:
        return Problem(
            f"{struct}.{resource.kind}", "is set, but a host pointer cannot be dedicated; remove it"
        )
    return None


@rule("VUID-VkMemoryAllocateInfo-pNext-02806", when=is_odd_dedication)
def host_import_is_not_dedicated(call: AllocateMemory) -> Problem | None:
    """An imported host pointer is not a dedicated allocation."""
    return _dedicated_host_import(call, CORE, call.created.dedicated)


@rule("VUID-VkMemoryAllocateInfo-pNext-02805", when=NV)
def host_import_is_not_dedicated_nv(call: AllocateMemory) -> Problem | None:
    """An imported host pointer is not an NV dedicated allocation."""
    return _dedicated_host_import(call, NV, call.created.dedicated_nv)


def _imports_a_metal_texture(call: AllocateMemory) -> bool:
    return call.chained(vk.VkImportMemoryMetalHandleInfoEXT).handleType == _METAL_TEXTURE


@rule("VUID-VkMemoryAllocateInfo-pNext-10395", when=vk.VkImportMemoryMetalHandleInfoEXT)
def metal_texture_is_dedicated(call: AllocateMemory) -> Problem | None:
    """A Metal texture is imported as the dedicated allocation of an image."""
    if _imports_a_metal_texture(call) and not of_kind(call.created.dedicated, "image"):
        return Problem("pNext", "imports a Metal texture; add a VkMemoryDedicatedAllocateInfo with its image")
    return None


@rule("VUID-VkMemoryAllocateInfo-pNext-10397", when=vk.VkImportMemoryMetalHandleInfoEXT)
def metal_texture_has_no_size(call: AllocateMemory) -> Problem | None:
    """A Metal texture is imported with an allocationSize of 0."""
    memory = call.created
    if _imports_a_metal_texture(call) and of_kind(memory.dedicated, "image") and memory.size:
        return Problem("allocationSize", f"is {memory.size}; set it to 0 when importing a Metal texture")
    return None
