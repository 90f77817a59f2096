"""What an importer has placed in a block of memory, where only later events can tell whether that was a mistake.

A texture may come before Vulkan's image in a shared heap, and one image may be imported twice. Either is a
forgotten offset if the exporter has a like resource in the block that the importer has left out. That is decided
when the contents are first relied on, or else when the placement or the process ends.
"""

from __future__ import annotations

from vkgate.runtime.hand_overs.descriptions import ExportedImages
from vkgate.runtime.interop.calls import Placing, PlacingImage
from vkgate.runtime.interop.images import difference, exporter_of
from vkgate.runtime.interop.records import contexts
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.transfer import Watcher, watchers
from vkgate.runtime.reporting.call import REPORTED
from vkgate.runtime.reporting.delivery import report_past
from vkgate.runtime.reporting.problem import Problem, finding, findings
from vkgate.runtime.reporting.record import Record
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.reporting.violation import Violation
from vkgate.runtime.system import process

_MOST_PLACEMENTS = 256  # in one block; nothing is said of a fuller one
_MOST_IDLE_BLOCKS = 256


class Placement:
    def __init__(self, call: Placing, owner: Record) -> None:
        self.call, self.owner, self.site = call, owner, site_of(call.frame, False)
        self.start, self.end = call.offset, call.offset + call.size
        self.rival: Placement | None = None  # an earlier one over the same bytes, in another import
        self.is_open = not call.verdict & REPORTED


class Block:
    """One payload, in all of a context's imports of it."""

    def __init__(self) -> None:
        self.live: list[Placement] = []
        self.taken: set[tuple[int, int]] = set()  # by any placement so far

    def left_out(self, call: Placing, exporter: ExportedImages) -> list[int]:
        """The offsets of the exporter's resources that are like this one, and have no placement."""
        if isinstance(call, PlacingImage):
            shapes = exporter.live + exporter.gone
            spans = [shape[:2] for shape in shapes if (shape[3], shape[5]) in call.forms]
        else:
            spans = [*exporter.buffers, *(shape[:2] for shape in exporter.live)]
            spans = [(start, end) for start, end in spans if end - start >= call.size]
        taken = list(self.taken)
        return sorted(
            start for start, end in spans if not any(low < end and start < high for low, high in taken)
        )


def note(call: Placing, owner: Record) -> None:
    """`owner` is what the program deletes to end the placement."""
    facts, blocks = call.operation.facts, call.context.blocks
    if facts is None or not facts.is_vulkans or facts.dedicated:
        return
    if len(blocks) > _MOST_IDLE_BLOCKS:
        call.context.blocks = blocks = {
            payload: block for payload, block in list(blocks.items()) if block.live
        }
    block: Block = blocks.setdefault(call.operation.payload, Block())
    if max(len(block.live), len(block.taken)) >= _MOST_PLACEMENTS:
        block.live, block.taken = [], {(0, 1 << 64)}
    placement = Placement(call, owner)
    for other in block.live:
        if (
            other.call.memory is not call.memory
            and other.start < placement.end
            and placement.start < other.end
        ):
            placement.rival = other
            break
    block.taken.add((placement.start, placement.end))
    block.live = [*block.live, placement]
    for earlier in block.live:  # while the exporter still has the image that it matches
        if earlier.is_open and earlier.rival is None and _has_its_image(earlier.call):
            earlier.is_open = False


def _has_its_image(call: Placing) -> bool:
    if not isinstance(call, PlacingImage):
        return True
    exporter = exporter_of(call)
    has_any = exporter is not None and any(shape[0] == call.offset for shape in exporter.live)
    return exporter is not None and has_any and difference(call, exporter, is_in_use=False) is None


def _overlap(placement: Placement, rival: Placement, left_out: list[int]) -> Problem:
    call, facts = placement.call, placement.call.operation.facts
    where = f" at {rival.site.label}" if rival.site.label else ""
    return Problem(
        call.offset_field,
        f"is {call.offset}, so this lies over what was placed{where} in another import of the same memory. Both "
        f"handles stand for the whole block of {facts}, whose resource at offset {left_out[0]} is never imported. "
        "Give each resource its offset in the block, or a dedicated allocation",
    )


@finding("VKGATE-shared-image-differs", severity="warning")
def images_overlap(placement: Placement, rival: Placement, left_out: list[int]) -> Problem:
    """Two imports of one block of memory do not put different images at the same offset."""
    return _overlap(placement, rival, left_out)


@finding("VKGATE-import-differs", severity="warning")
def buffers_overlap(placement: Placement, rival: Placement, left_out: list[int]) -> Problem:
    """Two imports of one block of memory do not put different buffers at the same offset."""
    return _overlap(placement, rival, left_out)


def _decide(block: Block, placement: Placement, is_relied_on: bool) -> None:
    call, was_open, placement.is_open = placement.call, placement.is_open, False
    if not was_open or (exporter := exporter_of(call)) is None:
        return
    left_out, problem = block.left_out(call, exporter), None
    if isinstance(call, PlacingImage) and (is_relied_on or left_out):
        problem = difference(call, exporter, is_in_use=True)
    describe = images_overlap if isinstance(call, PlacingImage) else buffers_overlap
    if problem is None and placement.rival is not None and left_out:
        problem = describe(placement, placement.rival, left_out)
    if problem is not None:
        objects = list(dict.fromkeys([placement.owner, call.memory]))
        violation = Violation(findings[describe], call.command, problem.field, problem.text, objects)
        violation.extra["payload"] = f"{call.operation.payload:x}"
        report_past(call.instance, violation, placement.site)


def rely_on(blocks: dict[int, Block], payload: int, owner: Record) -> None:
    """The program takes the contents to be the exporter's."""
    if (block := blocks.get(payload)) is not None:
        for placement in block.live:
            if placement.is_open and placement.owner is owner:
                _decide(block, placement, is_relied_on=True)


def end(blocks: dict[int, Block], payload: int, owner: Record) -> None:
    if (block := blocks.get(payload)) is not None:
        ended = [placement for placement in block.live if placement.owner is owner]
        block.live = [placement for placement in block.live if placement.owner is not owner]
        for placement in ended:
            _decide(block, placement, is_relied_on=False)
            placement.rival = None  # or each would keep all before it alive


class _OpenPlacements(Watcher):
    def _decide_all(self, exporter_pid: int | None) -> None:
        for context in list(contexts.values()):
            for block in list(context.blocks.values()):
                for placement in block.live:
                    facts = placement.call.operation.facts
                    if facts is not None and exporter_pid in (None, facts.pid):
                        _decide(block, placement, is_relied_on=False)

    def device_destroyed(self, device: DeviceInfo) -> None:
        """pytest is judged before its own process exits."""
        self._decide_all(process.pid())

    def process_exits(self) -> None:
        self._decide_all(None)


watchers.append(_OpenPlacements())
