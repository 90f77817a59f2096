"""Counts the hand-overs that a process judged, and those that it could not, so that the gate can say so."""

from __future__ import annotations

from vkgate.runtime.reporting.log_writer import Log

_EXACT = 32  # so that a small `require:` can be met by a process that is killed, or still runs


def count_hand_over(log: Log, reason: str = "") -> None:
    """`reason` is why it was not judged: one of a few fixed phrases, such as "the other side is not watched"."""
    if not reason:
        log.judged += 1
        if log.judged <= _EXACT:
            log.write_counts()
    elif reason in log.unjudged:
        log.unjudged[reason] += 1
    else:
        log.unjudged[reason] = 1
        log.write_counts()  # no reason is lost with a process that is killed
    log.note_progress()
