"""The words for what goes wrong in a hand-over."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from vkgate.runtime.hand_overs.actions import ACQUIRE, IMPORT, LOAD, READ, RELEASE, WRITE
from vkgate.runtime.hand_overs.events import IMPORTED
from vkgate.runtime.hand_overs.findings import Discarded, Finding, NotAcquired, NotReleased, Race, WrongLayout
from vkgate.runtime.hand_overs.records import Moment
from vkgate.runtime.reporting.enumerants import name_of
from vkgate.runtime.reporting.problem import Problem, finding

Namer: TypeAlias = Callable[[Moment], str]  # as in "process 7 (player) in vkCmdCopyImage at main.c:12"

_FAMILY = "VK_QUEUE_FAMILY_EXTERNAL or VK_QUEUE_FAMILY_FOREIGN_EXT"
_DONE = {READ: "read", LOAD: "loaded", WRITE: "written"}


def layout_name(layout: int) -> str:
    return name_of("VkImageLayout", layout)


def _done(moment: Moment) -> str:
    if moment.action in _DONE:
        return _DONE[moment.action]
    return f"moved to {layout_name(moment.new_layout)}" if moment.new_layout else "given another layout"


def _reading(found: Finding) -> str:
    if found.command.action in (READ, LOAD):
        return _done(found.moment)
    return f"{_done(found.moment)} to be read" if found.moment.new_layout else "left to be read"


def _problem(found: Finding, text: str) -> Problem:
    """The other side's command has other parameters, so its resource is named by kind."""
    if found.blames_cause:
        return Problem("", f"the {'image' if found.subject.levels else 'buffer'} {text}")
    return Problem(found.command.field, text)


@finding(
    "VKGATE-race",
    partial="A warning if an access is known only from a descriptor. Not once a host may have seen the first end.",
)
def race(found: Race, name: Namer) -> Problem:
    """Two processes, instances or APIs touch the same contents, one writes, and nothing orders them."""
    first, second = _done(found.cause), _done(found.moment)
    if found.signal is None:
        text = f"is {first} by work that may still be running when it is {second} by {name(found.moment)}"
        advice = "Signal a shared semaphore that the other side waits on, or wait for the work before handing it over"
        return _problem(found, f"{text}: no wait and no shared signal follows that work. {advice}")
    text = f"is {second}, and nothing orders that after it is {first} by {name(found.cause)}"
    return _problem(found, f"{text}. Wait first for the signal of {name(found.signal)}")


@finding(
    "VKGATE-not-acquired",
    severity="warning",
    partial="Not if an unseen write may have replaced the contents. For a buffer, only after a device wrote it.",
)
def not_acquired(found: NotAcquired, name: Namer) -> Problem:
    """Shared contents are read while they are released, or owned elsewhere."""
    why = "it belongs to another side"
    if found.cause is not None and found.cause is not found.moment:
        done = {IMPORT: "imported", RELEASE: "released"}.get(
            found.cause.action, "last used, and not released,"
        )
        why = f"it was {done} by {name(found.cause)}"
    advice = f"Acquire it first, with a barrier whose srcQueueFamilyIndex is {_FAMILY}"
    return _problem(found, f"is {_reading(found)} without an acquire; {why}. {advice}")


@finding(
    "VKGATE-not-released",
    severity="warning",
    partial="Of another side, only if every side that has the memory runs under vkgate.",
)
def not_released(found: NotReleased, name: Namer) -> Problem:
    """Shared contents are acquired, and their last owner is known not to have released them."""
    owner = name(found.cause)
    advice = f"End each turn with a barrier whose dstQueueFamilyIndex is {_FAMILY}"
    if " in gl" in owner:
        advice = "End each of GL's turns by naming the texture in glSignalSemaphoreEXT"
    used = "acquired" if found.cause.action == ACQUIRE else "last used"
    if not found.blames_cause:
        return _problem(found, f"is acquired, but it was {used} by {owner}, and not released since. {advice}")
    taken = "acquired" if found.command.action == ACQUIRE else _reading(found)
    text = f"is {used} here, and not released before it is {taken} by {name(found.moment)}"
    return _problem(found, f"{text}. {advice}")


@finding(
    "VKGATE-contents-discarded",
    severity="warning",
    partial="Not if an unseen write may have replaced them. After a partial write, only a copy counts as a read.",
)
def contents_discarded(found: Discarded, name: Namer) -> Problem:
    """Contents that came from outside go through VK_IMAGE_LAYOUT_UNDEFINED, and are then read."""
    moved = "moved out of VK_IMAGE_LAYOUT_UNDEFINED"
    advice = "Give the layout that it was left in as the old one"
    if found.is_unacquired:
        advice += f", and make that barrier an acquire, whose srcQueueFamilyIndex is {_FAMILY}"
    if found.blames_cause:
        text = f"is {moved}, which discards contents that are then {_reading(found)} by {name(found.moment)}"
    else:
        text = f"is {_reading(found)}, but its shared contents were discarded: it was {moved} by {name(found.cause)}"
    return _problem(found, f"{text}. {advice}")


@finding(
    "VKGATE-layout-differs",
    severity="warning",
    partial="Against another side's layout, only if every side that has the memory runs under vkgate.",
)
def layout_differs(found: WrongLayout, name: Namer) -> Problem:
    """An acquire names a layout that the release did not, or a use names one that the image is not in."""
    command, cause = found.command, found.cause
    named = f"is {'acquired from' if command.action == ACQUIRE else 'said to be in'} {layout_name(command.layout or 0)}"
    if not found.layout or cause is None:
        whose = "neither its exporter nor a barrier here" if found.subject.traits & IMPORTED else "no barrier"
        return _problem(found, f"{named}, but {whose} has given it a layout. Let one cover all that is used")
    is_released = cause.action == RELEASE
    left = f"{'released' if is_released else 'left'} in {layout_name(found.layout)}"
    advice = "Send the layout along with the image" if is_released else "Name that, or add a barrier"
    return _problem(found, f"{named}, but it was {left} by {name(cause)}. {advice}")


DESCRIBE: dict[type, Callable[..., Problem]] = {
    Race: race,
    NotAcquired: not_acquired,
    NotReleased: not_released,
    Discarded: contents_discarded,
    WrongLayout: layout_differs,
}
