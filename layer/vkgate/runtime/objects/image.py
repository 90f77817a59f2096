"""A VkImage."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.hand_overs.descriptions import Shape
from vkgate.runtime.objects import capabilities
from vkgate.runtime.objects.capabilities import ImageQuery, Support
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.resource import PLATFORM_BUFFER_TYPES, Requirements, Resource, typed
from vkgate.runtime.reporting.call import Call
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.system.bridge import new

_FORMAT_PLANES = tuple(getattr(vk, f"VK_IMAGE_ASPECT_PLANE_{index}_BIT") for index in range(3))
_MEMORY_PLANES = tuple(getattr(vk, f"VK_IMAGE_ASPECT_MEMORY_PLANE_{index}_BIT_EXT") for index in range(4))


def plane_of(bind: Call) -> int:
    """The aspect of the plane that a call binds, or 0 for the whole image."""
    plane = bind.find(vk.VkBindImagePlaneMemoryInfo) if bind.chain else None
    return plane.planeAspect if plane else 0


class Image(Resource):
    type_name, object_type, kind = "VkImage", vk.VK_OBJECT_TYPE_IMAGE, "image"
    external_struct = "VkExternalMemoryImageCreateInfo"
    query_command, query_command_2 = "vkGetImageMemoryRequirements", "vkGetImageMemoryRequirements2"
    query_struct = typed("VkImageMemoryRequirementsInfo2")
    protected_flag = vk.VK_IMAGE_CREATE_PROTECTED_BIT
    sparse_flags = (
        vk.VK_IMAGE_CREATE_SPARSE_BINDING_BIT
        | vk.VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT
        | vk.VK_IMAGE_CREATE_SPARSE_ALIASED_BIT
    )

    image_type = format = tiling = mip_levels = array_layers = samples = stencil_usage = 0
    extent = (0, 0, 0)
    view_formats: tuple[int, ...] = ()
    queue_families: tuple[int, ...] = ()
    modifiers: tuple[int, ...] = ()  # those that the driver may choose from
    chosen_modifier: int | None = None  # of several, once asked
    # Of an explicit modifier: each plane's offset, and its pitches for rows, layers and depth.
    plane_layouts: tuple[tuple[int, int, int, int], ...] = ()
    destroyed = False
    good_barriers: dict[object, Any]  # while it is followed: the uses of those that no rule objected to
    aspects: tuple[int, ...] = ()  # once `subresources` has worked them out

    @property
    def disjoint(self) -> bool:
        return self.flags & vk.VK_IMAGE_CREATE_DISJOINT_BIT != 0

    @property
    def has_modifier(self) -> bool:
        return self.tiling == vk.VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT

    def parameters(self) -> dict[str, object]:
        found: dict[str, object] = {
            "flags": self.flags,
            "imageType": self.image_type,
            "format": self.format,
            "extent": "{}x{}x{}".format(*self.extent),
            "mipLevels": self.mip_levels,
            "arrayLayers": self.array_layers,
            "samples": self.samples,
            "tiling": self.tiling,
            "usage": self.usage,
            "sharingMode": self.sharing_mode,
            "viewFormats": ",".join(map(str, sorted(set(self.view_formats))))
            if self.view_formats
            else "none",
        }
        if self.has_modifier and (modifier := self._known_modifier()) is not None:
            found["drmFormatModifier"] = f"{modifier:#x}"
        return found

    def shape(self, start: int, end: int) -> Shape:
        """Where it is bound to these bytes."""
        is_mutable = bool(self.flags & vk.VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT)
        counts = self.mip_levels, self.array_layers, self.samples
        return start, end, self.format, self.extent, *counts, self.tiling, is_mutable

    def query(self) -> ImageQuery:
        basics = self.format, self.image_type, self.tiling, self.usage, self.flags
        return (*basics, self.view_formats, self.stencil_usage, self.sharing_mode, self.queue_families)

    def _known_modifier(self) -> int | None:
        return self.modifiers[0] if len(self.modifiers) == 1 else self.chosen_modifier

    def modifier(self, device: DeviceInfo) -> int | None:
        """The modifier that the image really has."""
        is_open = len(self.modifiers) > 1 and self.chosen_modifier is None
        if is_open and self.handle and capabilities.MODIFIERS in device.extensions:
            answer = new(vk.VkImageDrmFormatModifierPropertiesEXT)
            ask = device.function("vkGetImageDrmFormatModifierPropertiesEXT")
            if self.has_modifier and ask and ask(device.handle, self.handle, answer) == vk.VK_SUCCESS:
                self.chosen_modifier = answer.drmFormatModifier
        return self._known_modifier()

    def support_with(self, device: DeviceInfo, handle_type: int, modifier: int | None) -> Support | None:
        return (
            None if self.exotic else capabilities.image_support(device, self.query(), handle_type, modifier)
        )

    def support(self, device: DeviceInfo, handle_type: int) -> Support | None:
        return self.support_with(device, handle_type, self.modifier(device) if self.modifiers else None)

    def planes(self, device: DeviceInfo) -> tuple[int, ...] | None:
        """The aspects by which the image's planes are bound one by one, or None if they are unknown."""
        if self.has_modifier:
            modifier, listed = self.modifier(device), capabilities.modifier_planes(device, self.format)
            count = listed.get(modifier) if listed and modifier is not None else None
            return _MEMORY_PLANES[:count] if count else None
        if not self.format or self.format not in names().VALUES["VkFormat"]:
            return None
        return _FORMAT_PLANES[: names().FORMAT_PLANES.get(self.format, 1)]

    def requirements(self, device: DeviceInfo, aspect: int = 0) -> Requirements | None:
        if not self.disjoint:
            return None if aspect else self.needs or Resource.requirements(self, device)
        if self.handle_types & PLATFORM_BUFFER_TYPES or aspect not in (self.planes(device) or ()):
            return None
        if not self.has_modifier and self.format not in names().FORMAT_PLANES:
            return super().requirements(device)  # the query may name a plane only if there are several
        return self._ask(device, new(vk.VkImagePlaneMemoryRequirementsInfo, planeAspect=aspect))
