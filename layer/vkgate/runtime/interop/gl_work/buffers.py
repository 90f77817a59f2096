"""The calls that read or write a range of a buffer."""

from __future__ import annotations

from vkgate.runtime.hand_overs.actions import READ, WRITE
from vkgate.runtime.hand_overs.events import Command
from vkgate.runtime.interop.calls import unsigned
from vkgate.runtime.interop.gl_work.touching import Touching
from vkgate.runtime.interop.records import GlBuffer
from vkgate.runtime.system.bridge import lib


class BufferCall(Touching):
    def touch_buffer(self, action: str, given: int, role: str, offset: int, size: int | None) -> None:
        """`given` is a name or a target, as the command has it. With no size it is all of the buffer."""
        is_named = "Named" in self.command
        name = unsigned(given) if is_named else self.bound_buffer(given)
        if (buffer := self.context.find(GlBuffer, name)) is None:
            if not is_named:
                self.queue.screen.buffer_targets &= ~(1 << unsigned(given) % lib.VKGATE_TARGET_BITS)
            return
        end = buffer.size if size is None else offset + size
        if offset < end <= buffer.size:
            noun, start = "buffer" if is_named else "target", buffer.memories[0][1]
            field = role + noun.title() if role else noun
            field = field if is_named else f"the buffer of {field}"
            self.touches.append((buffer, Command(action, [(start + offset, start + end)], 0, field)))


class WriteBuffer(BufferCall):
    def find_touches(self) -> None:
        self.touch_buffer(WRITE, self.args[0], "", self.args[1], self.args[2])


class ClearBuffer(BufferCall):
    def find_touches(self) -> None:
        offset, size = self.args[2:4] if "SubData" in self.command else (0, None)
        self.touch_buffer(WRITE, self.args[0], "", offset or 0, size)


class CopyBuffer(BufferCall):
    def find_touches(self) -> None:
        source, destination, source_offset, destination_offset, size = self.args[:5]
        self.touch_buffer(READ, source, "read", source_offset, size)
        self.touch_buffer(WRITE, destination, "write", destination_offset, size)


class ReadBuffer(BufferCall):
    reads_back, can_pack = True, False

    def find_touches(self) -> None:
        self.touch_buffer(READ, self.args[0], "", self.args[1], self.args[2])
