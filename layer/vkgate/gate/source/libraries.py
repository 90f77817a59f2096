"""Tells a library that chose a call's arguments from a binding that only passed the user's on."""

import re
from typing import NamedTuple

from vkgate.gate.source.checkout import is_library
from vkgate.gate.source.frames import Frame
from vkgate.log.text import base_name

_BINDING_FILE = re.compile(r"vulkan(_\w+)?\.hpp|vk_mem_alloc\.h|volk\.[ch]")
# Wherever Cargo has it: vendored, patched, or in a CARGO_HOME of another name.
_ASH_SOURCE = re.compile(r"(^|/)ash(-\d[^/]*)?/src/.*\.rs$")
_ASH_FUNCTION = re.compile(r"ash::(device|instance|entry|prelude|extensions\w*)::")
_BINDING_PACKAGES = ("vulkan", "cffi", "ash", "erupt", "vulkanalia")
_OVERLAY = re.compile(r"mangohud|vkbasalt|overlay|renderdoc", re.IGNORECASE)  # layers under other names
_PYTHON_PACKAGE = re.compile(r"/(?:site|dist)-packages/(([^/.]+)[^/]*)")
_CRATE = re.compile(r"/\.?cargo/(?:registry/src/[^/]+|git/checkouts)/([^/]+?)-(?:\d+\.\d[^/]*|[0-9a-f]{16})/")
_LANGUAGE_RUNTIME = re.compile(r"(core|std|alloc|__gnu_cxx)::")


class Library(NamedTuple):
    name: str
    pattern: str  # the line of a suppression that matches it


def is_ash(frame: Frame) -> bool:
    return bool(_ASH_SOURCE.search(frame.file) or _ASH_FUNCTION.match(frame.function))


def is_binding(frame: Frame) -> bool:
    return bool(_BINDING_FILE.fullmatch(base_name(frame.file))) or is_ash(frame)


def is_language_runtime(frame: Frame) -> bool:
    """Such as `drop_in_place` and `std::function`, which tell a reader nothing."""
    return bool(_LANGUAGE_RUNTIME.match(frame.function_name)) or frame.file.startswith("/rustc/")


def library_of(frame: Frame, site: Frame) -> Library | None:
    """For a frame between the Vulkan call and the site. None if it only passed the call on."""
    if is_binding(frame):
        return None
    if package := _PYTHON_PACKAGE.search(frame.module or frame.file):
        library = Library(package[2], f"{'module' if frame.module else 'source'}: {package[1]}")
    elif crate := _CRATE.search(frame.file):
        library = Library(crate[1], f"source: {crate[1]}-*")
    elif is_library(frame.module) and frame.module != site.module and not _OVERLAY.search(frame.module_name):
        library = Library(frame.module_name, f"module: {frame.module_name}")
    else:
        return None
    return None if library.name in _BINDING_PACKAGES else library
