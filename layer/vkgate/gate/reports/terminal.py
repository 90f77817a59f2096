"""The summary that `run` and `report` print."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from typing import TextIO

from vkgate.gate.judging.verdict import Status, Verdict
from vkgate.gate.reports import details
from vkgate.log.text import inert as inert

_MOST_LISTED = 100
_COLOURS = {"error": "1;31", "warning": "1;33", "good": "1;32", "heading": "1"}


def write(stream: TextIO | None, text: str) -> None:
    """A closed pipe or a narrow encoding must not change the exit status."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        with open(os.devnull, "wb") as nowhere:  # or Python's own flush at exit fails too
            os.dup2(nowhere.fileno(), stream.fileno())


def show(verdict: Verdict, stream: TextIO | None) -> None:
    coloured = _is_terminal(stream) and not os.environ.get("NO_COLOR")

    def paint(text: str, style: str) -> str:
        return f"\x1b[{_COLOURS[style]}m{text}\x1b[0m" if coloured else text

    lines: list[str] = []
    new = verdict.new + verdict.in_libraries
    for finding in new[:_MOST_LISTED]:
        is_new = finding.state == "new"
        kind = (
            paint(finding.severity, finding.severity)
            if is_new
            else paint(f"library {finding.severity}", "heading")
        )
        lines.append(f"{kind} {inert(details.title(finding))}")
        lines += [*(f"    {inert(line)}" for line in details.body(finding)), ""]
    if len(new) > _MOST_LISTED:
        lines += [f"... and {len(new) - _MOST_LISTED:,} more; --html and --junit list them all", ""]
    for heading, items in (
        ("In the baseline but not seen, so fixed or not run:", verdict.fixed),
        ("Unused suppressions:", verdict.unused_suppressions),
    ):
        if items:
            lines += [paint(heading, "heading"), *(f"    {inert(item)}" for item in items), ""]
    lines += [f"vkgate: notice: {inert(notice)}" for notice in verdict.aggregate.notices]
    lines += [f"vkgate: {inert(note)}" for note in verdict.notes]
    lines += [f"vkgate: {paint(title, 'error')}: {inert(reason)}" for title, reason in verdict.troubles]
    if verdict.aggregate.processes:
        lines.append(f"vkgate: checked {verdict.coverage}")
    hand_overs = verdict.aggregate.hand_overs.lines
    lines += [f"{'    ' if number else 'vkgate: '}{inert(line)}" for number, line in enumerate(hand_overs)]
    lines.append(f"vkgate: saw {verdict.aggregate.handles}")
    lines += [f"    {inert(line)}" for line in verdict.aggregate.handles.by_type]
    headline = paint(verdict.headline.upper(), "good" if verdict.status is Status.PASSED else "error")
    lines.append(f"vkgate: {headline}: {verdict.totals}")
    write(stream, "\n".join(lines) + "\n")


@contextlib.contextmanager
def progress(stream: TextIO | None) -> Iterator[Callable[[str], None]]:
    """Gives a function that rewrites one line, on a terminal only. The line is wiped at the end."""
    width = 0

    def update(text: str) -> None:
        nonlocal width
        if stream and stream.isatty():
            write(stream, f"\r{text:{width}}\r")
            width = len(text)

    try:
        yield update
    finally:
        if width:
            update("")


def _is_terminal(stream: TextIO | None) -> bool:
    # The old Windows console prints escape sequences as they are; newer terminals announce themselves.
    knows_colour = sys.platform != "win32" or "WT_SESSION" in os.environ or "TERM" in os.environ
    return stream is not None and stream.isatty() and knows_colour and os.environ.get("TERM") != "dumb"
