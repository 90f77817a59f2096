"""Tells the layer's own descriptors from whatever a host has since put on their numbers, in one cheap call.

A mark is the signal that an open file description would raise for asynchronous I/O. None is ever sent, as that
also takes an owner and O_ASYNC. glibc keeps signal 32 to itself, so no program asks for it.
"""

from vkgate.runtime.system.bridge import lib

KEPT_FILE = 32
READ = lib.F_GETSIG  # the fcntl command that returns a descriptor's mark


def put(fd: int) -> bool:
    lib.fcntl(fd, lib.F_SETSIG, KEPT_FILE)
    return bool(lib.fcntl(fd, READ, 0) == KEPT_FILE)
