"""Each way in which a shader's code gets into a pipeline or a shader object."""

import pytest

from harness import vk
from harness.drivers import TEST_DRIVER
from harness.names import UNREADABLE
from harness.shaders import COMPUTE, GRAPHICS, STAGES, dispatch, spirv, stage
from runtime.checks.shaders.scenes import (
    FETCHES,
    FRAGMENT,
    IDLES,
    NOTHING,
    READS,
    VERTEX,
    Handed,
    graphics,
    rendering,
)

each_shader = pytest.mark.parametrize(("samples", "effect"), [(True, READS), (False, NOTHING)])


def run_stage(image, its_stage, effect):
    layout = image.layout()
    with image.effect(effect) as commands:
        layout.supply(commands, image.write())
        dispatch(commands, layout.compute(its_stage))


@each_shader
def test_code_in_the_stages_chain(image, samples, effect):
    code = spirv(FETCHES if samples else IDLES)
    inline = vk.VkShaderModuleCreateInfo(codeSize=len(code), pCode=code)
    run_stage(image, vk.VkPipelineShaderStageCreateInfo(inline, stage=STAGES["comp"], pName="main"), effect)


@pytest.mark.parametrize(("name", "effect"), [("blit", READS), ("main", NOTHING)])
def test_an_entry_point_has_its_name(image, name, effect):
    code = spirv(FETCHES, "comp", "-e", "blit", "--source-entrypoint", "main")
    run_stage(image, stage(image.gpu, code, entry=name), effect)


def test_code_that_is_given_by_its_identifier_is_unknown(image):
    identifier = vk.VkPipelineShaderStageModuleIdentifierCreateInfoEXT(identifierSize=2, pIdentifier=b"id")
    run_stage(
        image, vk.VkPipelineShaderStageCreateInfo(identifier, stage=STAGES["comp"], pName="main"), NOTHING
    )


def test_code_that_is_not_spirv_is_unknown(image):
    run_stage(image, stage(image.gpu, spirv(FETCHES)[:20] + bytes(400)), NOTHING)


def test_code_is_remembered_behind_megabytes_of_other_code(image):
    its_stage = stage(image.gpu, FETCHES)
    for number in range(20):
        image.gpu.free(stage(image.gpu, bytes([number]) * (1 << 20)).module)
    run_stage(image, its_stage, READS)


def test_a_new_pipeline_has_an_old_handle(image):
    layout, idle = image.layout(), stage(image.gpu, IDLES)
    held = layout.new_set(image.write())
    with image.commands() as commands:
        commands.acquire(image.ours, vk.VK_IMAGE_LAYOUT_GENERAL, vk.VK_IMAGE_LAYOUT_GENERAL)
        layout.bind(commands, held)
        dispatch(commands, old := layout.compute(FETCHES))
        commands.release(image.ours, vk.VK_IMAGE_LAYOUT_GENERAL, vk.VK_IMAGE_LAYOUT_GENERAL)
    image.gpu.free(old)
    assert layout.compute(idle) == old
    with image.effect(NOTHING) as commands:
        layout.bind(commands, held)
        dispatch(commands, old)


@each_shader
@pytest.mark.parametrize("driver", [TEST_DRIVER, "lavapipe"])
def test_a_pipeline_of_libraries(make_gpu, driver, samples, effect):
    image = Handed(make_gpu, driver=driver).give()
    layout, fragment = image.layout(point=GRAPHICS), FRAGMENT if samples else IDLES
    libraries = [
        graphics(
            layout,
            vk.VkGraphicsPipelineLibraryCreateInfoEXT(flags=part),
            vertex=VERTEX if part == 2 else None,
            fragment=fragment if part == 4 else None,
            flags=vk.VK_PIPELINE_CREATE_LIBRARY_BIT_KHR,
        )
        for part in (1, 2, 4, 8)
    ]
    info = vk.VkGraphicsPipelineCreateInfo(
        vk.VkPipelineLibraryCreateInfoKHR(pLibraries=libraries), layout=layout.handle
    )
    pipeline = layout.new_pipeline("Graphics", info)
    if driver == TEST_DRIVER:
        image.gpu.free(*libraries)
    with image.effect(effect) as commands, rendering(commands, pipeline):
        layout.supply(commands, image.write())
        commands.record("Draw", 3, 1, 0, 0)


def test_a_library_ignores_what_is_not_its_part(image):
    layout, output = image.layout(point=GRAPHICS), vk.VkGraphicsPipelineLibraryCreateInfoEXT(flags=8)
    library = graphics(
        layout, output, flags=vk.VK_PIPELINE_CREATE_LIBRARY_BIT_KHR, pVertexInputState=UNREADABLE
    )
    rest = (
        vk.VkGraphicsPipelineLibraryCreateInfoEXT(flags=7),
        vk.VkPipelineLibraryCreateInfoKHR(pLibraries=[library]),
    )
    with image.effect(NOTHING) as commands, rendering(commands, graphics(layout, *rest, fragment=IDLES)):
        layout.supply(commands, image.write())
        commands.record("Draw", 3, 1, 0, 0)


def bind_shaders(commands, **shaders):
    commands.record("BindShadersEXT", len(shaders), [STAGES[name] for name in shaders], [*shaders.values()])


@each_shader
def test_shader_objects_draw(image, samples, effect):
    layout = image.layout(point=GRAPHICS)
    with image.effect(effect) as commands, rendering(commands, graphics(layout)):
        layout.supply(commands, image.write())
        bind_shaders(commands, vert=layout.shader_object(VERTEX, "vert"), comp=layout.shader_object(FETCHES))
        for source in (IDLES, FRAGMENT)[: 1 + samples]:
            bind_shaders(commands, frag=layout.shader_object(source, "frag"))
            commands.record("Draw", 3, 1, 0, 0)


@pytest.mark.parametrize(
    ("how", "effect"), [("bound", READS), ("binary", NOTHING), ("unbound", NOTHING), ("replaced", NOTHING)]
)
def test_a_shader_object_dispatches(image, how, effect):
    layout = image.layout()
    with image.effect(effect) as commands:
        layout.supply(commands, image.write())
        bind_shaders(commands, comp=layout.shader_object(FETCHES, is_binary=how == "binary"))
        if how == "unbound":
            commands.record("BindShadersEXT", 1, [STAGES["comp"]], None)
        elif how == "replaced":
            commands.record("BindPipeline", COMPUTE, layout.compute(IDLES))
        commands.record("Dispatch", 1, 1, 1)
