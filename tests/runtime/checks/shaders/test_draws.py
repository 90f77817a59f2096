"""Each command that runs shaders, and the vertex, index and indirect buffers of draws."""

import pytest

from harness import vk
from harness.commands import COPIES, GENERAL, WHOLE_SIZE, Commands
from harness.drivers import REAL_DRIVERS, TEST_DRIVER
from harness.names import OPAQUE_FD
from harness.shaders import COMPUTE, GRAPHICS, Layout, spirv, stage
from runtime.checks.shaders.scenes import (
    BUFFER_USAGE,
    FETCHES,
    HOLDS,
    IDLES,
    NOTHING,
    READS,
    Handed,
    graphics,
    rendering,
)

RAYS = vk.VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR
COMMANDS = vk.REGISTRY["commands"]
# Of vk.xml's commands that run shaders, all but those whose shaders the layer does not know.
UNKNOWN = ("vkCmdDispatchGraph", "vkCmdDispatchDataGraph", "vkCmdTraceRaysNV")
DRAWS = sorted(
    name.removeprefix("vkCmd")
    for name in COMMANDS
    if name.startswith(("vkCmdDraw", "vkCmdDispatch", "vkCmdTraceRays"))
    and not name.startswith(UNKNOWN)
    and not (name.endswith(("KHR", "AMD")) and name[:-3] in COMMANDS)
)
WITH_BUFFERS = [
    (name, field) for name in DRAWS for field, kind, *_ in COMMANDS[f"vkCmd{name}"][1] if kind == "VkBuffer"
]
INDIRECT, VERTICES = vk.VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, vk.VK_BUFFER_USAGE_VERTEX_BUFFER_BIT
POSITIONS = "layout(location = 0) in vec4 position; void main() { gl_Position = position; }"


def run(commands, name, **given):
    """With 1 for each count, and an ordinary buffer wherever one is not given."""
    arguments = []
    for field, kind, stars, *_ in COMMANDS[f"vkCmd{name}"][1][1:]:
        if field in given:
            arguments.append(given[field])
        elif kind == "VkBuffer":
            arguments.append(commands.gpu.buffer(usage=INDIRECT))
        elif stars:
            arguments.append([vk.ctype(kind)()])
        else:
            arguments.append(int(kind == "uint32_t" and not field.startswith(("first", "base"))))
    commands.record(name, *arguments)


def bind_vertices(commands, *buffers, form="", first=0, offset=0, sizes=None, strides=None):
    more = (sizes, strides) if form else ()
    commands.record(f"BindVertexBuffers{form}", first, len(buffers), buffers, [offset] * len(buffers), *more)


def bind_indices(commands, buffer, form="", offset=0):
    commands.record(
        f"BindIndexBuffer{form}", buffer, offset, *[WHOLE_SIZE] * bool(form), vk.VK_INDEX_TYPE_UINT32
    )


def fetching(gpu, binding=0, rate=0, **options):
    """Each vertex, or instance, has 64 bytes, of which the 16 from 32 on are read."""
    return graphics(
        Layout(gpu, point=GRAPHICS),
        vertex=POSITIONS,
        fragment=IDLES,
        bindings=[
            vk.VkVertexInputBindingDescription(binding=it, stride=64, inputRate=rate) for it in range(2)
        ],
        attributes=[
            vk.VkVertexInputAttributeDescription(
                binding=binding, format=vk.VK_FORMAT_R32G32B32A32_SFLOAT, offset=32
            )
        ],
        **options,
    )


def point_of(name):
    return GRAPHICS if name.startswith("Draw") else COMPUTE if name.startswith("Dispatch") else RAYS


@pytest.mark.parametrize("name", DRAWS)
def test_each_command_uses_the_sets_of_its_own_bind_point(image, name):
    commands = Commands(image.gpu)
    for point in sorted((GRAPHICS, COMPUTE, RAYS), key=lambda point: point == point_of(name)):
        layout = image.layout(point=point)
        if point == RAYS:
            source = "#extension GL_EXT_ray_tracing : enable\n" + FETCHES.replace("shared", "")
            stages = [stage(image.gpu, spirv(source, "rgen", "--target-env", "vulkan1.2"), "rgen")]
            info = vk.VkRayTracingPipelineCreateInfoKHR(pStages=stages, layout=layout.handle)
            pipeline = layout.new_pipeline("RayTracing", info)
        else:
            pipeline = graphics(layout) if point == GRAPHICS else layout.compute(FETCHES)
        if point == point_of(name):
            with image.gpu.reports(), commands:
                run(commands, name)
            with image.effect(READS) as commands:
                commands.record("BindPipeline", point, pipeline)
                layout.supply(commands, image.write())
                run(commands, name)
        else:
            commands.record("BindPipeline", point, pipeline)
            layout.supply(commands, image.write())
    assert f"vkCmd{name}" in image.said[0].text


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_a_fragment_shader_samples(make_gpu, driver):
    image = Handed(make_gpu, driver=driver).give()
    layout = image.layout(point=GRAPHICS)
    with image.effect(READS) as commands, rendering(commands, graphics(layout)):
        layout.supply(commands, image.write())
        commands.record("Draw", 3, 1, 0, 0)


def test_generated_commands_may_run_any_shader(image):
    layout = image.layout()
    with image.effect(NOTHING) as commands:
        commands.record("BindPipeline", COMPUTE, layout.compute(FETCHES))
        layout.supply(commands, image.write())
        run(commands, "ExecuteGeneratedCommandsEXT")


@pytest.mark.parametrize(("name", "field"), WITH_BUFFERS)
def test_parameters_are_read_from_a_buffer(buffer, name, field):
    with buffer.effect(HOLDS if "IndirectCount" in name and field == "buffer" else READS) as commands:
        run(commands, name, **{field: buffer.ours})


@pytest.mark.parametrize(("count", "effect"), [(0, NOTHING), (4, HOLDS), (5, READS)])
def test_only_so_many_parameters_are_read(make_gpu, count, effect):
    buffer = Handed(make_gpu, "buffer").give(1024, 64)
    with buffer.effect(effect) as commands:
        commands.record("DrawIndirect", buffer.ours, 512, count, 128)


@pytest.mark.parametrize(("name", "field"), WITH_BUFFERS)
def test_a_buffer_of_parameters_has_that_usage_and_is_of_this_device(fake, name, field):
    commands, other = Commands(fake), fake.sibling()
    run(commands, name, **{field: fake.buffer(external=OPAQUE_FD, usage=INDIRECT)})
    run(commands, name, **{field: fake.buffer(usage=COPIES)})
    if "HUAWEI" not in name:  # for which the specification has no such rule
        number = {"buffer": "02709", "countBuffer": "02715", "counterBuffer": "02290"}[field]
        with fake.reports(f"vkCmd{name}-{field}-{number}"):
            run(commands, name, **{field: fake.buffer(external=OPAQUE_FD, usage=COPIES)})
    with fake.reports(f"vkCmd{name}-commonparent"):
        run(commands, name, **{field: other.buffer(external=OPAQUE_FD, usage=INDIRECT)})


@pytest.mark.parametrize("form", ["", "2"])
def test_vertex_and_index_buffers_have_that_usage_and_are_of_this_device(fake, form):
    commands, other = Commands(fake), fake.sibling()
    shared = fake.buffer(external=OPAQUE_FD, usage=BUFFER_USAGE)
    bind_vertices(commands, shared, fake.buffer(usage=VERTICES), 0, form=form)
    bind_indices(commands, shared, form)
    for external in (OPAQUE_FD, None):
        with fake.reports(f"vkCmdBindVertexBuffers{form}-pBuffers-{'03359' if form else '00627'}"):
            bind_vertices(commands, shared, fake.buffer(external=external, usage=COPIES), form=form)
        with fake.reports(f"vkCmdBindVertexBuffers{form}-commonparent"):
            bind_vertices(commands, shared, other.buffer(external=external, usage=VERTICES), form=form)
    with fake.reports(f"vkCmdBindIndexBuffer{form}-buffer-08784"):
        bind_indices(commands, fake.buffer(external=OPAQUE_FD, usage=COPIES), form)
    with fake.reports(f"vkCmdBindIndexBuffer{form}-commonparent"):
        bind_indices(commands, other.buffer(external=OPAQUE_FD, usage=BUFFER_USAGE), form)


@pytest.mark.parametrize("driver", [TEST_DRIVER, *REAL_DRIVERS])
@pytest.mark.parametrize("is_acquired", [False, True])
def test_a_draw_reads_vertices(make_gpu, driver, is_acquired):
    buffer = Handed(make_gpu, "buffer", driver).give()
    with buffer.effect(HOLDS if is_acquired else READS) as commands:
        if is_acquired:
            commands.acquire(buffer.ours, GENERAL, GENERAL)
        with rendering(commands, fetching(buffer.gpu)):
            bind_vertices(commands, buffer.ours)
            commands.record("Draw", 3, 1, 0, 0)


@pytest.mark.parametrize(
    ("pipeline", "bound", "draws", "effect"),
    [
        ({}, {}, [(16, 1, 0, 0)], HOLDS),
        ({}, {}, [(16, 1, 0, 0), (17, 1, 0, 0)], READS),
        ({}, {}, [(3, 1, 17, 0)], HOLDS),
        ({}, {"offset": 1024}, [(3, 1, 0, 0)], READS),
        ({}, {"form": "2", "sizes": [1024]}, [(32, 1, 0, 0)], HOLDS),
        ({}, {}, [(0, 1, 16, 0)], NOTHING),
        ({"binding": 1}, {}, [(32, 1, 0, 0)], NOTHING),
        ({"binding": 1}, {"first": 1}, [(32, 1, 0, 0)], READS),
        ({"rate": 1}, {}, [(32, 16, 0, 0)], HOLDS),
        ({"rate": 1}, {}, [(3, 1, 0, 16)], READS),
        (
            {"dynamic": [vk.VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE]},
            {"form": "2", "strides": [48]},
            [(20, 1, 0, 0)],
            HOLDS,
        ),
    ],
)
def test_which_vertices_are_read(make_gpu, pipeline, bound, draws, effect):
    buffer = Handed(make_gpu, "buffer").give(1024, 64)
    with buffer.effect(effect) as commands, rendering(commands, fetching(buffer.gpu, **pipeline)):
        bind_vertices(commands, buffer.ours, **bound)
        for counts in draws:
            commands.record("Draw", *counts)


@pytest.mark.parametrize(("binding", "effect"), [(0, READS), (1, NOTHING)])
def test_dynamic_vertex_input(buffer, binding, effect):
    pipeline = fetching(buffer.gpu, dynamic=[vk.VK_DYNAMIC_STATE_VERTEX_INPUT_EXT], pVertexInputState=0x10)
    with buffer.effect(effect) as commands, rendering(commands, pipeline):
        commands.record(
            "SetVertexInputEXT", 0, None, 1, [vk.VkVertexInputAttributeDescription2EXT(binding=binding)]
        )
        bind_vertices(commands, buffer.ours)
        commands.record("Draw", 3, 1, 0, 0)


@pytest.mark.parametrize("form", ["", "2"])
@pytest.mark.parametrize(
    ("draw", "effect"),
    [
        (("DrawIndexed", 128, 1, 0, 0, 0), HOLDS),
        (("DrawIndexed", 3, 1, 126, 0, 0), READS),
        (("Draw", 200, 1, 0, 0), NOTHING),
    ],
)
def test_which_indices_are_read(make_gpu, form, draw, effect):
    buffer = Handed(make_gpu, "buffer").give(1024, 64)
    with buffer.effect(effect) as commands, rendering(commands, fetching(buffer.gpu)):
        bind_indices(commands, buffer.ours, form, offset=512)
        commands.record(*draw)


@pytest.mark.parametrize("by_address", [False, True])
def test_other_buffers_take_their_place(buffer, by_address):
    with buffer.effect(NOTHING) as commands, rendering(commands, fetching(buffer.gpu)):
        bind_vertices(commands, buffer.ours)
        bind_indices(commands, buffer.ours)
        if by_address:
            commands.record("BindVertexBuffers3KHR", 0, 1, [vk.VkBindVertexBuffer3InfoKHR()])
            commands.record("BindIndexBuffer3KHR", vk.VkBindIndexBuffer3InfoKHR())
        else:
            bind_vertices(commands, other := buffer.gpu.buffer(usage=BUFFER_USAGE))
            bind_indices(commands, other)
        commands.record("DrawIndexed", 3, 1, 0, 0, 0)


@pytest.mark.parametrize(("earlier", "effect"), [(63, READS), (64, HOLDS)])
def test_only_so_many_ranges_of_one_buffer_are_judged(make_gpu, earlier, effect):
    buffer = Handed(make_gpu, "buffer", size=8192).give(8000, 192)
    with buffer.effect(effect) as commands, rendering(commands, fetching(buffer.gpu)):
        bind_vertices(commands, buffer.ours)
        for first in [*range(earlier), 126]:
            commands.record("Draw", 1, 1, first, 0)
