"""A VkDeviceMemory."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.export_facts import IMAGE, Terms
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.image_description import ImageDescription
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.objects.transfer import Import, Shareable

DMA_BUF = vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
_MAX_IMAGES = 4  # an entry of the ledger has little room


class Memory(Shareable):
    type_name, object_type, kind = "VkDeviceMemory", vk.VK_OBJECT_TYPE_DEVICE_MEMORY, "memory"
    handle_enum = "VkExternalMemoryHandleTypeFlagBits"

    type_index = 0
    flags = 0
    given_mask: int | None = None
    export_types = 0
    export_types_nv = 0
    source: Import | None = None
    import_structs: tuple[str, ...] = ()  # each chained struct that defines an import
    size_is_ignored = False  # the payload decides the size, not allocationSize
    dedicated: Resource | None = None
    dedicated_nv: Resource | None = None
    images: dict[Image, ImageDescription] | None = None  # that lie in it, if it can become a dma-buf
    images_are_known = True
    bindings: Any = None  # the followed resources that are bound to it
    is_reported_gone = False  # the host memory that it was imported from
    work: Any = None  # the last submitted batch that is known to use it

    def device_mask(self, device: DeviceInfo) -> int:
        return device.full_mask if self.given_mask is None else self.given_mask

    def instances(self, device: DeviceInfo) -> int:
        """On how many of a group's physical devices it is allocated."""
        if self.given_mask is None and not device.multi_instance_types >> self.type_index & 1:
            return 1
        return (self.device_mask(device) & device.full_mask).bit_count()

    def _live_images(self) -> dict[Image, ImageDescription]:
        images = (self.images or {}).items()
        return {image: found for image, found in images if image is self.dedicated or not image.destroyed}

    def place(self, image: Image, description: ImageDescription | None) -> None:
        """Where one image cannot be described, none is: an importer may mean that one."""
        images = self._live_images()
        if description is not None:
            earlier = images.get(image) if image.disjoint else None
            self.images = images | {image: earlier.with_planes_of(description) if earlier else description}
        # Two exports of one payload must have the same terms, or the facts of both are dropped.
        was_exported_bare = self.exported and not images
        if description is None or was_exported_bare or len(self.images or ()) > _MAX_IMAGES:
            self.images, self.images_are_known = None, False

    def origin(self) -> Import | None:
        return self.source

    def terms(self, device: DeviceInfo) -> Terms:
        device_uuid, driver_uuid, group = device.identity or device.identify()
        size, mask = -1 if self.size_is_ignored else self.size, self.device_mask(device)
        dedicated = parameters = ""
        if resource := self.dedicated or self.dedicated_nv:
            dedicated, parameters = resource.kind, resource.described()
        if self.images:
            parameters += "".join([f" {IMAGE}{found.encode()}" for found in self._live_images().values()])
        return (
            "memory",
            device_uuid,
            driver_uuid,
            group,
            size,
            self.type_index,
            mask,
            dedicated,
            parameters,
            0,
            0,
        )
