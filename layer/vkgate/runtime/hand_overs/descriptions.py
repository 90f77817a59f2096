"""Records that processes share beside the model's own. The model never reads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

# What an image is, wherever its rows lie: its offset and end in the memory, format, extent, levels, layers,
# samples and tiling, and whether it may be viewed in other formats. Only numbers, so that it can cross processes.
Shape: TypeAlias = tuple[int, int, int, tuple[int, int, int], int, int, int, int, bool]


class Origin:
    """The call that an event's `origin` stands for."""

    __slots__ = ("command", "log", "pid", "place", "process", "program", "site", "stack")

    def __init__(
        self,
        command: str = "",
        pid: int = 0,
        process: str = "",
        place: str = "",
        site: int = 0,
        stack: str = "",
        program: str = "",
        log: str = "",
    ) -> None:
        self.command = command  # empty if the record has been lost
        self.pid, self.process, self.program = pid, process, program
        self.place, self.site, self.stack = place, site, stack  # the site's label, number and JSON
        self.log = log  # the path of the one that its process writes


class ExportedImages:
    """What the exporter has bound to a payload."""

    __slots__ = ("buffers", "export", "gone", "has_buffers", "is_dedicated", "is_host_written", "live")

    def __init__(
        self,
        export: Origin,
        live: list[Shape],
        gone: list[Shape],
        has_buffers: bool,
        is_host_written: bool,
        is_dedicated: bool,
        buffers: Sequence[tuple[int, int]] = (),
    ) -> None:
        self.buffers = buffers  # where the first few start and end
        self.export = export
        self.live, self.gone = live, gone
        self.has_buffers, self.is_host_written, self.is_dedicated = has_buffers, is_host_written, is_dedicated
