"""A resource as a list of parts, which are split where commands differ and joined where they agree again."""

from __future__ import annotations

from collections.abc import Sequence

from vkgate.runtime.hand_overs.events import Span
from vkgate.runtime.hand_overs.records import Loss, Moment, Part

MAX_PARTS = 128  # past this, those that were used longest ago become unknown


def within(parts: list[Part], spans: Sequence[Span]) -> list[Part]:
    """Splits the list in place, so that the parts returned make up exactly the spans."""
    if len(parts) == 1 and len(spans) == 1 and spans[0] == (parts[0].start, parts[0].end):
        return parts
    edges = sorted({edge for span in spans for edge in span})
    pieces = []
    for part in parts:
        for edge in edges:
            if part.start < edge < part.end:
                pieces.append(head := part.copy())
                head.end = part.start = edge
        pieces.append(part)
    parts[:] = pieces
    return [part for part in parts if any(start <= part.start < end for start, end in spans)]


def _call(moment: Moment | None) -> object:
    return moment and (moment.origin, moment.action)


def _loss(loss: Loss | None) -> object:
    if loss is None:
        return None
    moments = _call(loss.discard), _call(loss.unacquired), _call(loss.unreleased)
    return loss.side, loss.writer, loss.is_own, loss.redone, loss.was_writable, moments


def _state(part: Part) -> object:
    ownership = part.hold, part.side, part.is_disputed, part.readers, _call(part.moment)
    return ownership, part.layout, part.old_layout, part.contents, part.writer, part.writing, _loss(part.loss)


def _time(part: Part) -> int:
    return part.moment.time if part.moment else 0


def joined(parts: list[Part]) -> list[Part]:
    result, last = parts[:1], _state(parts[0])
    for part in parts[1:]:
        if (state := _state(part)) == last:
            result[-1].end = part.end
            result[-1].moment = min(result[-1], part, key=_time).moment
        else:
            result.append(part)
        last = state
    if len(result) <= MAX_PARTS:
        return result
    for part in sorted(result, key=_time)[: len(result) * 3 // 4]:
        part.reset()
    return joined(result)
