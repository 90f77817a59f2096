"""The kinds of call that the three APIs have in common. Each API's module reads its arguments into these."""

from __future__ import annotations

from typing import Any, ClassVar

from vkgate.runtime.interop.records import Context, ForeignMemory
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.transfer import Shareable
from vkgate.runtime.system.bridge import array, ffi

_MOST_ARGUMENTS = 7
_FUNCTION = ffi.typeof(f"uint64_t(*)({', '.join(['uintptr_t'] * _MOST_ARGUMENTS)})")


def unsigned(argument: int) -> int:
    """The upper half of a register that holds a 32-bit value is undefined."""
    return argument & 0xFFFFFFFF


def signed(argument: int) -> int:
    return (argument + 0x80000000 & 0xFFFFFFFF) - 0x80000000


def value_at(ctype: str, address: int) -> int | None:
    values = array(ctype, address, 1)
    return int(values[0]) if values else None


class ForeignCall(DeviceCall):
    __slots__ = ("args", "context", "memory", "native")  # a report lists the objects in these
    parameters = ("args",)

    native: Any  # the VkgateInterposedCall
    args: list[int]
    context: Context
    memory: ForeignMemory

    def scope(self) -> tuple[str, int]:
        """What tells its context from others."""
        raise NotImplementedError

    def read(self) -> bool:
        """Takes the arguments in. False lets the call pass with no rule and no step, but for `afterwards`."""
        return True

    def end_questions(self) -> None:
        """Before the driver gets the call."""

    def ask(self, name: str, *arguments: Any) -> int | None:
        """Calls another function of the same driver. None if it has none of that name."""
        if not (address := self.native.find(self.native.binding, name.encode())):
            return None
        words = [int(ffi.cast("uintptr_t", argument)) for argument in arguments]
        return int(ffi.cast(_FUNCTION, address)(*words, *[0] * (_MOST_ARGUMENTS - len(words))))


class Importing(ForeignCall):
    """Gives the driver a descriptor, which is the driver's if the call succeeds."""

    command = "an import"
    api: ClassVar[str]
    fd_field: ClassVar[str] = "fd"
    size_field: ClassVar[str] = "size"
    dedication: ClassVar[str] = ""  # how a program says that memory is dedicated

    created: Shareable
    takes_descriptor = True
    is_timeline: bool | None = None  # None where the program does not say

    def identity(self) -> tuple[list[str], str]:
        """The UUIDs of the importer's devices and of its driver, as far as they are known."""
        return [], ""

    def outcome(self, returned: int) -> int | None:
        """The importing object's handle, or None if the import failed."""
        raise NotImplementedError


class Placing(ForeignCall):
    """Puts a buffer or an image into imported memory."""

    command = "a placement"
    offset_field: ClassVar[str] = "offset"
    offset: int
    size: int  # for an image, the least that it can take


class PlacingImage(Placing):
    command = "an image's placement"
    subject: ClassVar[str]
    format = 0  # the nearest VkFormat, if there is one
    is_typed: ClassVar[bool] = True  # or else only the size of a texel is meant
    forms: list[tuple[tuple[int, int, int], int]]  # each extent and number of layers that may be meant
    levels = samples = 1
    tiling: int | None = None


class Deleting(ForeignCall):
    command = "a deletion"
    deleted: list[Shareable]
