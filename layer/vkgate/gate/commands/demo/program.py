"""A renderer that hands a frame to a compositor in another process, with five bugs."""

import contextlib
import os
import subprocess
import sys
from ctypes import c_uint64

from vkgate.gate.commands.demo.gpu import GENERAL, OURS, OUTSIDE, SIDE, UNDEFINED, Gpu

WIDTH, HEIGHT, ROW_ALIGNMENT = 120, 128, 512
CURSOR, ICON = 0, 32768  # the offsets of two images in the frame's memory


def draw(gpu: Gpu, image: c_uint64) -> None:
    with gpu.commands():
        gpu.barrier(image, UNDEFINED, GENERAL)
        gpu.clear(image)
        gpu.barrier(image, GENERAL, GENERAL, OURS, OUTSIDE)


def show(gpu: Gpu, image: c_uint64, layout: int, screen: c_uint64) -> None:
    with gpu.commands():
        gpu.barrier(image, layout, GENERAL, OUTSIDE, OURS)
        gpu.copy(image, screen)
    gpu.wait()


def render() -> None:
    with Gpu() as gpu:
        size = HEIGHT * ROW_ALIGNMENT
        private = gpu.allocate(size)
        gpu.export_fd(private)  # bug: it was not allocated to be exported
        gpu.free(private)

        frame = gpu.allocate(size, exportable=True)
        fd = gpu.export_fd(frame)
        with gpu.image(frame, SIDE, CURSOR) as cursor, gpu.image(frame, SIDE, ICON) as icon:
            draw(gpu, cursor)
            gpu.wait()
            draw(gpu, icon)  # bug: nothing waits for this before the compositor reads it
            subprocess.run([sys.executable, __file__, str(fd)], pass_fds=[fd], check=True)
            gpu.wait()

        preview = gpu.import_fd(fd, size)
        with contextlib.suppress(OSError):  # as C programs ignore what close() returns
            os.close(fd)  # bug: the import gave it to the driver
        gpu.free(preview)
        gpu.free(frame)


def composite(fd: int) -> None:
    with Gpu() as gpu:
        memory = gpu.import_fd(os.dup(fd), HEIGHT * ROW_ALIGNMENT)
        with (
            gpu.image(memory, SIDE, CURSOR) as cursor,
            gpu.image(memory, SIDE, ICON) as icon,
            gpu.screen() as screen,
        ):
            show(gpu, cursor, UNDEFINED, screen)  # bug: this layout throws the picture away
            show(gpu, icon, GENERAL, screen)
        gpu.free(memory)

        frame = gpu.import_fd(fd, WIDTH * HEIGHT * 4)  # bug: the renderer pads its rows
        if frame:
            gpu.free(frame)
        else:
            os.close(fd)


if __name__ == "__main__":
    composite(int(sys.argv[1])) if sys.argv[1:] else render()
