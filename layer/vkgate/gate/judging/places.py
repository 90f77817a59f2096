"""Gives source lines to the other calls that a violation's message and history name."""

import re

from vkgate.gate.logs.history import Moment
from vkgate.gate.logs.violation import Violation
from vkgate.gate.source.checkout import Checkout
from vkgate.gate.source.frames import Frame
from vkgate.gate.source.libraries import is_language_runtime
from vkgate.gate.source.stacks import Stacks

_PROCESS = re.compile(r"\bprocess (\d{1,10})\b")


def resolve(violation: Violation, stacks: Stacks, checkout: Checkout) -> None:
    """The stacks must have been learnt. A second call changes nothing."""
    if violation.places:
        violation.message = _with_lines(violation, stacks)
        violation.places = {}
    for moment in violation.history:
        if frames := stacks.readable(moment.stack):
            index = _site_index(frames, stacks)
            # A program's barriers often all come from one helper, so its caller tells them apart.
            callers = [frame for frame in stacks.callers(frames, index) if not is_language_runtime(frame)]
            moment.site = site = frames[index]
            moment.place = ", from ".join(
                map(str, [site, *(caller for caller in callers[:1] if caller.line)])
            )
            moment.in_checkout = checkout.holds(site.file)
            moment.code = checkout.line(site.file, site.line) if moment.is_racing else ""
        moment.stack = ()


def _site_index(frames: list[Frame], stacks: Stacks) -> int:
    return 0 if stacks.is_translators(frames) else stacks.site_index(frames)


def _with_lines(violation: Violation, stacks: Stacks) -> str:
    """One label may stand for several calls, as when two processes go through the same wrapper."""
    unused = [moment for moment in violation.history if moment.is_named and moment.stack]
    labels = "|".join(map(re.escape, sorted(violation.places, key=len, reverse=True)))
    message, *rest = re.split(rf" at ({labels})\b", violation.message)
    before = message
    for label, after in zip(rest[::2], rest[1::2], strict=True):
        moment = _meant([moment for moment in unused if moment.place == label], before)
        unused = [other for other in unused if other is not moment]
        frames = stacks.readable(moment.stack if moment else violation.places[label])
        message += f" at {frames[_site_index(frames, stacks)] if frames else label}{after}"
        before = after
    return message


def _meant(moments: list[Moment], words: str) -> Moment | None:
    """The one that best fits the words before a place: `process PID (name) in vkCommand`."""
    pids = _PROCESS.findall(words)[-1:]
    return max(moments, key=lambda it: ([str(it.pid)] == pids, words.endswith(it.command)), default=None)
