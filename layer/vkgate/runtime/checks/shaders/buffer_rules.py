"""A buffer from which draws take vertices, indices or parameters was created for that use, on this device."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.operands import lacks_usage, of_another_device, stray_member
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.shaders.draw_steps import Indirect, IndirectCount, IndirectGroups
from vkgate.runtime.checks.shaders.vertex_input import BindIndexBuffer, BindVertexBuffers
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import handles_at

_INDIRECT = vk.VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT


@rule("VUID-vkCmdBindVertexBuffers-pBuffers-00627", "VUID-vkCmdBindVertexBuffers2-pBuffers-03359")
def vertex_buffer_has_that_usage(call: BindVertexBuffers) -> Problem | None:
    """A buffer that is bound for vertices was created for that use."""
    for index, handle in enumerate(handles_at(call.pBuffers, call.bindingCount) or ()):
        buffer = call.device.find("VkBuffer", handle)
        if problem := lacks_usage(f"pBuffers[{index}]", buffer, vk.VK_BUFFER_USAGE_VERTEX_BUFFER_BIT):
            return problem
    return None


@rule("VUID-vkCmdBindIndexBuffer-buffer-08784", "VUID-vkCmdBindIndexBuffer2-buffer-08784")
def index_buffer_has_that_usage(call: BindIndexBuffer) -> Problem | None:
    """A buffer that is bound for indices was created for that use."""
    return lacks_usage("buffer", call.buffer, vk.VK_BUFFER_USAGE_INDEX_BUFFER_BIT)


@rule(
    "VUID-vkCmdDispatchIndirect-buffer-02709",
    "VUID-vkCmdDrawIndirect-buffer-02709",
    "VUID-vkCmdDrawIndexedIndirect-buffer-02709",
    "VUID-vkCmdDrawIndirectCount-buffer-02709",
    "VUID-vkCmdDrawIndexedIndirectCount-buffer-02709",
    "VUID-vkCmdDrawMeshTasksIndirectEXT-buffer-02709",
    "VUID-vkCmdDrawMeshTasksIndirectNV-buffer-02709",
    "VUID-vkCmdDrawMeshTasksIndirectCountEXT-buffer-02709",
    "VUID-vkCmdDrawMeshTasksIndirectCountNV-buffer-02709",
)
def indirect_buffer_has_that_usage(
    call: Indirect | IndirectCount | calls.CmdDispatchIndirect,
) -> Problem | None:
    """A buffer that holds the parameters of draws or of a dispatch was created for indirect commands."""
    return lacks_usage("buffer", call.buffer, _INDIRECT)


@rule(
    "VUID-vkCmdDrawIndirectCount-countBuffer-02715",
    "VUID-vkCmdDrawIndexedIndirectCount-countBuffer-02715",
    "VUID-vkCmdDrawMeshTasksIndirectCountEXT-countBuffer-02715",
    "VUID-vkCmdDrawMeshTasksIndirectCountNV-countBuffer-02715",
)
def count_buffer_has_that_usage(call: IndirectCount) -> Problem | None:
    """A buffer that holds a count of draws was created for indirect commands."""
    return lacks_usage("countBuffer", call.countBuffer, _INDIRECT)


@rule("VUID-vkCmdDrawIndirectByteCountEXT-counterBuffer-02290")
def counter_buffer_has_that_usage(call: calls.CmdDrawIndirectByteCountEXT) -> Problem | None:
    """A buffer that holds a count of bytes to draw was created for indirect commands."""
    return lacks_usage("counterBuffer", call.counterBuffer, _INDIRECT)


@rule("VUID-vkCmdBindVertexBuffers-commonparent", "VUID-vkCmdBindVertexBuffers2-commonparent")
def vertex_buffers_are_of_this_device(call: BindVertexBuffers) -> Problem | None:
    """A buffer that is bound for vertices belongs to the command buffer's device."""
    for index, handle in enumerate(handles_at(call.pBuffers, call.bindingCount) or ()):
        if problem := of_another_device(call.device, f"pBuffers[{index}]", "VkBuffer", handle):
            return problem
    return None


@rule(
    "VUID-vkCmdBindIndexBuffer-commonparent",
    "VUID-vkCmdBindIndexBuffer2-commonparent",
    "VUID-vkCmdDispatchIndirect-commonparent",
    "VUID-vkCmdDrawIndirect-commonparent",
    "VUID-vkCmdDrawIndexedIndirect-commonparent",
    "VUID-vkCmdDrawIndirectCount-commonparent",
    "VUID-vkCmdDrawIndexedIndirectCount-commonparent",
    "VUID-vkCmdDrawIndirectByteCountEXT-commonparent",
    "VUID-vkCmdDrawMeshTasksIndirectEXT-commonparent",
    "VUID-vkCmdDrawMeshTasksIndirectNV-commonparent",
    "VUID-vkCmdDrawMeshTasksIndirectCountEXT-commonparent",
    "VUID-vkCmdDrawMeshTasksIndirectCountNV-commonparent",
    "VUID-vkCmdDrawClusterIndirectHUAWEI-commonparent",
)
def buffers_are_of_this_device(
    call: BindIndexBuffer | Indirect | IndirectCount | IndirectGroups | calls.CmdDrawIndirectByteCountEXT,
) -> Problem | None:
    """A buffer of indices, parameters or a count belongs to the command buffer's device."""
    return stray_member(call)
