"""Makes logged stacks readable, and picks the frame that is to blame: the site."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from vkgate.gate.source import binaries, symbols
from vkgate.gate.source.checkout import Checkout, is_library
from vkgate.gate.source.frames import Frame, Stack, without_gaps
from vkgate.gate.source.libraries import Library, is_binding, library_of
from vkgate.gate.source.patterns import CodePattern
from vkgate.log.text import base_name

_VULKAN = re.compile(r"libvulkan\.so|(lib)?vulkan-1\.dll|winevulkan\.|.*VkLayer", re.IGNORECASE)
_PYTHON = re.compile(r"libffi|_ctypes\.|_cffi_backend\.|(lib)?python[\d.]*[dtw]?($|\.(so|dll|exe))", re.I)
_C_RUNTIME = re.compile(r"libc\.so|libc-2|ld-linux|ld-musl|(ntdll|kernel32|kernelbase)\.dll", re.IGNORECASE)
# Libraries that give a program another API, and make Vulkan calls of their own to carry it out.
_TRANSLATOR = re.compile(
    r"(lib)?(\w+_dri|gallium([-_].+)?|(EGL|GLX)_mesa|OSMesa|GL|opengl32|(Rusticl|Mesa)?OpenCL"  # Mesa
    r"|(EGL|GLESv1_CM|GLESv2)(_angle)?"  # ANGLE
    r"|(dxvk_)?(d3d(8|9|10core|11|12|12core)|dxgi)|vkd3d(-.+)?|wined3d)"  # DXVK, vkd3d, Wine
    r"\.(so|dll)\b",
    re.IGNORECASE,
)
_TRANSLATOR_SOURCE = re.compile(r"(^|/)(gallium/drivers/zink|libANGLE)/")  # when it is linked in
_TRANSLATOR_FUNCTION = re.compile(r"zink_|rx::(vk::|\w+Vk::)")
BUILD_WITH_SYMBOLS = "build with -g"


def _is_entry_point(frame: Frame) -> bool:
    return frame.function == "_start" and not frame.file


def _changed_after(module: str, moment: float) -> bool:
    try:
        return os.path.getmtime(module) > moment > 0
    except OSError:
        return False


class Stacks:
    def __init__(
        self, checkout: Checkout, wrappers: list[CodePattern], libraries: Sequence[CodePattern] = ()
    ) -> None:
        self.symbolised: dict[Frame, list[Frame]] = {}  # what the modules' files said
        self.doubts: dict[str, str] = {}  # by module: why its source lines may be wrong
        self._checkout = checkout
        self._wrappers, self._libraries = wrappers, libraries
        self._known: dict[Frame, list[Frame]] = {}
        self._advice: dict[tuple[str, str], str] = {}

    def learn(
        self, stacks: Iterable[Stack], logged: Mapping[Frame, list[Frame]] = {}, last_run: float = 0
    ) -> None:
        """Looks up the frames that are new: in what the log has, or with one run of the symboliser per module."""
        offsets: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        for frame in {frame for stack in stacks for frame in stack} - self._known.keys():
            name = base_name(frame.module)
            is_plumbing = _VULKAN.match(name) or _PYTHON.match(name) or _C_RUNTIME.match(name)
            self._known[frame] = [] if is_plumbing else list(map(self._tidy, logged.get(frame, [frame])))
            if frame.module and not is_plumbing and not any(known.file for known in self._known[frame]):
                offsets[frame.module, frame.build].append(frame.offset)
        for (module, build), wanted in offsets.items():
            self._symbolise(module, build, wanted, last_run)

    def _symbolise(self, module: str, build: str, offsets: list[int], last_run: float) -> None:
        binary, tools, advice = binaries.inspect(module), symbols.installed_tools(), BUILD_WITH_SYMBOLS
        is_rebuilt = binary is not None and build not in ("", binary.build)
        if binary is None:
            advice = f"build with -g, and keep the log with `vkgate run --log` or the file at {module}"
        elif is_rebuilt:
            advice = "it was rebuilt after the run, so run it again"
        elif not tools:
            advice = "put llvm-addr2line or addr2line on PATH"
        elif binary.has_split_dwarf:
            advice = "it has split DWARF, so put llvm-addr2line on PATH and keep its .dwo files"
        self._advice[module.replace("\\", "/"), build] = advice
        for offset, frames in ({} if is_rebuilt else symbols.symbolise(module, offsets, tools)).items():
            if any(frame.file or frame.function for frame in frames):
                bare = Frame(module, offset, build=build)
                self._known[bare] = self.symbolised[bare] = [
                    self._tidy(f._replace(build=build)) for f in frames
                ]
                if not build and _changed_after(module, last_run):
                    self.doubts[module] = "it has changed since the run, and the log has no build id to check"

    def advice(self, frame: Frame) -> str:
        """How to get a source line for a native frame that has none."""
        return self._advice.get((frame.module, frame.build), BUILD_WITH_SYMBOLS)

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

    def is_translators(self, frames: Sequence[Frame]) -> bool:
        """Whether the call was made by a GL driver or the like, which is not the project under test itself."""
        caller = next((frame for frame in frames if not is_binding(frame)), frames[0])
        if any(pattern.matches(caller) for pattern in self._libraries):
            return True
        return not self._checkout.holds(caller.file) and bool(
            _TRANSLATOR.match(base_name(caller.module))
            or _TRANSLATOR_SOURCE.search(caller.file)
            or (caller.module and _TRANSLATOR_FUNCTION.match(caller.function))
        )

    def first_outside(self, frames: Sequence[Frame]) -> int:
        """For a translator's call: the frame of the user's own code that led to it, or else the call's own."""
        outside = (
            n for n, frame in enumerate(frames) if self._is_users(frame) and not self.is_translators([frame])
        )
        return next(outside, 0)

    def callers(self, frames: Sequence[Frame], site: int) -> list[Frame]:
        """The frames of the user's other named functions that led to the site, innermost first.

        Each is listed once, so that the depth of a recursion makes no difference.
        """
        found = {"": frames[site], frames[site].function: frames[site]}
        own = len(found)
        for frame in filter(self._is_users, frames[site + 1 :]):
            found.setdefault(frame.function, frame)
        return list(found.values())[own:]

    def library_before(self, frames: Sequence[Frame], site: int) -> Library | None:
        """The library that made the Vulkan call, if the site did not."""
        inner = (frame for frame in frames[:site] if not self._is_wrapper(frame))
        return next(filter(None, (library_of(frame, frames[site]) for frame in inner)), None)

    def _is_wrapper(self, frame: Frame) -> bool:
        return any(wrapper.matches(frame) for wrapper in self._wrappers)

    def _is_users(self, frame: Frame) -> bool:
        if is_binding(frame) or self._is_wrapper(frame) or is_library(frame.file):
            return False
        return not is_library(frame.module) or self._checkout.holds(frame.file)

    def _tidy(self, frame: Frame) -> Frame:
        file = self._checkout.name(frame.file) if frame.file else ""
        return frame._replace(
            module=frame.module.replace("\\", "/"), file=file, function=without_gaps(frame.function)
        )
