"""Importing Zircon and Metal handles, as far as that can be judged on Linux."""

from harness import vk
from harness.memory import FOREIGN_HANDLE
from harness.names import MTLBUFFER, MTLHEAP, MTLTEXTURE, OPAQUE_FD, UNREADABLE, ZIRCON_VMO
from runtime.checks.support import import_metal, import_zircon, metal_object

ZIRCON_QUERY, METAL_QUERY = "vkGetMemoryZirconHandlePropertiesFUCHSIA", "vkGetMemoryMetalHandlePropertiesEXT"


def test_zircon_import_is_of_a_vmo(fake):
    import_zircon(fake, FOREIGN_HANDLE, ZIRCON_VMO)
    with fake.reports("VkImportMemoryZirconHandleInfoFUCHSIA-handleType-04771"):
        import_zircon(fake, FOREIGN_HANDLE, OPAQUE_FD)
    with fake.reports("VkImportMemoryZirconHandleInfoFUCHSIA-handle-04772"):
        import_zircon(fake, 0, ZIRCON_VMO)


def test_zircon_import_has_a_size(fake):
    with fake.reports("VkMemoryAllocateInfo-allocationSize-07902"):
        import_zircon(fake, FOREIGN_HANDLE, ZIRCON_VMO, size=0)


def test_vmo_allows_the_memory_type(make_gpu):
    gpu = make_gpu(handle_types=0b10)
    import_zircon(gpu, FOREIGN_HANDLE, ZIRCON_VMO, type_index=1)
    with gpu.reports("VkMemoryAllocateInfo-None-04749"):
        import_zircon(gpu, FOREIGN_HANDLE, ZIRCON_VMO, type_index=0)


def test_zircon_properties_are_of_a_vmo(fake):
    answer = vk.VkMemoryZirconHandlePropertiesFUCHSIA()
    fake.call(ZIRCON_QUERY, ZIRCON_VMO, FOREIGN_HANDLE, answer)
    with fake.reports(f"{ZIRCON_QUERY}-handleType-04773"):
        fake.call(ZIRCON_QUERY, OPAQUE_FD, FOREIGN_HANDLE, answer)
    with fake.reports(f"{ZIRCON_QUERY}-zirconHandle-04774"):
        fake.call(ZIRCON_QUERY, ZIRCON_VMO, 0, answer)


def test_metal_import_is_of_a_metal_object(fake):
    import_metal(fake, metal_object(fake), MTLBUFFER)
    import_metal(fake, metal_object(fake), MTLHEAP)
    with fake.reports("VkImportMemoryMetalHandleInfoEXT-handleType-10410"):
        import_metal(fake, metal_object(fake), OPAQUE_FD)
    with fake.reports("VkImportMemoryMetalHandleInfoEXT-handleType-10411"):
        import_metal(fake, None, MTLBUFFER)


def test_a_texture_is_dedicated_to_an_image_and_brings_its_own_size(fake):
    texture, image = metal_object(fake), fake.image(external=MTLTEXTURE)
    for other in (None, fake.buffer(external=MTLTEXTURE)):
        with fake.reports("VkMemoryAllocateInfo-pNext-10395"):
            import_metal(fake, texture, MTLTEXTURE, dedicated=other, size=4096)
    with fake.reports("VkMemoryAllocateInfo-pNext-10397"):
        import_metal(fake, texture, MTLTEXTURE, dedicated=image, size=4096)
    fake.bind(image, import_metal(fake, texture, MTLTEXTURE, dedicated=image, size=0))


def test_metal_properties_are_of_a_metal_type(fake):
    answer = vk.VkMemoryMetalHandlePropertiesEXT()
    for handle_type in (MTLBUFFER, MTLTEXTURE, MTLHEAP):
        fake.call(METAL_QUERY, handle_type, metal_object(fake), answer)
    with fake.reports(f"{METAL_QUERY}-handleType-10417"):
        fake.call(METAL_QUERY, OPAQUE_FD, metal_object(fake), answer)
    with fake.reports(f"{METAL_QUERY}-handle-10416"):
        fake.call(METAL_QUERY, MTLBUFFER, UNREADABLE, answer)
