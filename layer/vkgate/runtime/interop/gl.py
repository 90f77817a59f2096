"""EXT_memory_object_fd and EXT_semaphore_fd. Each question to GL is one that cannot raise an error there."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.interop import formats
from vkgate.runtime.interop.calls import (
    Deleting,
    ForeignCall,
    Importing,
    Placing,
    PlacingImage,
    signed,
    unsigned,
    value_at,
)
from vkgate.runtime.interop.images import least_size
from vkgate.runtime.interop.records import OPAQUE_MEMORY, OPAQUE_SEMAPHORE, GlMemory, GlSemaphore
from vkgate.runtime.interop.steps import describe_import, keep
from vkgate.runtime.system.bridge import array, ffi, text

_VERSION, _EXTENSIONS, _NUM_EXTENSIONS = 0x1F02, 0x1F03, 0x821D
_TEXTURE_TILING, _DEDICATED, _OPAQUE_FD = 0x9580, 0x9581, 0x9586
_NUM_DEVICE_UUIDS, _DEVICE_UUID, _DRIVER_UUID = 0x9596, 0x9597, 0x9598
# Mesa answers 0 until the tiling is set.
_TILINGS = {
    0: vk.VK_IMAGE_TILING_OPTIMAL,
    0x9584: vk.VK_IMAGE_TILING_OPTIMAL,
    0x9585: vk.VK_IMAGE_TILING_LINEAR,
}
_REFUSALS = 0x500, 0x501, 0x502  # INVALID_ENUM, INVALID_VALUE and INVALID_OPERATION
_MOST_ERRORS = 8  # a driver may have a flag for each
_UNANSWERED = b"\xa5" * 16
_PLAIN, _LAYERED, _CUBE = range(3)
# By target: what asks for its bound texture, and what its last size counts.
TARGETS = {
    0x0DE0: (0x8068, _PLAIN),  # 1D
    0x0DE1: (0x8069, _PLAIN),  # 2D
    0x806F: (0x806A, _PLAIN),  # 3D
    0x84F5: (0x84F6, _PLAIN),  # RECTANGLE
    0x8513: (0x8514, _CUBE),  # CUBE_MAP
    0x8C18: (0x8C1C, _LAYERED),  # 1D_ARRAY
    0x8C1A: (0x8C1D, _LAYERED),  # 2D_ARRAY
    0x9009: (0x900A, _LAYERED),  # CUBE_MAP_ARRAY
    0x9100: (0x9104, _PLAIN),  # 2D_MULTISAMPLE
    0x9102: (0x9105, _LAYERED),  # 2D_MULTISAMPLE_ARRAY
}
CUBE_MAP, CUBE_FACES = 0x8513, range(0x8515, 0x851B)
# By a buffer's target: what asks for the one that is bound.
_BUFFER_BINDINGS = {
    0x80EE: 0x80EF,  # PARAMETER
    0x8892: 0x8894,  # ARRAY
    0x8893: 0x8895,  # ELEMENT_ARRAY
    0x88EB: 0x88ED,  # PIXEL_PACK
    0x88EC: 0x88EF,  # PIXEL_UNPACK
    0x8A11: 0x8A28,  # UNIFORM
    0x8C2A: 0x8C2A,  # TEXTURE
    0x8C8E: 0x8C8F,  # TRANSFORM_FEEDBACK
    0x8F36: 0x8F36,  # COPY_READ
    0x8F37: 0x8F37,  # COPY_WRITE
    0x8F3F: 0x8F43,  # DRAW_INDIRECT
    0x90D2: 0x90D3,  # SHADER_STORAGE
    0x90EE: 0x90EF,  # DISPATCH_INDIRECT
    0x9192: 0x9193,  # QUERY
    0x92C0: 0x92C1,  # ATOMIC_COUNTER
}
TEXTURE_0, _ACTIVE_TEXTURE = 0x84C0, 0x84E0
TEXTURE, BUFFER, FRAMEBUFFER, FENCE = range(1, 5)  # what the interposer marks, as in its calls.h


class GlCall(ForeignCall):
    api = "GL"
    _is_before_driver, _has_asked = True, False

    def ask(self, name: str, *arguments: Any) -> int | None:
        if self._is_before_driver and not self._has_asked and self.native.gl:
            self._has_asked = True
            self._keep_error(())
        return super().ask(name, *arguments)

    def end_questions(self) -> None:
        """A driver may refuse what it ought to answer. The program is to see only its own errors."""
        self._is_before_driver = False
        if self._has_asked:
            self._keep_error(_REFUSALS)

    def _keep_error(self, but: tuple[int, ...]) -> None:
        """Moves GL's error to the interposer, whose glGetError gives it back."""
        screen = self.native.gl
        kept, screen.error = screen.error, 0
        for _ in range(_MOST_ERRORS):
            if not (code := unsigned(self.ask("glGetError") or 0)):
                break
            kept = kept or (0 if code in but else code)
        screen.error = kept

    def scope(self) -> tuple[str, int]:
        return "GL", self.native.share_group

    def integer(self, function: str, *arguments: int, otherwise: int = 0) -> int:
        answer = ffi.new("int32_t[4]", [otherwise])
        self.ask(function, *arguments, answer)
        return int(answer[0])

    def state(self, name: int) -> int:
        return self.integer("glGetIntegerv", name)

    def version(self) -> tuple[bool, int]:
        """Whether it is GL ES, and a number such as 32 for 3.2. That is 0 if no context is current."""
        words = text(self.ask("glGetString", _VERSION) or 0) or ""
        digits = [character for character in words if character.isdigit()]
        return words.startswith("OpenGL ES"), int("".join(digits[:2]) or 0)

    def is_angle(self) -> bool:
        """It refuses the questions of EXT_memory_object, and a debug callback would hear of that."""
        return "ANGLE" in (text(self.ask("glGetString", _VERSION) or 0) or "")

    def active_unit(self) -> int:
        unit = max(self.state(_ACTIVE_TEXTURE) - TEXTURE_0, 0)
        if self.native.gl:
            self.native.gl.unit = unit
        return unit

    def bound_buffer(self, target: int) -> int:
        binding = _BUFFER_BINDINGS.get(unsigned(target))
        return self.state(binding) if binding else 0

    def has(self, extension: str) -> bool:
        """False too if no context is current."""
        if not self.ask("glGetString", _VERSION):
            return False
        if not self.context.extensions:
            if self.version()[1] >= 30:
                indices = range(self.state(_NUM_EXTENSIONS))
                found = [text(self.ask("glGetStringi", _EXTENSIONS, index) or 0) or "" for index in indices]
            else:
                listed = self.ask("glGetString", _EXTENSIONS)
                found = ffi.string(ffi.cast("char *", listed)).decode("latin-1").split() if listed else []
            self.context.extensions = frozenset(found)
        return extension in self.context.extensions

    def is_true(self, function: str, name: int) -> bool:
        return bool((self.ask(function, name) or 0) & 0xFF)

    def wait_for_driver(self) -> None:
        """One that makes its calls on another thread answers only once it has made them all."""
        self.ask("glIsMemoryObjectEXT", 0)

    def listed(self, kind: type[Any], count: int, address: int) -> list[Any]:
        """The record of each name in an array, or None in its place."""
        if not (records := self.context.records[kind.type_name]) or signed(count) <= 0:
            return []
        return [records.get(name) for name in array("uint32_t", address, signed(count)) or ()]

    def _uuid(self, function: str, *arguments: int) -> str:
        answer = ffi.new("char[16]", _UNANSWERED)
        self.ask(function, *arguments, answer)
        return "" if (uuid := ffi.buffer(answer)[:]) == _UNANSWERED else str(uuid.hex())

    def identity(self) -> tuple[list[str], str]:
        if self.is_angle():
            return [], ""
        count = min(self.state(_NUM_DEVICE_UUIDS), 32)
        devices = [self._uuid("glGetUnsignedBytei_vEXT", _DEVICE_UUID, index) for index in range(count)]
        return [uuid for uuid in devices if uuid], self._uuid("glGetUnsignedBytevEXT", _DRIVER_UUID)


class SetMemoryParameter(GlCall):
    def read(self) -> bool:
        name, value = unsigned(self.args[0]), value_at("int32_t", self.args[2])
        if unsigned(self.args[1]) == _DEDICATED and value is not None:
            if (memory := self.context.find(GlMemory, name)) is None:
                keep(self, memory := GlMemory(), name)
            if memory.source is None:  # it cannot be changed afterwards
                memory.is_dedicated = bool(value)
        return False


class ImportMemory(GlCall, Importing):
    dedication = "GL_DEDICATED_MEMORY_OBJECT_EXT before the import"

    def read(self) -> bool:
        """GL has no result, so an import that it must refuse is told beforehand."""
        name, size, handle_type, fd = self.args[:4]
        if unsigned(handle_type) != _OPAQUE_FD or not self.has("GL_EXT_memory_object_fd"):
            return False
        self.created = memory = GlMemory()
        memory.handle, memory.size = unsigned(name), size
        if (earlier := self.context.find(GlMemory, memory.handle)) is not None:
            memory.is_dedicated = earlier.is_dedicated
        describe_import(self, memory, OPAQUE_MEMORY, signed(fd))
        return True

    def outcome(self, returned: int) -> int | None:
        """The question also waits for a driver that makes its calls on another thread."""
        return self.created.handle if self.is_true("glIsMemoryObjectEXT", self.created.handle) else None


class ImportSemaphore(GlCall, Importing):
    def read(self) -> bool:
        name, handle_type, fd = self.args[:3]
        if unsigned(handle_type) != _OPAQUE_FD or not self.has("GL_EXT_semaphore_fd"):
            return False
        self.created = semaphore = GlSemaphore()
        semaphore.handle = unsigned(name)
        self.is_timeline = None if self.has("GL_NV_timeline_semaphore") else False
        facts = describe_import(self, semaphore, OPAQUE_SEMAPHORE, signed(fd)).facts
        semaphore.timeline = bool(facts.timeline) if facts else self.is_timeline is None
        return True

    def outcome(self, returned: int) -> int | None:
        return self.created.handle if self.is_true("glIsSemaphoreEXT", self.created.handle) else None


def _finds_memory(call: Placing, name: int, offset: int) -> bool:
    memory = call.context.find(GlMemory, unsigned(name))
    if memory is None or memory.source is None:
        return False
    call.memory, call.offset, call.operation = memory, offset, memory.source
    return True


class BufferStorage(GlCall, Placing):
    def read(self) -> bool:
        self.size = self.args[1]
        if self.size >> 63 or not _finds_memory(self, self.args[2], self.args[3]):
            return False
        self.name = unsigned(self.args[0]) if "Named" in self.command else self.bound_buffer(self.args[0])
        return True


class TextureStorage(GlCall, PlacingImage):
    """All ten commands: a texture or a target, levels or samples, a format, the sizes, and then the memory."""

    subject = "the texture"
    name = 0

    def read(self) -> bool:
        dimensions, is_multisample = int(self.command.partition("Mem")[2][0]), "Multisample" in self.command
        first, count, internal_format, *rest = self.args
        sizes = [signed(size) for size in rest[:dimensions]]
        if (
            not _finds_memory(self, *rest[dimensions + is_multisample :][:2])
            or min(signed(count), *sizes) < 1
        ):
            return False
        self.levels, self.samples = (1, signed(count)) if is_multisample else (signed(count), 1)
        self.format = formats.of_gl(unsigned(internal_format))
        if not (kinds := self._find_texture(unsigned(first))):
            return False
        self.forms = [_form(kind, sizes) for kind in kinds if kind == _PLAIN or dimensions > 1]
        self.size = least_size(self) if self.forms else 0
        return bool(self.forms)

    def _note_tiling(self, function: str, texture: int) -> None:
        if not self.is_angle():
            self.tiling = _TILINGS.get(self.integer(function, texture, _TEXTURE_TILING, otherwise=-1))

    def _find_texture(self, first: int) -> tuple[int, ...]:
        """Returns what kinds it may be of. Some drivers refuse to name a texture's target."""
        if self.command.startswith("glTexture"):
            if not self.is_true("glIsTexture", first):
                return ()
            self.name = first
            if self.has("GL_ARB_direct_state_access"):
                self._note_tiling("glGetTextureParameteriv", first)
            return (_PLAIN, _LAYERED, _CUBE) if self.command.endswith("2DEXT") else (_PLAIN, _LAYERED)
        if first not in TARGETS:
            return ()
        binding, kind = TARGETS[first]
        self.name = self.state(binding)
        self._note_tiling("glGetTexParameteriv", first)
        return (kind,)


def _form(kind: int, sizes: list[int]) -> tuple[tuple[int, int, int], int]:
    width, height, depth = [*(sizes[:-1] if kind == _LAYERED else sizes), 1, 1][:3]
    return (width, height, depth), sizes[-1] if kind == _LAYERED else 6 if kind == _CUBE else 1


class Delete(GlCall, Deleting):
    def read(self) -> bool:
        kind = GlMemory if "Memory" in self.command else GlSemaphore
        self.deleted = [record for record in self.listed(kind, *self.args[:2]) if record]
        return bool(self.deleted)
