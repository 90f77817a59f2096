"""What the layer needs to know of image layouts."""

from vkgate.generated import vk

UNDEFINED = vk.VK_IMAGE_LAYOUT_UNDEFINED


def _named(names: str) -> list[int]:
    return [getattr(vk, f"VK_IMAGE_LAYOUT_{name}_OPTIMAL") for name in names.split()]


_SAMPLED = _named("READ_ONLY SHADER_READ_ONLY DEPTH_STENCIL_READ_ONLY DEPTH_READ_ONLY STENCIL_READ_ONLY")
_DRAWN = _named("ATTACHMENT COLOR_ATTACHMENT DEPTH_STENCIL_ATTACHMENT DEPTH_ATTACHMENT STENCIL_ATTACHMENT")
_BY_ASPECT = _named("DEPTH_READ_ONLY_STENCIL_ATTACHMENT DEPTH_ATTACHMENT_STENCIL_READ_ONLY")
_MEANING = {layout: group[0] for group in (_SAMPLED, _DRAWN) for layout in group}

READ_ONLY = frozenset([*_SAMPLED, vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL])
# In these, neither a shader nor the host can write.
NOT_FREELY_WRITTEN = frozenset(
    [
        *READ_ONLY,
        *_DRAWN,
        UNDEFINED,
        vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
        vk.VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
    ]
)


def differ(first: int | None, second: int | None) -> bool:
    """Only if both are known, and cannot be two names of one layout."""
    if first == second or first is None or second is None or first in _BY_ASPECT or second in _BY_ASPECT:
        return False
    return _MEANING.get(first, first) != _MEANING.get(second, second)
