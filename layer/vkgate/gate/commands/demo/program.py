"""A renderer that hands a frame to a compositor in another process, with four bugs."""

import contextlib
import os
import subprocess
import sys

from vkgate.gate.commands.demo.gpu import GENERAL, OURS, OUTSIDE, SAMPLED, UNDEFINED, Gpu

WIDTH, HEIGHT, ROW_ALIGNMENT = 120, 128, 512
SIDE = 32  # of the cursor, which lies in the same memory


def render() -> None:
    with Gpu() as gpu:
        size = HEIGHT * ROW_ALIGNMENT
        private = gpu.allocate(size)
        gpu.export_fd(private)  # bug: it was not allocated to be exported
        gpu.free(private)

        frame = gpu.allocate(size, exportable=True)
        fd = gpu.export_fd(frame)
        with gpu.image(frame, SIDE) as cursor, gpu.commands():
            gpu.barrier(cursor, UNDEFINED, GENERAL)
            gpu.clear(cursor)
            gpu.barrier(cursor, GENERAL, SAMPLED, OURS, OUTSIDE)
        subprocess.run([sys.executable, "-m", __spec__.name, str(fd)], pass_fds=[fd], check=True)

        preview = gpu.import_fd(fd, size)
        with contextlib.suppress(OSError):  # as C programs ignore what close() returns
            os.close(fd)  # bug: the import gave it to the driver
        gpu.free(preview)
        gpu.free(frame)


def composite(fd: int) -> None:
    with Gpu() as gpu:
        memory = gpu.import_fd(os.dup(fd), HEIGHT * ROW_ALIGNMENT)
        with gpu.image(memory, SIDE) as cursor, gpu.commands():
            gpu.barrier(cursor, UNDEFINED, SAMPLED, OUTSIDE, OURS)  # bug: this throws the picture away
        gpu.free(memory)

        frame = gpu.import_fd(fd, WIDTH * HEIGHT * 4)  # bug: the renderer pads its rows
        if frame:
            gpu.free(frame)
        else:
            os.close(fd)


if __name__ == "__main__":
    composite(int(sys.argv[1])) if sys.argv[1:] else render()
