"""Locks for state that several of the application's threads change."""

from _thread import LockType, allocate_lock

from vkgate.system import process


def fork_safe_lock() -> LockType:
    """It is free in a forked child, where the thread that held it does not exist."""
    lock = allocate_lock()
    process.after_fork(lambda: lock.release() if lock.locked() else None)
    return lock
