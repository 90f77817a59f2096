"""The calls by which a host, or another context, learns that a context's work is over."""

from __future__ import annotations

from vkgate.runtime.interop.calls import ForeignCall, unsigned, value_at
from vkgate.runtime.interop.gl import FENCE
from vkgate.runtime.interop.gl_work.queues import (
    GlQueue,
    WorkCall,
    give_up_order,
    hide_all_ends,
    known_queue,
)
from vkgate.runtime.interop.records import GlSemaphore, contexts
from vkgate.runtime.interop.steps import context_may_end
from vkgate.runtime.payloads.hand_overs.transaction import Transaction
from vkgate.runtime.reporting.call import afterwards
from vkgate.runtime.system import process

_MOST_FENCES = 1024
_WAIT_IS_OVER = {0x911A, 0x911C, 0x30F6}  # GL's ALREADY_SIGNALED and CONDITION_SATISFIED, and EGL's
_SIGNALED = {0x9114: 0x9119, 0x30F1: 0x30F2}  # by GL's and EGL's SYNC_STATUS

_fences: dict[int, tuple[GlQueue, int]] = {}  # the last batch before each, until that is known to be over
process.after_fork(_fences.clear)


def note_fence(call: ForeignCall, handle: int) -> None:
    """The call has put a fence behind the current context's work."""
    if (queue := known_queue(call.native)) is None:
        if not call.native.gl:
            hide_all_ends()
    elif handle and queue.screen.has_work:
        for oldest in list(_fences)[:1] if len(_fences) >= _MOST_FENCES else ():
            hide_fence(oldest)
            forget_fence(call, oldest)
        if handle not in _fences:
            call.native.mark(FENCE, 0, handle, 1)
        _fences[handle] = queue, queue.number
        queue.forget_told()


def hide_fence(handle: int) -> None:
    """It can be waited for out of sight."""
    if fence := _fences.get(handle):
        fence[0].hide_end(fence[1])


def forget_fence(call: ForeignCall, handle: int) -> None:
    if _fences.pop(handle, None):
        call.native.mark(FENCE, 0, handle, -1)


def give_up() -> None:
    """GL has waited or signalled in a way that is not followed, perhaps on any of its semaphores."""
    give_up_order()
    for context in list(contexts.values()):
        with Transaction(context.instance) as transaction:
            for semaphore in list(context.records[GlSemaphore.type_name].values()):
                if semaphore.holding is not None:
                    transaction.distrust(semaphore.holding)


class MayTellHost(WorkCall):
    def read(self) -> bool:
        if (queue := self.find_queue()) is None:
            hide_all_ends()
        else:
            queue.hide_end()
        return False


class MapInAnotherApi(WorkCall):
    """CUDA, HIP or OpenCL takes a GL object, and its work then follows that of the object's context."""

    def read(self) -> bool:
        hide_all_ends()
        return False


class DestroyContext(WorkCall):
    def read(self) -> bool:
        context_may_end(self.api)
        hide_all_ends()
        return False


class OrderUnseen(WorkCall):
    def read(self) -> bool:
        give_up()
        return False


class Finish(WorkCall):
    def read(self) -> bool:
        if (queue := self.find_queue()) is None:
            hide_all_ends()
        else:
            queue.finish_after(self)
        return False


class MakeFence(WorkCall):
    def read(self) -> bool:
        afterwards(self, lambda call, result, handle: note_fence(call, handle), self)
        return False


class FenceCall(WorkCall):
    def read(self) -> bool:
        self.handle, *self.rest = self.args[self.command.startswith("egl") :]
        if fence := _fences.get(self.handle):
            self.source, self.number = fence
            self.use_fence()
        return False

    def use_fence(self) -> None:
        raise NotImplementedError


class DeleteFence(FenceCall):
    def use_fence(self) -> None:
        forget_fence(self, self.handle)


class WaitOnHost(FenceCall):
    def use_fence(self) -> None:
        afterwards(self, WaitOnHost._end, self)

    def _end(self, result: int, returned: int) -> None:
        if self.has_signalled(returned):
            self.source.finish(self, self.number)
            if _fences.get(self.handle) == (self.source, self.number):
                forget_fence(self, self.handle)

    def has_signalled(self, returned: int) -> bool:
        return unsigned(returned) in _WAIT_IS_OVER


class PollFence(WaitOnHost):
    def has_signalled(self, returned: int) -> bool:
        wanted, answer = (
            _SIGNALED.get(unsigned(self.rest[0])),
            self.rest[1 if self.command.startswith("egl") else 3],
        )
        return wanted is not None and value_at("int32_t", answer) == wanted


class WaitInContext(FenceCall):
    def use_fence(self) -> None:
        if (queue := self.find_queue()) is None:
            give_up_order()
        elif queue is not self.source:
            with Transaction(self.context.instance) as transaction:
                work = queue.begin(transaction, self)
                work.after = {self.source.key: self.number}
                queue.submit(transaction, work, [])
            queue.forget_told()
