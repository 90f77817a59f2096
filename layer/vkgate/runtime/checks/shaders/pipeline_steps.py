"""Records shader modules, pipelines and shader objects. Their code is copied here, and read when a draw needs it."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.checks.shaders.layout_steps import layout_from
from vkgate.runtime.objects.commands.pipelines import Pipeline, Stage, VertexInput
from vkgate.runtime.objects.commands.shader_code import code_at
from vkgate.runtime.objects.device import Device
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import address_of, array, ffi, handles_at, readable, sizeof, text
from vkgate.runtime.system.chain_links import first_of

_INPUT_PART = vk.VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT
_SHADER_PARTS = (
    vk.VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT
    | vk.VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT
)

CreatePipelines = (
    calls.CreateGraphicsPipelines | calls.CreateComputePipelines | calls.CreateRayTracingPipelinesKHR
)


@finish
def add_module(call: calls.CreateShaderModule, result: int, handle: int) -> None:
    if result == 0 and not call.verdict & BLIND:
        call.device.shaders.modules[handle] = code_at(call.info.pCode, call.info.codeSize)


@commit
def drop_module(call: calls.DestroyShaderModule) -> None:
    call.device.shaders.modules.pop(call.shaderModule, None)


def _stage(device: Device, info: vk.VkPipelineShaderStageCreateInfo) -> Stage:
    code = device.shaders.modules.get(info.module)
    if not info.module and (inline := first_of(vk.VkShaderModuleCreateInfo, info.pNext)):
        code = code_at(inline.pCode, inline.codeSize)
    name = text(info.pName) or ""
    return Stage(info.stage, code, "main" if name == "main" else name)  # one copy of the usual name


def _stages(device: Device, info: Any) -> list[Stage]:
    stages = array(vk.VkPipelineShaderStageCreateInfo, info.pStages, info.stageCount)
    return [Stage(0, None, "")] if stages is None else [_stage(device, stage) for stage in stages]


def _link(device: Device, pipeline: Pipeline, libraries: vk.VkPipelineLibraryCreateInfoKHR | None) -> None:
    for handle in (libraries and handles_at(libraries.pLibraries, libraries.libraryCount)) or ():
        pipeline.link(device.shaders.pipelines.get(handle))


def _bytes(struct: object, address: int, count: int) -> bytes:
    size = count * sizeof(f"{struct}")
    return ffi.buffer(ffi.cast("char *", address), size)[:] if size and readable(address, size) else b""


def _read_vertex_input(device: Device, pipeline: Pipeline, info: vk.VkGraphicsPipelineCreateInfo) -> None:
    for dynamic in array(vk.VkPipelineDynamicStateCreateInfo, info.pDynamicState, 1) or ():
        states = array("int32_t", dynamic.pDynamicStates, dynamic.dynamicStateCount) or ()
        pipeline.has_dynamic_input = vk.VK_DYNAMIC_STATE_VERTEX_INPUT_EXT in states
        pipeline.has_dynamic_strides = vk.VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE in states
    if pipeline.has_dynamic_input or any(it.bit == vk.VK_SHADER_STAGE_MESH_BIT_EXT for it in pipeline.stages):
        return  # the pointer is then ignored, and may be anything
    for state in array(vk.VkPipelineVertexInputStateCreateInfo, info.pVertexInputState, 1) or ():
        bindings = state.pVertexBindingDescriptions, state.vertexBindingDescriptionCount
        attributes = state.pVertexAttributeDescriptions, state.vertexAttributeDescriptionCount
        key = (
            _bytes(vk.VkVertexInputBindingDescription, *bindings),
            _bytes(vk.VkVertexInputAttributeDescription, *attributes),
        )
        pipeline.vertex_input = device.shaders.distinct.setdefault(key, VertexInput(*key))


def _read_graphics(device: Device, pipeline: Pipeline, info: vk.VkGraphicsPipelineCreateInfo) -> None:
    """A library has only some parts, and whatever describes the others is ignored."""
    libraries = first_of(vk.VkPipelineLibraryCreateInfoKHR, info.pNext)
    if own := first_of(vk.VkGraphicsPipelineLibraryCreateInfoEXT, info.pNext):
        parts = own.flags
    else:
        parts = 0 if libraries and libraries.libraryCount else _INPUT_PART | _SHADER_PARTS
    if parts & _SHADER_PARTS:
        pipeline.stages = _stages(device, info)
    if parts & _INPUT_PART:
        _read_vertex_input(device, pipeline, info)
    _link(device, pipeline, libraries)


def _made(struct: str, infos: object, handles: int, count: int) -> list[tuple[Any, int]]:
    """Some may have been made although the command has failed."""
    pairs = zip(array(struct, address_of(infos), count) or (), handles_at(handles, count) or (), strict=False)
    return [(info, handle) for info, handle in pairs if handle]


@finish
def add_pipelines(call: CreatePipelines, result: int, output: int) -> None:
    """One whose making is deferred stays unknown, as its handle is written later."""
    if result in (vk.VK_OPERATION_DEFERRED_KHR, vk.VK_ERROR_VALIDATION_FAILED):
        return
    device, struct = call.device, ffi.typeof(call.pCreateInfos).item.cname
    for info, handle in _made(struct, call.pCreateInfos, call.pPipelines, call.createInfoCount):
        pipeline = Pipeline(device.shaders.pipeline_layouts.get(info.layout), [])
        if isinstance(call, calls.CreateGraphicsPipelines):
            _read_graphics(device, pipeline, info)
        elif isinstance(call, calls.CreateComputePipelines):
            pipeline.stages = [_stage(device, info.stage)]
        else:
            pipeline.stages = _stages(device, info)
            for libraries in array(vk.VkPipelineLibraryCreateInfoKHR, info.pLibraryInfo, 1) or ():
                _link(device, pipeline, libraries)
        device.shaders.pipelines[handle] = pipeline


@commit
def drop_pipeline(call: calls.DestroyPipeline) -> None:
    call.device.shaders.pipelines.pop(call.pipeline, None)


@finish
def add_shader_objects(call: calls.CreateShadersEXT, result: int, output: int) -> None:
    if result == vk.VK_ERROR_VALIDATION_FAILED:
        return
    for info, handle in _made(
        "VkShaderCreateInfoEXT", call.pCreateInfos, call.pShaders, call.createInfoCount
    ):
        is_spirv = info.codeType == vk.VK_SHADER_CODE_TYPE_SPIRV_EXT
        code = code_at(info.pCode, info.codeSize) if is_spirv else None
        stage = Stage(info.stage, code, (is_spirv and text(info.pName)) or "")
        call.device.shaders.shader_objects[handle] = Pipeline(layout_from(call.device, info), [stage])


@commit
def drop_shader_object(call: calls.DestroyShaderEXT) -> None:
    call.device.shaders.shader_objects.pop(call.shader, None)
