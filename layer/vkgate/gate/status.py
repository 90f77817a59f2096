"""The exit statuses of every command."""

from enum import IntEnum


class Status(IntEnum):
    PASSED = 0
    VIOLATIONS = 1
    BAD_USAGE = 2
    NOT_VALIDATED = 3
    PROGRAM_FAILED = 4
