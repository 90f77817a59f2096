"""Gives back the methods that `vkgate.state.queues` was released with, and that the layer no longer uses."""

from vkgate.runtime.objects.queue import Batch, Payload

_arrive_at = Payload.arrive_at


def _settle(self: Batch, seen: bool) -> None:
    self.escape()
    if seen:
        self.complete()


def _follow(self: Batch, other: Batch) -> None:
    self.after += (other,)
    self.is_held = not self.place()


def _await_value(self: Batch, payload: Payload, value: int) -> None:
    self.timelines += ((payload, value),)
    self.is_held = not self.place()


def _arrive(self: Payload, value: int, seen: bool | None = None) -> None:
    for batch in self.signallers(value) or () if seen is not None else ():
        _settle(batch, bool(seen))
    if seen is not False:
        _arrive_at(self, value)


_METHODS: list[tuple[type, str, object]] = [
    (Batch, "settle", _settle),
    (Batch, "follow", _follow),
    (Batch, "await_value", _await_value),
    (Payload, "settle_all", Payload.escape),
    (Payload, "arrive_at", _arrive),
]
for _class, _name, _method in _METHODS:
    setattr(_class, _name, _method)
