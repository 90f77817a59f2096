"""The drivers that a test can choose. Each is a set of environment variables."""

import ctypes
import functools
import os

from harness import build, paths, vk

REAL_DRIVERS = ("lavapipe", "swiftshader")
TEST_DRIVER = "test-driver"
MISUSE_PREFIX = "test driver misused: "


@functools.cache
def manifest(driver):
    finders = {
        "lavapipe": paths.lavapipe,
        "swiftshader": paths.swiftshader,
        TEST_DRIVER: build.driver_manifest,
    }
    return finders[driver]()


def driver_environment(driver, **capabilities):
    """`capabilities` are the test driver's settings, which tests/driver/settings.c lists.

    With no driver named, the loader finds its own, as it must on Windows.
    """
    if capabilities and driver in REAL_DRIVERS:
        raise ValueError(f"only the test driver has settings, not {driver}")
    variables = (
        dict.fromkeys(("VK_ICD_FILENAMES", "VK_DRIVER_FILES"), str(manifest(driver))) if driver else {}
    )
    if capabilities or driver:
        variables["TEST_DRIVER_SETTINGS"] = " ".join(f"{k}={_words(v)}" for k, v in capabilities.items())
    return variables


def _words(value):
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_words, value))
    return value if isinstance(value, str) else str(int(value))


class Controls:
    """Steers the test driver in this process."""

    def __init__(self, library=None):
        self._library = ctypes.CDLL(os.fspath(library or manifest(TEST_DRIVER).with_suffix(".so")))
        self._failing = set()

    def fail_next(self, command, result=vk.VK_ERROR_OUT_OF_HOST_MEMORY):
        assert self._library.test_driver_fail_next(command.encode(), result), f"the driver has no {command}"
        self._failing.add(command)

    def cancel_failures(self):
        """A failure that no call met must not hit the next test."""
        while self._failing:
            self._library.test_driver_fail_next(self._failing.pop().encode(), vk.VK_SUCCESS)

    def calls(self, command):
        """How often the command has reached the driver since the process began."""
        count = self._library.test_driver_calls(command.encode())
        assert count >= 0, f"the driver has no {command}"
        return count

    def take_misuse(self):
        text = ctypes.create_string_buffer(256)
        self._library.test_driver_take_misuse(text)
        return text.value.decode()
