"""Which descriptors are in the bound sets when a shader runs."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import Gpu, run_child, vk
from harness.commands import GENERAL, SAMPLED, Commands
from harness.drivers import TEST_DRIVER
from harness.names import OPAQUE_FD
from harness.shaders import (
    AFTER_BIND,
    GRAPHICS,
    PARTIALLY_BOUND,
    PUSH_ROUTES,
    SET_ROUTES,
    Binding,
    Layout,
    Write,
    copy,
    described,
    dispatch,
    stage,
    update,
)
from runtime.checks.shaders.scenes import (
    FETCHES,
    HOLDS,
    IDLES,
    IMAGE_USAGE,
    LAYOUT,
    NOT_ACQUIRED,
    NOTHING,
    READS,
    SINK,
    TEXTURE,
    Handed,
)

ROUTES = [(TEST_DRIVER, route) for route in (*SET_ROUTES, *PUSH_ROUTES)]
ROUTES += [("lavapipe", route) for route in ("write", "copy", "template", "push", "push template")]
ROUTES += [("swiftshader", route) for route in ("write", "copy", "template")]
ONE, FOUR = Binding("SAMPLED_IMAGE"), Binding("SAMPLED_IMAGE", 4)
BLOCK = "layout(binding = 0) %s Block { vec4 value; };" + SINK + "void main() { sink = value; }"
SHADERS = {
    "SAMPLED_IMAGE": FETCHES,
    "COMBINED_IMAGE_SAMPLER": FETCHES.replace("texture2D", "sampler2D"),
    "STORAGE_IMAGE": "layout(binding = 0, rgba8) uniform image2D it;"
    + SINK
    + "void main() { sink = imageLoad(it, ivec2(0)); }",
    "UNIFORM_BUFFER": BLOCK % "uniform",
    "STORAGE_BUFFER": BLOCK % "buffer",
    "UNIFORM_TEXEL_BUFFER": "layout(binding = 0) uniform textureBuffer it;"
    + SINK
    + "void main() { sink = texelFetch(it, 0); }",
    "STORAGE_TEXEL_BUFFER": "layout(binding = 0, rgba8) uniform imageBuffer it;"
    + SINK
    + "void main() { sink = imageLoad(it, 0); }",
}


def fetching(place="binding = 0", index=None):
    size, element = ("", "") if index is None else ("[4]", f"[{index}]")
    return f"""layout({place}) uniform texture2D it{size}; layout(push_constant) uniform Push {{ int chosen; }}; {SINK}
        void main() {{ sink = texelFetch(it{element}, ivec2(0), 0); }}"""


@pytest.mark.parametrize(("driver", "route"), ROUTES)
def test_sampling_needs_an_acquire_and_the_right_layout(make_gpu, driver, route):
    for acquired_as, ids in ((None, [NOT_ACQUIRED]), (SAMPLED, [LAYOUT]), (GENERAL, [])):
        image = Handed(make_gpu, driver=driver).give()
        layout = image.layout(pushes=route in PUSH_ROUTES)
        with image.commands(*ids) as commands:
            if acquired_as:
                commands.acquire(image.ours, GENERAL, acquired_as)
            layout.supply(commands, image.write(), route=route)
            dispatch(commands, layout.compute(FETCHES))
        assert all("vkCmdDispatch" in it.text for it in image.said)


@pytest.mark.parametrize("kind", SHADERS)
@pytest.mark.parametrize("driver", [TEST_DRIVER, "lavapipe"])
def test_each_type_of_descriptor_is_read(make_gpu, driver, kind):
    handed = Handed(make_gpu, "buffer" if "BUFFER" in kind else "image", driver).give()
    layout = handed.layout(kind)
    with handed.effect(READS) as commands:
        layout.supply(commands, handed.write(kind))
        dispatch(commands, layout.compute(SHADERS[kind]))
    assert "in set 0, binding 0" in handed.said[0].text


@pytest.mark.parametrize("extensions", [None, ["VK_KHR_external_memory_fd"]], ids=["all", "memory only"])
def test_memory_outlives_a_dispatch_that_has_it_in_a_descriptor(make_gpu, extensions):
    gpu = make_gpu("swiftshader", extensions=extensions)
    buffer, memory = (
        gpu.buffer(external=OPAQUE_FD, usage=vk.VK_BUFFER_USAGE_STORAGE_BUFFER_BIT),
        gpu.allocate(export=OPAQUE_FD),
    )
    gpu.bind(buffer, memory)
    layout, commands = Layout(gpu, [Binding("STORAGE_BUFFER")]), Commands(gpu)
    layout.supply(commands, Write("STORAGE_BUFFER", [vk.VkDescriptorBufferInfo(buffer=buffer, range=16)]))
    dispatch(
        commands,
        layout.compute("layout(binding = 0) buffer Block { int value; }; void main() { value = 1; }"),
    )
    commands.submit()
    with gpu.reports("vkDestroyBuffer-buffer-00922"):
        gpu.call("vkDestroyBuffer", buffer, None)
    with gpu.reports("vkFreeMemory-memory-00677"):
        gpu.call("vkFreeMemory", memory, None)
    gpu.wait_idle()
    gpu.free(buffer, memory)


@pytest.mark.parametrize(
    ("source", "effect"),
    [
        (IDLES, NOTHING),
        (TEXTURE + IDLES, NOTHING),
        (fetching("binding = 1"), NOTHING),
        (fetching("set = 1, binding = 0"), NOTHING),
        (TEXTURE + "shared ivec2 size; void main() { size = textureSize(it, 0); }", HOLDS),
    ],
    ids=["none", "only declared", "another binding", "another set", "only its size"],
)
def test_only_static_use_counts(image, source, effect):
    layout = Layout(image.gpu, [ONE, ONE], [ONE])
    with image.effect(effect) as commands:
        layout.bind(
            commands,
            layout.new_set(image.write(), image.ordinary(binding=1)),
            layout.new_set(image.ordinary(), index=1),
        )
        dispatch(commands, layout.compute(source))


@pytest.mark.parametrize(
    ("flags", "index", "effect"),
    [
        (0, 2, READS),
        (0, 1, HOLDS),
        (0, "chosen", HOLDS),
        (PARTIALLY_BOUND, 2, NOTHING),
        (PARTIALLY_BOUND, "nonuniformEXT(chosen)", NOTHING),
        (AFTER_BIND, 2, NOTHING),
        (PARTIALLY_BOUND | AFTER_BIND, "chosen", NOTHING),
    ],
)
def test_an_element_of_an_array(image, flags, index, effect):
    layout = image.layout(count=4, flags=flags)
    with image.effect(effect) as commands:
        layout.supply(commands, *[image.ordinary(element=it) for it in (0, 1, 3)], image.write(element=2))
        dispatch(commands, layout.compute(fetching(index=index)))
    assert all("binding 0, element 2" in it.text for it in image.said)


@pytest.mark.parametrize("flags", [0, PARTIALLY_BOUND, PARTIALLY_BOUND | AFTER_BIND])
def test_a_bindless_array_holds_an_image_that_is_the_other_sides_this_frame(make_gpu, flags):
    features = vk.VkPhysicalDeviceDescriptorIndexingFeatures(
        descriptorBindingPartiallyBound=True, descriptorBindingSampledImageUpdateAfterBind=True
    )
    image = Handed(make_gpu, driver="swiftshader", device={"device_chain": [features]})
    layout = image.layout(count=4, flags=flags)
    held = layout.new_set(
        *[image.ordinary(element=it) for it in range(3)], image.write(layout=SAMPLED, element=3)
    )
    pipeline = layout.compute(fetching(index="chosen"))
    for frame in range(4):
        image.give()
        with image.commands() as commands:
            if is_shown := frame % 2:
                commands.acquire(image.ours, GENERAL, SAMPLED)
            layout.bind(commands, held)
            commands.record(
                "PushConstants", layout.handle, vk.VK_SHADER_STAGE_ALL, 0, 4, bytes([3 * is_shown, 0, 0, 0])
            )
            dispatch(commands, pipeline)
            if is_shown:
                commands.release(image.ours, SAMPLED, GENERAL)


@pytest.mark.parametrize("route", ["write", "template", "copy", "copy of none"])
def test_a_descriptor_is_replaced(image, route):
    layout, ordinary = image.layout(), image.ordinary()
    held = layout.new_set(image.write())
    if route == "write":
        update(image.gpu, held, ordinary)
    elif route == "template":
        image.gpu.call("vkUpdateDescriptorSetWithTemplate", held, *layout.template([ordinary]))
    else:
        copy(image.gpu, layout.new_set(*[ordinary] * (route == "copy")), held)
    with image.effect(NOTHING) as commands:
        layout.bind(commands, held)
        dispatch(commands, layout.compute(FETCHES))


@pytest.mark.parametrize("is_copied", [False, True])
@pytest.mark.parametrize(("place", "effect"), [("binding = 2", READS), ("binding = 3", NOTHING)])
def test_a_write_runs_on_into_the_next_bindings(image, place, effect, is_copied):
    layout = Layout(image.gpu, [Binding("SAMPLED_IMAGE", 2), Binding("SAMPLED_IMAGE", 0), ONE, ONE])
    other = image.ordinary().infos
    held = layout.new_set(Write("SAMPLED_IMAGE", other + image.write().infos + other, element=1))
    if is_copied:
        copy(image.gpu, held, held := layout.new_set(), 3, srcArrayElement=1, dstArrayElement=1)
    with image.effect(effect) as commands:
        layout.bind(commands, held)
        dispatch(commands, layout.compute(fetching(place)))


@pytest.mark.parametrize("end", ["free", "reset", "destroy"])
def test_a_new_set_with_an_old_handle_is_empty(image, end):
    gpu, layout = image.gpu, image.layout()
    old = layout.new_set(image.write(), pool=(pool := layout.new_pool()))
    if end == "free":
        gpu.call("vkFreeDescriptorSets", pool, 1, [old])
    elif end == "reset":
        gpu.call("vkResetDescriptorPool", pool, 0)
    else:
        gpu.free(pool)
        pool = layout.new_pool()
    assert layout.new_set(pool=pool) == old
    with image.effect(NOTHING) as commands:
        layout.bind(commands, old)
        dispatch(commands, layout.compute(FETCHES))


def test_a_set_outlives_its_layout_and_a_pipeline_its_module(image):
    layout = image.layout()
    its_stage = stage(image.gpu, FETCHES)
    held, pipeline = layout.new_set(), layout.compute(its_stage)
    image.gpu.free(its_stage.module, *layout.set_layouts)
    Layout(image.gpu, [FOUR, FOUR])  # takes their handles
    update(image.gpu, held, image.write())
    with image.effect(READS) as commands:
        layout.bind(commands, held)
        dispatch(commands, pipeline)


@pytest.mark.parametrize(
    ("then", "effect"),
    [("another set", NOTHING), ("a later index", READS), ("graphics", READS), ("incompatibly", NOTHING)],
)
def test_a_later_bind(image, then, effect):
    layout = Layout(image.gpu, [ONE], [ONE])
    other = {
        "graphics": Layout(image.gpu, [ONE], point=GRAPHICS),
        "incompatibly": Layout(image.gpu, [ONE], [ONE], constants=8),
    }.get(then, Layout(image.gpu, [ONE], [ONE]))
    index = int(then in ("a later index", "incompatibly"))
    with image.effect(effect) as commands:
        layout.supply(commands, image.write())
        other.bind(commands, other.new_set(image.ordinary(), index=index), first=index)
        dispatch(commands, layout.compute(FETCHES))


@pytest.mark.parametrize("route", PUSH_ROUTES)
@pytest.mark.parametrize(("binding", "effect"), [(0, NOTHING), (1, READS)])
def test_a_push_adds_to_those_before_it(image, route, binding, effect):
    layout = Layout(image.gpu, [ONE, ONE], pushes=True)
    with image.effect(effect) as commands:
        layout.supply(commands, image.write(), route=route)
        layout.supply(commands, image.ordinary(binding=binding), route=route)
        dispatch(commands, layout.compute(FETCHES))


def test_each_pipeline_counts_while_the_set_stays_bound(image):
    layout = image.layout()
    with image.effect(READS) as commands:
        layout.supply(commands, image.write())
        for source in (IDLES, IDLES, FETCHES):
            dispatch(commands, layout.compute(source))


@pytest.mark.parametrize(("groups", "effect"), [([0], NOTHING), ([0, 1], READS)])
def test_an_empty_dispatch_is_no_use(image, groups, effect):
    layout = image.layout()
    pipeline = layout.compute(FETCHES)
    with image.effect(effect) as commands:
        layout.supply(commands, image.write())
        for count in groups:
            dispatch(commands, pipeline, count)


def test_the_same_dispatch_counts_again_after_a_release(image):
    layout = image.layout()
    with image.commands(NOT_ACQUIRED) as commands:
        commands.acquire(image.ours, GENERAL, GENERAL)
        layout.supply(commands, image.write())
        dispatch(commands, layout.compute(FETCHES))
        commands.release(image.ours, GENERAL, GENERAL)
        commands.record("Dispatch", 1, 1, 1)


@pytest.mark.parametrize(("is_bound_again", "effect"), [(False, NOTHING), (True, READS)])
def test_a_new_recording_starts_with_nothing(image, is_bound_again, effect):
    layout = image.layout()
    held, pipeline = layout.new_set(image.write()), layout.compute(FETCHES)
    with image.effect(effect) as commands:
        layout.bind(commands, held)
        dispatch(commands, pipeline)
        commands.begin()
        layout.bind(commands, held if is_bound_again else layout.new_set(image.ordinary()))
        dispatch(commands, pipeline)


@pytest.mark.parametrize("driver", [TEST_DRIVER, "lavapipe"])
@pytest.mark.parametrize("form", ["", "2"])
def test_a_secondary_samples(make_gpu, driver, form):
    image = Handed(make_gpu, driver=driver).give()
    layout = image.layout()
    with image.effect(READS, secondary=True, form=form) as commands:
        layout.supply(commands, image.write())
        dispatch(commands, layout.compute(FETCHES))


@pytest.mark.parametrize(("layer", "ids"), [(0, [NOT_ACQUIRED]), (1, [])])
def test_a_view_has_some_layers(make_gpu, layer, ids):
    image = Handed(make_gpu, arrayLayers=2).give(0, 2)
    layout = image.layout()
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, GENERAL, GENERAL, 1)
        layout.supply(commands, image.write("SAMPLED_IMAGE", GENERAL, layer))
        dispatch(commands, layout.compute(FETCHES))


@pytest.mark.parametrize(("offsets", "effect"), [([1024, 0], HOLDS), ([0, 1024], READS)])
def test_a_dynamic_offset_moves_the_range(make_gpu, offsets, effect):
    buffer, kind = Handed(make_gpu, "buffer").give(2048, 256), "UNIFORM_BUFFER_DYNAMIC"
    layout = Layout(buffer.gpu, [Binding(kind)], [Binding(kind)])
    sets = (
        layout.new_set(buffer.ordinary(kind)),
        layout.new_set(buffer.write(kind, offset=1024, size=256), index=1),
    )
    with buffer.effect(effect) as commands:
        layout.bind(commands, *sets, offsets=offsets)
        dispatch(commands, layout.compute(SHADERS["UNIFORM_BUFFER"].replace("binding", "set = 1, binding")))


def take_turns(rounds):
    """Among 60 sets that hold a shared image, and one that does not."""
    with Gpu() as gpu:
        layout, commands = Layout(gpu, [ONE]), Commands(gpu)
        images = [gpu.image(external=OPAQUE_FD, usage=IMAGE_USAGE)] * 60 + [gpu.image(usage=IMAGE_USAGE)]
        writes = [Write("SAMPLED_IMAGE", [described(gpu, "SAMPLED_IMAGE", it)]) for it in images]
        sets, pipeline = [layout.new_set(it) for it in writes], layout.compute(FETCHES)
        for held in sets * rounds:
            update(gpu, sets[-1], writes[-1])
            layout.bind(commands, held)
            dispatch(commands, pipeline)


def test_a_dispatch_enters_python_only_with_a_shared_resource_in_a_new_state():
    never, once, often = (run_child(take_turns, it).records("summary")[0]["calls"] for it in (0, 1, 10))
    assert never + 60 + 1 == once == often  # the last is the end of the command pool


def test_threads_record_with_one_set_side_by_side(image):
    layout = image.layout()
    held, pipelines = layout.new_set(image.write()), [layout.compute(it) for it in (IDLES, FETCHES)]
    recorders = [Commands(image.gpu) for _ in range(4)]

    def record(commands):
        for _ in range(50):
            commands.begin()
            layout.bind(commands, held)
            for pipeline in pipelines:
                dispatch(commands, pipeline)

    with ThreadPoolExecutor(len(recorders)) as threads:
        list(threads.map(record, recorders))
    for commands in recorders:
        image.give()
        with image.gpu.reports(NOT_ACQUIRED):
            commands.submit()
        image.gpu.wait_idle()
