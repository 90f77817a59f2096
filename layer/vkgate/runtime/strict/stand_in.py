"""What an instance has below its layers: the strict driver, the emulation of semaphores, or both."""

from __future__ import annotations

import sys
from typing import Any

from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.strict.notices import say_once
from vkgate.runtime.system.bridge import address_of, ffi, load

_CALL = ffi.typeof("VkgateStrictCall *")
_KINDS = {"binary": 1, "timeline": 2}  # as in layer/native/driver/semaphores/emulation.h


class StandIn:
    def __init__(self, instance: Audience) -> None:
        settings, self._log = instance.settings, instance.log
        self.modes = ffi.new("VkgateModes *", {"fails_imports": bool(settings.fail_imports)})
        self.address = address_of(self.modes)
        if settings.strict_driver or settings.fail_imports:
            instance.strict = load("vkgate.runtime.strict.driver").StrictDriver(settings, self._log)
            self.modes.is_strict = True
        self._strict = instance.strict
        if settings.emulate_semaphores and sys.platform == "win32":
            say_once(self._log, "semaphores are not emulated: the mode needs Linux's descriptors")
        elif settings.emulate_semaphores:
            self.modes.emulates_semaphores = True
            message = "semaphores are emulated where a software driver cannot share them"
            say_once(self._log, message, emulated_semaphores=[])

    def answer(self, frame: Any) -> bool:
        """True if C is to call the driver as asked, and come back."""
        call = ffi.cast(_CALL, frame.args[0])
        if self.modes.emulates_semaphores and ffi.string(call.command) == b"vkCreateDevice":
            self._say_what_is_emulated(call.args[3])
        return self._strict is not None and bool(self._strict.answer(call))

    def _say_what_is_emulated(self, bits: int) -> None:
        if kinds := [kind for kind, bit in _KINDS.items() if bits & bit]:
            message = (
                f"a device's {' and '.join(kinds)} semaphores have emulated descriptors, "
                "which CUDA and a native GL driver cannot import"
            )
            say_once(self._log, message, emulated_semaphores=kinds)
