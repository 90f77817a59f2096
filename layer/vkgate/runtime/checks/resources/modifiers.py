"""DRM format modifiers."""

from vkgate.generated import vk
from vkgate.generated.calls import (
    CreateImage,
    GetImageDrmFormatModifierPropertiesEXT,
    GetPhysicalDeviceImageFormatProperties2,
)
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.capabilities import modifier_planes
from vkgate.runtime.reporting.enumerants import name_of
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import array

LIST, EXPLICIT = (
    vk.VkImageDrmFormatModifierListCreateInfoEXT,
    vk.VkImageDrmFormatModifierExplicitCreateInfoEXT,
)
TILING = "VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT"
EXTENSION = "VK_EXT_image_drm_format_modifier"
_INVALID = (1 << 56) - 1  # DRM_FORMAT_MOD_INVALID


def mentions_modifiers(call: CreateImage) -> bool:
    return call.created.has_modifier or bool(call.created.modifiers)


@rule("VUID-VkImageCreateInfo-tiling-parameter", when=mentions_modifiers, partial="Modifier tiling.")
def modifier_tiling_is_enabled(call: CreateImage) -> Problem | None:
    """The extension that brings the tiling is enabled."""
    if call.created.has_modifier and EXTENSION not in call.device.extensions:
        return Problem("tiling", f"is {TILING}; enable {EXTENSION}")
    return None


@rule("VUID-VkPhysicalDeviceImageFormatInfo2-tiling-parameter", partial="Modifier tiling.")
def modifier_tiling_is_offered(call: GetPhysicalDeviceImageFormatProperties2) -> Problem | None:
    """The physical device has the extension that brings the tiling, or can be asked about any value."""
    if call.info.tiling != vk.VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT:
        return None
    physical = call.instance.physical_device(call.physicalDevice)
    if EXTENSION in physical.available() or physical.answers_any_value():
        return None
    return Problem("tiling", f"is {TILING}; ask about it only where the physical device has {EXTENSION}")


@rule("VUID-VkImageCreateInfo-tiling-02261", when=mentions_modifiers)
def modifier_tiling_has_one_struct(call: CreateImage) -> Problem | None:
    """Modifier tiling comes with either a list of modifiers or an explicit one."""
    if call.created.has_modifier and (LIST in call.chain) == (EXPLICIT in call.chain):
        advice = "remove one of" if LIST in call.chain else "chain one of"
        return Problem("tiling", f"is {TILING}; {advice} {LIST} and {EXPLICIT}")
    return None


@rule("VUID-VkImageCreateInfo-pNext-02262", when=mentions_modifiers)
def modifiers_have_their_tiling(call: CreateImage) -> Problem | None:
    """An image that is given modifiers has modifier tiling."""
    if not call.created.has_modifier:
        tiling = name_of("VkImageTiling", call.created.tiling)
        return Problem("tiling", f"is {tiling}, but the chain gives a modifier; use {TILING}")
    return None


def is_unusable(call: CreateImage, modifier: int) -> bool:
    """Some drivers' image query accepts any modifier, and only their list for the format tells."""
    image = call.created
    if not image.has_modifier:
        return False
    listed = modifier_planes(call.device, image.format)
    if modifier == _INVALID or (listed is not None and modifier not in listed):
        return True
    return (support := image.support_with(call.device, 0, modifier)) is not None and not support.possible


def _unsupported(call: CreateImage, field: str, modifier: int) -> Problem | None:
    if not is_unusable(call, modifier):
        return None
    if modifier == _INVALID:
        return Problem(
            field, "is DRM_FORMAT_MOD_INVALID, which names no layout; get the real one from the producer"
        )
    advice = "use one that it lists for the format and that vkGetPhysicalDeviceImageFormatProperties2 accepts"
    return Problem(field, f"is {modifier:#x}, with which the driver cannot make this image; {advice}")


@rule("VUID-VkImageDrmFormatModifierListCreateInfoEXT-pDrmFormatModifiers-02263", when=LIST)
def listed_modifiers_are_supported(call: CreateImage) -> Problem | None:
    """The driver can make the image with each listed modifier."""
    for index, modifier in enumerate(call.created.modifiers[: call.chained(LIST).drmFormatModifierCount]):
        if problem := _unsupported(call, f"pDrmFormatModifiers[{index}]", modifier):
            return problem
    return None


@rule("VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-drmFormatModifier-02264", when=EXPLICIT)
def explicit_modifier_is_supported(call: CreateImage) -> Problem | None:
    """The driver can make the image with the modifier."""
    return _unsupported(call, "drmFormatModifier", call.chained(EXPLICIT).drmFormatModifier)


@rule("VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-drmFormatModifierPlaneCount-02265", when=EXPLICIT)
def plane_count_is_the_modifiers(call: CreateImage) -> Problem | None:
    """There is one layout for each memory plane of the modifier."""
    info = call.chained(EXPLICIT)
    given, modifier = info.drmFormatModifierPlaneCount, info.drmFormatModifier
    if (planes := (modifier_planes(call.device, call.created.format) or {}).get(modifier, given)) != given:
        text = f"is {given}, but modifier {modifier:#x} has {planes} for this format; give that many layouts"
        return Problem("drmFormatModifierPlaneCount", text)
    return None


def _set_in_a_layout(call: CreateImage, member: str, reason: str) -> Problem | None:
    info = call.chained(EXPLICIT)
    layouts = array(vk.VkSubresourceLayout, info.pPlaneLayouts, info.drmFormatModifierPlaneCount)
    for index, layout in enumerate(layouts or ()):
        if value := getattr(layout, member):
            return Problem(f"pPlaneLayouts[{index}].{member}", f"is {value}; set it to 0, as {reason}")
    return None


@rule("VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-size-02267", when=EXPLICIT)
def layouts_have_no_size(call: CreateImage) -> Problem | None:
    """A plane's layout leaves its size to the driver."""
    return _set_in_a_layout(call, "size", "the driver works it out")


@rule("VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-arrayPitch-02268", when=EXPLICIT)
def one_layer_has_no_array_pitch(call: CreateImage) -> Problem | None:
    """An image of one layer has no array pitch."""
    return (
        _set_in_a_layout(call, "arrayPitch", "there is one layer") if call.created.array_layers == 1 else None
    )


@rule("VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-depthPitch-02269", when=EXPLICIT)
def flat_image_has_no_depth_pitch(call: CreateImage) -> Problem | None:
    """An image of depth 1 has no depth pitch."""
    return _set_in_a_layout(call, "depthPitch", "the depth is 1") if call.created.extent[2] == 1 else None


@rule("VUID-vkGetImageDrmFormatModifierPropertiesEXT-image-02272")
def queried_image_has_a_modifier(call: GetImageDrmFormatModifierPropertiesEXT) -> Problem | None:
    """Only an image with modifier tiling has a modifier to ask for."""
    if not call.image.has_modifier:
        return Problem(
            "image", f"has the tiling {name_of('VkImageTiling', call.image.tiling)}; create it with {TILING}"
        )
    return None
