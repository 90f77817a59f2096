"""What the bound shaders do with the followed resources in the bound descriptor sets."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.commands import notes
from vkgate.runtime.objects.commands.descriptor_sets import DescriptorSet
from vkgate.runtime.objects.commands.pipelines import Pipeline
from vkgate.runtime.objects.commands.recording import Recording
from vkgate.runtime.objects.commands.shader_tables import ShaderTables
from vkgate.runtime.objects.commands.use import Use
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system.caches import cache

_MOST_KNOWN = 64  # pipelines and sites for one set
_COMPUTE_POSITION = vk.VK_SHADER_STAGE_COMPUTE_BIT.bit_length() - 1


def bound_pipelines(tables: ShaderTables, note: Any, point: int) -> list[Pipeline | None]:
    """The pipeline, or the shader objects. None stands for one that is unknown."""
    if handle := note.pipelines[point]:
        return [tables.pipelines.get(handle) if point != notes.OTHER_POINT else None]
    return [
        tables.shader_objects.get(handle)
        for position, handle in enumerate(note.shaders)
        if handle and (position == _COMPUTE_POSITION) == (point == notes.COMPUTE)
    ] or [None]


def _is_undisturbed(tables: ShaderTables, bound: Any, index: int, pipeline: Pipeline) -> bool:
    """If not, the program is wrong to use it, and what the shader then gets is up to the driver."""
    ours = bound[index]
    if pipeline.layout is None or (layout := tables.pipeline_layouts.get(ours.layout)) is None:
        return False
    for other in range(min(len(pipeline.layout.sets), notes.MOST_SETS)):
        if other != index and bound[other].order > ours.order:
            later = tables.pipeline_layouts.get(bound[other].layout)
            if later is None or not layout.is_compatible(later, min(index, other)):
                return False
    return layout.is_compatible(pipeline.layout, index)


def _uses_in(
    call: DeviceCall,
    recording: Recording,
    point: int,
    index: int,
    held: DescriptorSet,
    pipeline: Pipeline | None,
) -> list[Any]:
    bound, site = recording.note.bound.sets[point], site_of(call.frame, False)
    is_certain = pipeline is not None and _is_undisturbed(call.device.shaders, bound, index, pipeline)
    offsets = recording.dynamic_offsets.get((point, index), [])
    key = pipeline, index, is_certain, site, *offsets
    if (uses := held.known_uses.get(key)) is None:
        bindings = pipeline.bindings() if pipeline else None
        uses = held.drawn_uses(index, bindings, is_certain, offsets, call.command, site)
        cache(held.known_uses, key, uses, _MOST_KNOWN)
    return uses


def shader_uses(
    call: DeviceCall, recording: Recording, point: int, pipelines: list[Pipeline | None]
) -> list[Use]:
    uses: list[Use] = []
    followed = recording.note.followed_sets[point]
    for index in range(followed.bit_length()):
        if followed >> index & 1:
            bound = recording.note.bound.sets[point][index]
            if held := (recording.pushed if bound.is_pushed else call.device.shaders.sets).get(bound.set):
                for pipeline in pipelines:
                    uses += _uses_in(call, recording, point, index, held, pipeline)
    return uses
