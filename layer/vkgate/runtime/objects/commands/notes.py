"""Python's way to the notes that C keeps: see layer/native/recording/notes.h. A missing note is false."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from vkgate.generated import vk
from vkgate.runtime.system.bridge import ffi, lib

GRAPHICS, COMPUTE, RAYS, OTHER_POINT = POINTS = range(4)
MOST_SETS, MOST_LATE_SETS = lib.VKGATE_MOST_SETS, lib.VKGATE_MOST_LATE_SETS

_POINTS = {
    vk.VK_PIPELINE_BIND_POINT_GRAPHICS: GRAPHICS,
    vk.VK_PIPELINE_BIND_POINT_COMPUTE: COMPUTE,
    vk.VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR: RAYS,
}


def point_of(bind_point: int) -> int:
    return _POINTS.get(bind_point, OTHER_POINT)


def points_of(stages: int) -> list[int]:
    return [point for point in POINTS if lib.vkgate_points_of(stages) >> point & 1]


def _finder(kind: int, struct: str) -> Callable[..., Any]:
    pointer = ffi.typeof(f"{struct} *")

    def find(screen: Any, handle: int, is_wanted: bool = False) -> Any:
        return ffi.cast(pointer, screen.note(kind, handle, is_wanted))

    return find


of_set_layout = _finder(lib.VKGATE_SET_LAYOUT_NOTE, "VkgateSetLayoutNote")
of_template = _finder(lib.VKGATE_TEMPLATE_NOTE, "VkgateTemplateNote")
of_set = _finder(lib.VKGATE_SET_NOTE, "VkgateSetNote")
of_view = {
    "VkImageView": _finder(lib.VKGATE_IMAGE_VIEW_NOTE, "VkgateViewNote"),
    "VkBufferView": _finder(lib.VKGATE_BUFFER_VIEW_NOTE, "VkgateViewNote"),
}
of_commands = _finder(lib.VKGATE_COMMANDS_NOTE, "VkgateCommandsNote")
