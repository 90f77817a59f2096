"""What the strict driver remembers of an instance, and the log of the answers that it gave."""

from __future__ import annotations

from _thread import _local
from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

from vkgate.generated import vk
from vkgate.log.settings import STRICT_ANSWERS, Settings
from vkgate.runtime.reporting.log_writer import Log
from vkgate.runtime.strict.answers import TOLD, Answers
from vkgate.runtime.strict.memory_types import MemoryTypes
from vkgate.runtime.strict.notices import say_once
from vkgate.runtime.strict.slow_work import SlowWork
from vkgate.runtime.system.bridge import ffi

T = TypeVar("T")
# Yields a command and its arguments for C to call, on the program's stack, and is sent the result.
Asking: TypeAlias = Generator[tuple[object, ...], int, T]
Traits = tuple[int, int, int]  # an image's tiling, its sparse and disjoint flags, and its handle types

_MESSAGES = {kind: "{}; {}".format(*told) for kind, told in TOLD.items()}


class _LastAnswers(_local):
    """The driver's own, to this thread. Their memory types are renumbered, and not yet narrowed."""

    needs = (0, 0, 0)  # size, alignment, types
    is_dedicated = 0
    imported_bits = 0


last_real = _LastAnswers()


class StrictDevice:
    def __init__(self, physical: int, types: MemoryTypes, slow_work: SlowWork) -> None:
        self.physical = physical
        self.slow_work = slow_work
        self.types = types
        self.images: dict[int, Traits] = {}


class Strict:
    def __init__(self, settings: Settings, log: Log) -> None:
        self._log = log
        self.failure_period = period = settings.fail_imports
        self.has_failed_imports = False
        self.devices: dict[int, StrictDevice] = {}  # by the loader's word
        self.real_pointer_alignments: dict[int, int] = {}  # by physical device
        self._types: dict[int, MemoryTypes] = {}
        kinds = [k for k in STRICT_ANSWERS if settings.strict_driver and k not in settings.strict_except]
        self.answers = Answers(frozenset([*kinds, "fail_imports"] if period else kinds))
        listed = ", ".join([*kinds, f"fail_imports: {period}"] if period else kinds)
        message = f"the strict driver is on ({listed or 'with every answer turned off'})"
        say_once(log, message, strict_driver=sorted(self.answers.kinds))

    def gave(self, kind: str) -> None:
        say_once(self._log, _MESSAGES[kind], strict_answer=kind)

    def types_of(self, physical: int, real: vk.VkPhysicalDeviceMemoryProperties) -> MemoryTypes:
        if physical not in self._types:
            try:
                self._types.setdefault(physical, MemoryTypes(real, "memory_types" in self.answers.kinds))
            except BaseException:
                # The program now sees the driver's own list, so no later plan may renumber it.
                self._types.setdefault(physical, MemoryTypes(real, False))
                raise
        return self._types[physical]

    def device_of(self, handle: int) -> StrictDevice | None:
        return self.devices.get(ffi.cast("uintptr_t *", handle)[0])

    def truth(self, handle: int, truth: Any) -> None:
        """Fills a VkgateStrictTruth for a device."""
        if (device := self.device_of(handle)) is None:
            return
        truth.types = device.types.table[0]
        truth.types.real_pointer_alignment = self.real_pointer_alignments.get(device.physical, 0)
        truth.size, truth.alignment, bits = last_real.needs
        truth.type_bits = device.types.real_bits(bits)
        truth.imported_bits = device.types.real_bits(last_real.imported_bits)
        truth.is_dedicated = last_real.is_dedicated
