"""What each kind of draw, dispatch and trace does with followed resources."""

from __future__ import annotations

from vkgate.generated import calls
from vkgate.runtime.checks.commands.recording import record, recording_of
from vkgate.runtime.checks.declare import commit, prepare
from vkgate.runtime.checks.shaders.shader_uses import bound_pipelines, shader_uses
from vkgate.runtime.checks.shaders.vertex_input import Extent, input_uses
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.commands.notes import COMPUTE, GRAPHICS, OTHER_POINT, POINTS, RAYS
from vkgate.runtime.objects.commands.use import MAY_READ, MENTION, READ
from vkgate.runtime.objects.commands.views import InferredUse

Direct = calls.CmdDraw | calls.CmdDrawIndexed
Multi = calls.CmdDrawMultiEXT | calls.CmdDrawMultiIndexedEXT
Indirect = (
    calls.CmdDrawIndirect
    | calls.CmdDrawIndexedIndirect
    | calls.CmdDrawMeshTasksIndirectEXT
    | calls.CmdDrawMeshTasksIndirectNV
)
IndirectCount = (
    calls.CmdDrawIndirectCount
    | calls.CmdDrawIndexedIndirectCount
    | calls.CmdDrawMeshTasksIndirectCountEXT
    | calls.CmdDrawMeshTasksIndirectCountNV
)
IndirectGroups = calls.CmdDispatchIndirect | calls.CmdDrawClusterIndirectHUAWEI
Groups = calls.CmdDispatch | calls.CmdDispatchBase | calls.CmdDrawMeshTasksEXT | calls.CmdDrawClusterHUAWEI
# How much these run is in memory that is named by its address, or is not looked at.
Unsized = (
    calls.CmdDrawIndirect2KHR
    | calls.CmdDrawIndexedIndirect2KHR
    | calls.CmdDrawIndirectCount2KHR
    | calls.CmdDrawIndexedIndirectCount2KHR
    | calls.CmdDrawIndirectByteCount2EXT
    | calls.CmdDrawMeshTasksIndirect2EXT
    | calls.CmdDrawMeshTasksIndirectCount2EXT
    | calls.CmdDispatchIndirect2KHR
    | calls.CmdDispatchTileQCOM
    | calls.CmdTraceRaysIndirectKHR
    | calls.CmdTraceRaysIndirect2KHR
    | calls.CmdSubpassShadingHUAWEI
)
Generated = calls.CmdExecuteGeneratedCommandsEXT
Counted = calls.CmdDrawMeshTasksNV | calls.CmdDrawIndirectByteCountEXT
Draw = (
    Direct
    | Multi
    | Indirect
    | IndirectCount
    | IndirectGroups
    | Groups
    | calls.CmdTraceRaysKHR
    | Unsized
    | Generated
    | Counted
)

_COUNT_SIZE, _GROUPS_SIZE = 4, 12


def _point_of(command: str) -> int:
    if "Draw" in command:
        return GRAPHICS
    return COMPUTE if "Dispatch" in command else RAYS if "Rays" in command else OTHER_POINT


def _record_size(command: str) -> int:
    """Of one draw's parameters in an indirect buffer."""
    if "Mesh" in command:
        return 8 if command.endswith("NV") else _GROUPS_SIZE
    return 20 if "Indexed" in command else 16


def _extent(call: Draw) -> Extent:
    if isinstance(call, calls.CmdDrawIndexed):
        is_indexed, first, count = True, call.firstIndex, call.indexCount
    elif isinstance(call, calls.CmdDraw):
        is_indexed, first, count = False, call.firstVertex, call.vertexCount
    else:
        return Extent("Indexed" in call.command)
    return Extent(
        is_indexed, (first, first + count), (call.firstInstance, call.firstInstance + call.instanceCount)
    )


def _run(call: Draw, amount: int) -> None:
    """Adds the uses of what is bound, unless the amount of work is none."""
    recording, point = recording_of(call.device, call.commandBuffer), _point_of(call.command)
    if not amount:
        recording.forget_draws()  # C takes this state for one whose uses are recorded
        return
    pipelines = bound_pipelines(call.device.shaders, recording.note, point)
    if recording.note.has_followed_input and point == GRAPHICS:
        if "Mesh" not in call.command and "Cluster" not in call.command:
            call.uses += input_uses(recording, pipelines[0], _extent(call))
    call.uses += shader_uses(call, recording, point, pipelines)


def _read(call: Draw, kind: str, field: str, offset: int, size: int) -> None:
    buffer: Buffer | None = getattr(call, field)
    if buffer is not None and buffer.is_followed and offset < buffer.size:
        call.uses.append(InferredUse(kind, buffer, [(offset, min(offset + size, buffer.size))], field, None))


@prepare
def read_direct(call: Direct) -> None:
    call.uses = []
    count = call.indexCount if isinstance(call, calls.CmdDrawIndexed) else call.vertexCount
    _run(call, count * call.instanceCount)


@prepare
def read_multi(call: Multi) -> None:
    call.uses = []
    _run(call, call.drawCount * call.instanceCount)


@prepare
def read_indirect(call: Indirect) -> None:
    call.uses = []
    if count := call.drawCount:
        _read(call, READ, "buffer", call.offset, (count - 1) * call.stride + _record_size(call.command))
    _run(call, count)


@prepare
def read_indirect_count(call: IndirectCount) -> None:
    call.uses = []
    if most := call.maxDrawCount:
        _read(call, READ, "countBuffer", call.countBufferOffset, _COUNT_SIZE)
        for kind in (MAY_READ, MENTION):  # the count may be 0
            _read(call, kind, "buffer", call.offset, (most - 1) * call.stride + _record_size(call.command))
    _run(call, most)


@prepare
def read_indirect_groups(call: IndirectGroups) -> None:
    call.uses = []
    _read(call, READ, "buffer", call.offset, _GROUPS_SIZE)
    _run(call, 1)


@prepare
def read_counted(call: Counted) -> None:
    call.uses = []
    if isinstance(call, calls.CmdDrawMeshTasksNV):
        _run(call, call.taskCount)
    else:
        _read(call, READ, "counterBuffer", call.counterBufferOffset, _COUNT_SIZE)
        _run(call, call.instanceCount)


@prepare
def read_groups(call: Groups) -> None:
    call.uses = []
    _run(call, call.groupCountX * call.groupCountY * call.groupCountZ)


@prepare
def read_rays(call: calls.CmdTraceRaysKHR) -> None:
    call.uses = []
    _run(call, call.width * call.height * call.depth)


@prepare
def read_unsized(call: Unsized) -> None:
    call.uses = []
    _run(call, 1)


@prepare
def read_generated(call: Generated) -> None:
    """The device chooses the commands and their shaders."""
    recording = recording_of(call.device, call.commandBuffer)
    call.uses = input_uses(recording, None, None)
    for point in POINTS:
        call.uses += shader_uses(call, recording, point, [None])


@commit
def record_draw(call: Draw) -> None:
    record(call, call.commandBuffer)
