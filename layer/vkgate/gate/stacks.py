"""Makes logged stacks readable, and picks the frame that is to blame: the site."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from vkgate.gate import symbols
from vkgate.gate.checkout import Checkout, is_library
from vkgate.gate.config import CodePattern
from vkgate.gate.frames import Frame
from vkgate.text import base_name

Stack = tuple[Frame, ...]

_VULKAN = re.compile(r"libvulkan\.so|(lib)?vulkan-1\.dll|winevulkan\.|.*VkLayer", re.IGNORECASE)
_PYTHON = re.compile(r"libffi|_ctypes\.|_cffi_backend\.|(lib)?python[\d.]*[dtw]?($|\.(so|dll|exe))", re.I)
_BINDINGS = re.compile(r"vulkan(_\w+)?\.hpp|vk_mem_alloc\.h|volk\.[ch]")
_C_RUNTIME = re.compile(r"libc\.so|libc-2|ld-linux|ld-musl|(ntdll|kernel32|kernelbase)\.dll", re.IGNORECASE)


def _is_entry_point(frame: Frame) -> bool:
    return frame.function == "_start" and not frame.file


class Stacks:
    def __init__(self, checkout: Checkout, wrappers: list[CodePattern]) -> None:
        self._checkout = checkout
        self._wrappers = wrappers
        self._known: dict[Frame, list[Frame]] = {}

    def learn(self, stacks: Iterable[Stack]) -> None:
        """Looks up the frames that are new, with one run of the symboliser per module."""
        offsets: defaultdict[str, list[int]] = defaultdict(list)
        for frame in {frame for stack in stacks for frame in stack} - self._known.keys():
            name = base_name(frame.module)
            is_plumbing = _VULKAN.match(name) or _PYTHON.match(name) or _C_RUNTIME.match(name)
            self._known[frame] = [] if is_plumbing else [self._tidy(frame)]
            if frame.module and not frame.file and not is_plumbing:
                offsets[frame.module].append(frame.offset)
        tools = symbols.installed_tools() if offsets else []
        for module, wanted in offsets.items():
            for offset, frames in symbols.symbolise(module, wanted, tools).items():
                if frames:
                    self._known[Frame(module, offset)] = [self._tidy(frame) for frame in frames]

    def readable(self, stack: Stack) -> list[Frame]:
        """A learnt stack in calling order, without the loader, layers, interpreter and C runtime."""
        python = [frame for frame in stack if not frame.module]
        native = [frame for frame in stack if frame.module]
        if python:
            # Python frames are logged first, but stand where the interpreter does.
            names = (base_name(frame.module) for frame in native)
            at = next((index for index, name in enumerate(names) if _PYTHON.match(name)), len(native))
            native[at:at] = python
        return [shown for frame in native for shown in self._known[frame] if not _is_entry_point(shown)]

    def site_index(self, frames: Sequence[Frame]) -> int:
        """The innermost frame of the user's own code or, if there is none, the innermost of all."""
        return next((index for index, frame in enumerate(frames) if self._is_users(frame)), 0)

    def callers(self, frames: Sequence[Frame], site: int) -> list[Frame]:
        """The frames of the user's other named functions that led to the site, innermost first."""
        inner = frames[site].function
        return [f for f in frames[site + 1 :] if f.function not in ("", inner) and self._is_users(f)]

    def _is_users(self, frame: Frame) -> bool:
        if _BINDINGS.fullmatch(base_name(frame.file)) or any(w.matches(frame) for w in self._wrappers):
            return False
        if is_library(frame.file):
            return False
        return not is_library(frame.module) or self._checkout.holds(frame.file)

    def _tidy(self, frame: Frame) -> Frame:
        file = self._checkout.name(frame.file) if frame.file else ""
        return frame._replace(module=frame.module.replace("\\", "/"), file=file)
