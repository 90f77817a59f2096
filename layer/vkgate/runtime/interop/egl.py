"""EGL's dma-buf images and native fences. An image only borrows its descriptors, and a fence takes its own."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.checks.declare import finish
from vkgate.runtime.interop import formats
from vkgate.runtime.interop.calls import Deleting, ForeignCall, Importing, signed, unsigned, value_at
from vkgate.runtime.interop.gl_work import queues, syncs
from vkgate.runtime.interop.records import EglImage, EglSync
from vkgate.runtime.interop.steps import context_may_end, describe_import, export, keep, note_borrowed
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.image_description import LINEAR, ImageDescription
from vkgate.runtime.objects.memory import DMA_BUF
from vkgate.runtime.objects.transfer import Import
from vkgate.runtime.reporting.call import afterwards
from vkgate.runtime.system.bridge import array, ffi

_NONE, _HEIGHT, _WIDTH, _FOURCC, _FENCE_FD = 0x3038, 0x3056, 0x3057, 0x3271, 0x3145
_PLANE_FDS = (0x3272, 0x3275, 0x3278, 0x3440)  # each is followed by the plane's offset and its pitch
_MODIFIER_LOW, _MODIFIER_HIGH = 0x3443, 0x3444
_NO_MODIFIER = (1 << 56) - 1  # DRM_FORMAT_MOD_INVALID
_MOST_ATTRIBUTES = 64
_NATIVE_FENCE = 0x3144
_SYNC_FD = vk.VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT


class EglCall(ForeignCall):
    api = "EGL"

    def scope(self) -> tuple[str, int]:
        return "EGL", self.args[0]

    def attributes(self, address: int) -> dict[int, int]:
        """Empty if the list cannot be read to its end."""
        ctype, size = ("int32_t", 4) if self.command.endswith("KHR") else ("int64_t", 8)
        found: dict[int, int] = {}
        for place in range(address, address + 2 * size * _MOST_ATTRIBUTES, 2 * size):
            if (key := value_at(ctype, place)) == _NONE:
                return found
            if key is None or (value := value_at(ctype, place + size)) is None:
                break
            found[key] = signed(value)
        return {}


class CreateImage(EglCall):
    command = "eglCreateImage"

    def read(self) -> bool:
        queues.hide_ends_for_good()  # a dma-buf gets the fences of GL's work, which anybody can wait for
        given = self.attributes(self.args[4])
        self.planes: list[tuple[EglImage, Import]] = []
        self.image = image = Image()
        by_fd: dict[int, tuple[EglImage, Import]] = {}
        for key in _PLANE_FDS:
            if not {key, key + 1, key + 2} <= given.keys():
                break
            if (fd := given[key]) not in by_fd:
                by_fd[fd] = (owner := EglImage()), describe_import(self, owner, DMA_BUF, fd)
            self.planes.append(by_fd[fd])
            image.plane_layouts += ((unsigned(given[key + 1]), unsigned(given[key + 2]), 0, 0),)
        modifier = (
            unsigned(given.get(_MODIFIER_LOW, -1)) | unsigned(given.get(_MODIFIER_HIGH, 0xFFFFFF)) << 32
        )
        self.modifier = None if modifier == _NO_MODIFIER else modifier
        # No layout that a driver may assume takes less room than a linear one.
        image.modifiers = (self.modifier or LINEAR,)
        image.format, image.array_layers = formats.of_drm(unsigned(given.get(_FOURCC, 0))), 1
        image.extent = given.get(_WIDTH, 0), given.get(_HEIGHT, 0), 1
        return bool(self.planes) and min(image.extent) > 0


@finish
def note_image(call: CreateImage, result: int, returned: int) -> None:
    if result or not returned:
        return
    (first, _), *others = buffers = list(dict.fromkeys(call.planes))
    keep(call, first, returned)
    first.others = tuple(owner for owner, _ in others)
    for owner, operation in buffers:
        owner.handle, owner.size = returned, operation.dma_buf_size
        note_borrowed(call, operation, owner)


class ExportImage(EglCall):
    command = "eglExportDMABUFImageMESA"

    def read(self) -> bool:
        queues.hide_ends_for_good()
        return True


def _planes_of(call: ExportImage) -> tuple[int, int]:
    """Their number and modifier. The export has just succeeded, so EGL's error stays as it is."""
    fourcc, count, modifiers = ffi.new("int *"), ffi.new("int *"), ffi.new("uint64_t[4]", [_NO_MODIFIER] * 4)
    call.ask("eglExportDMABUFImageQueryMESA", *call.args[:2], fourcc, count, modifiers)
    return min(max(count[0], 1), 4), modifiers[0]


@finish
def note_image_export(call: ExportImage, result: int, returned: int) -> None:
    if result or not unsigned(returned):
        return
    count, modifier = _planes_of(call)
    fds, strides, offsets = (array("int32_t", address, count) or [] for address in call.args[2:5])
    if (owner := call.context.find(EglImage, call.args[1])) is None:
        keep(call, owner := EglImage(), call.args[1])
    if strides and offsets and modifier != _NO_MODIFIER:
        owner.image = ImageDescription(modifier, tuple(zip(offsets, strides, strict=True)), max(offsets) + 1)
    for fd in dict.fromkeys(fds):
        if fd >= 0:  # or else the plane lies in an earlier one's dma-buf
            export(call, owner, DMA_BUF, fd)


class CreateSync(EglCall, Importing):
    fd_field = "EGL_SYNC_NATIVE_FENCE_FD_ANDROID"

    def read(self) -> bool:
        fd = (
            self.attributes(self.args[2]).get(_FENCE_FD, -1)
            if unsigned(self.args[1]) == _NATIVE_FENCE
            else -1
        )
        if fd == -1:
            afterwards(self, lambda call, result, handle: syncs.note_fence(call, handle), self)
            return False
        self.created = EglSync()
        describe_import(self, self.created, _SYNC_FD, fd)
        return True

    def outcome(self, returned: int) -> int | None:
        return returned or None


class ExportSync(EglCall):
    command = "eglDupNativeFenceFDANDROID"

    def read(self) -> bool:
        syncs.hide_fence(self.args[1])
        return True


@finish
def note_sync_export(call: ExportSync, result: int, returned: int) -> None:
    if not result and (fd := signed(returned)) >= 0:
        owner = call.context.find(EglSync, call.args[1]) or EglSync()
        owner.handle = call.args[1]
        export(call, owner, _SYNC_FD, fd)


class Destroy(EglCall, Deleting):
    def read(self) -> bool:
        images, fences = (self.context.records[kind.type_name] for kind in (EglImage, EglSync))
        if self.command == "eglTerminate":
            context_may_end("GL")
            queues.hide_all_ends()
            found = [*images.values(), *fences.values()]
        else:
            found = [(images if "Image" in self.command else fences).get(self.args[1])]
            syncs.forget_fence(self, self.args[1])
        self.deleted = [part for owner in found if owner for part in (owner, *getattr(owner, "others", ()))]
        return bool(self.deleted)
