"""Looks among a run's processes for those that use Vulkan and are not validated.

It can only look now and then, so a process that is gone within a few milliseconds may be missed.
"""

import re
import sys
import time
from collections import deque
from dataclasses import dataclass

from vkgate.deploy import interposer
from vkgate.gate.launch.monitor.image import ProcessImage
from vkgate.gate.source import binaries
from vkgate.log.text import base_name

if sys.platform == "win32":
    from vkgate.gate.launch.monitor.windows import Tree
else:
    from vkgate.gate.launch.monitor.linux import Tree

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.005, 0.25
_PAUSE_PER_WORK = 20  # so that looking takes about a twentieth of one core
# vkCreateInstance loads the drivers before the layers, and may fail in between.
_PATIENCE = 0.5
_SHIM = re.compile(r"(lib)?VkLayer_vkgate\.", re.IGNORECASE)
_INTERPRETER = re.compile(r"(lib)?vkgate3", re.IGNORECASE)
_LOADER = re.compile(r"libvulkan\.so|vulkan-1\.dll", re.IGNORECASE)
_GL = re.compile(r"libGLdispatch\.|opengl32\.dll", re.IGNORECASE)
_ALSO_GL = re.compile(r"libGLX_|libEGL_|nvoglv", re.IGNORECASE)  # drivers of both APIs
# The same, with no library in front to tell by.
_NEVER_ALONE_GL = re.compile(r"libmali|libGLES", re.IGNORECASE)


@dataclass
class Candidate:
    """A process that is unvalidated unless the log has its start."""

    image: ProcessImage
    has_layer: bool
    cause: str  # as far as it can be seen
    has_lasted: bool = False
    has_driver: bool = False  # then a start for GL or CUDA is not enough
    unwatched: str = ""  # not about Vulkan: the APIs that it has loaded without the interposer


class Monitor:
    def __init__(self, root: int, with_root: bool, variables: dict[str, str]) -> None:
        """Watches what `root` starts from now on. `variables` are those of the run."""
        self.saw_loader = False
        self.without_variables = ""  # a program that had lost the run's, whether it used Vulkan or not
        self._tree = Tree(root, with_root, variables)
        self._candidates: dict[object, Candidate] = {}
        self._living: dict[object, float] = {}  # since when it has been a candidate
        self._apis = interposer.inherited(variables)
        self._unwatched: dict[object, Candidate] = {}
        self._is_driver: dict[str, bool] = {}
        self._costs: deque[float] = deque(maxlen=8)  # one dear look must not delay the next

    @property
    def candidates(self) -> list[Candidate]:
        found = [
            candidate for candidate in self._candidates.values() if candidate.cause or candidate.has_lasted
        ]
        return [*found, *self._unwatched.values()]

    def running(self) -> set[int]:
        """The pids of the run's living processes, in every namespace."""
        images = [self._tree.with_inner_pids(image) for image, _ in self._tree.images()]
        return {pid for image in images for pid in (image.pid, *image.inner_pids)}

    def look(self) -> float:
        """Returns how many seconds to wait before the next look."""
        began = time.process_time()
        living: dict[object, float] = {}
        for image, may_have_changed in self._tree.images():
            known = self._candidates.get(image.key)
            if may_have_changed and not (known and known.has_layer and (known.has_driver or not self._apis)):
                self._examine(image)
            if candidate := self._candidates.get(image.key):
                since = living[image.key] = self._living.get(image.key) or time.monotonic()
                candidate.has_lasted = time.monotonic() - since > _PATIENCE
        self._living = living
        self._costs.append(time.process_time() - began)
        return min(max(_SHORTEST_PAUSE, _PAUSE_PER_WORK * min(self._costs)), _LONGEST_PAUSE)

    def _examine(self, image: ProcessImage) -> None:
        modules = self._tree.modules(image)
        names = [base_name(module) for module in modules]
        has_layer, has_loader = any(map(_INTERPRETER.match, names)), any(map(_LOADER.match, names))
        self.saw_loader |= has_loader
        if not (self.without_variables or self.saw_loader) and modules and self._tree.lacks_variables(image):
            self.without_variables = image.program
        if apis := self._apis and interposer.unwatched_in(names, self._apis):
            self._unwatched[image.key] = Candidate(image, has_layer, "", unwatched=" and ".join(apis))
        if not has_layer and any(map(_SHIM.match, names)):
            self._candidates.pop(image.key, None)
        elif has_layer or (
            image.key not in self._candidates and (has_loader or self._has_driver(image, modules, names))
        ):
            # The process is asked first, as it may be gone by the time its modules' files have been read.
            candidate = Candidate(
                self._tree.with_inner_pids(image), has_layer, self._tree.cause(image, has_layer)
            )
            # Or what was read may belong to the program that it became.
            is_current = self._tree.is_current(image)
            if is_current and (self._apis or not has_layer):
                candidate.has_driver = self._has_driver(image, modules, names)
            if is_current and (has_layer or candidate.has_driver):
                self._keep(candidate)

    def _keep(self, candidate: Candidate) -> None:
        known = self._candidates.get(key := candidate.image.key)
        if known and candidate.has_driver and not known.has_driver:
            self._living.pop(key, None)  # the loader is given its time to load the layer
        self._candidates[key] = candidate

    def _has_driver(self, image: ProcessImage, modules: list[str], names: list[str]) -> bool:
        may_be_gl = any(map(_GL.match, names)) or not any(map(_LOADER.match, names))
        for module, name in zip(modules, names, strict=True):
            if _NEVER_ALONE_GL.match(name) or (may_be_gl and _ALSO_GL.match(name)) or _LOADER.match(name):
                continue
            if module not in self._is_driver:
                file = self._tree.file_of(image, module)
                self._is_driver[module] = binaries.exports(file, b"vk_icdGetInstanceProcAddr")
            if self._is_driver[module] and module != image.program:
                return True
        return False
