"""An instance's strict driver: the way in from its hooks, and from findings that it may have caused."""

from __future__ import annotations

from types import GeneratorType
from typing import Any

from vkgate.log.settings import Settings
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.reporting.call import Call
from vkgate.runtime.reporting.log_writer import Log
from vkgate.runtime.reporting.violation import Violation
from vkgate.runtime.strict import hooks
from vkgate.runtime.strict.state import Asking, Strict
from vkgate.runtime.system.bridge import address_of, ffi, lib, load

_BEFORE, _AFTER = lib.VKGATE_BEFORE_DRIVER, lib.VKGATE_AFTER_DRIVER
# With these, others can see a submit end although it signals no semaphore.
_SHOWING_ENDS = {
    "VK_KHR_external_fence_fd",
    "VK_KHR_external_fence_win32",
    "VK_KHR_win32_keyed_mutex",
    "VK_NV_win32_keyed_mutex",
}


class StrictDriver:
    def __init__(self, settings: Settings, log: Log) -> None:
        self._strict = Strict(settings, log)
        self._asking: dict[int, Asking[int | None]] = {}  # by the call's address

    def answer(self, call: Any) -> bool:
        """True if C is to call the driver as asked, and come back."""
        address = address_of(call)
        if (step := call.step) not in (_BEFORE, _AFTER):
            return self._resume(address, call, self._asking.pop(address), call.asked_result)
        function = (hooks.AFTER if step == _AFTER else hooks.BEFORE)[ffi.string(call.command)]
        outcome = function(self._strict, call)
        if isinstance(outcome, GeneratorType):
            return self._resume(address, call, outcome, None)
        if outcome is not None:
            call.is_answered, call.result = True, outcome
        return False

    def _resume(self, address: int, call: Any, asking: Asking[int | None], result: Any) -> bool:
        try:
            command, *arguments = asking.send(result)
        except StopIteration as end:
            if end.value is not None:
                call.is_answered, call.result = True, end.value
            return False
        call.asked, call.asked_args = f"{command}".encode(), arguments
        self._asking[address] = asking
        return True

    def slow_down(self, device: DeviceInfo, queue: int) -> None:
        """The submit that is on its way to that queue uses a shared payload."""
        if "slow_work" in self._strict.answers.kinds and (below := self._strict.device_of(device.handle)):
            below.slow_work.expect(queue, not _SHOWING_ENDS.isdisjoint(device.extensions))

    def explain(self, violation: Violation, call: Call | None) -> None:
        """Adds to a finding that the real driver's answers would not have led to."""
        blame = load("vkgate.runtime.strict.blame")
        found = blame.ignored_answer(self._strict, violation, call, self._strict.has_failed_imports)
        if found and found.kind in self._strict.answers.kinds:
            violation.extra["strict_answer"] = found.kind
            violation.message = f"{violation.message.removesuffix('.')}. {found.remark}"
