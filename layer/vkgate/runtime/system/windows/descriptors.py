"""Windows has no descriptors that Vulkan shares, so none is identified, judged or held."""

from __future__ import annotations

TOP_BIT = 1 << 60


def read_tag(fd: int) -> int:
    return 0


def has_tag(fd: int, tag: int) -> bool | None:
    return None


def write_tag(fd: int, tag: int) -> int:
    return 0


def write_bounded_tag(fd: int, tag: int, is_own: bool) -> int:
    return 0


def remove_tag(fd: int, tag: int) -> None:
    """There is never one to remove."""


def is_open(fd: int) -> bool:
    return fd >= 0


def open_numbers() -> list[int]:
    return []


def close(fd: int) -> None:
    """The layer never has one to close."""


class Placeholder:
    def make(self, avoid: int) -> bool:
        return False

    def exists(self) -> bool:
        return False

    def is_at(self, number: int) -> bool:
        return False

    def occupy(self, number: int) -> bool:
        return False


class PlaceholderWatch:
    def __init__(self, size: int) -> None:
        """There are no placeholders."""

    def add(self, number: int) -> None:
        """As `__init__`."""

    def clear(self) -> None:
        """As `__init__`."""

    def is_disturbed(self) -> bool:
        return False
