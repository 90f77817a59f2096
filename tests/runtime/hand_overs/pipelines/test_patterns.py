"""Valid programs in the patterns of engines, compositors and video pipelines, each beside a mistake."""

import ctypes
import itertools
import os

import pytest

from harness import vk
from harness.commands import (
    COPIES,
    DESTINATION,
    DRAWN,
    GENERAL,
    LOAD,
    SAMPLED,
    SOURCE,
    UNDEFINED,
    exported_image,
    imported_image,
)
from harness.names import DMA_BUF, OPAQUE_FD, SIZE
from runtime.hand_overs.pipelines.orderings import shared_semaphore
from runtime.hand_overs.pipelines.sharings import placed, shared_heap
from runtime.hand_overs.sides import (
    DISCARDED,
    LAYOUT,
    NOT_ACQUIRED,
    NOT_RELEASED,
    RACE,
    RETURNED,
    TAKEN,
    Pair,
    given,
    painted,
    play,
    recorded,
    start,
)
from runtime.payloads.queues import signal_value, wait_values

ACQUIRE, READ, RELEASE = ("acquire", GENERAL, GENERAL), ("read", GENERAL), ("release", GENERAL, GENERAL)
DRAWN_OVER = [("acquire", GENERAL, DRAWN), ("render", DRAWN, LOAD), ("release", DRAWN, GENERAL)]
LINEAR = {"tiling": vk.VK_IMAGE_TILING_LINEAR}
IMAGE_IN_USE, MEMORY_IN_USE = "vkDestroyImage-image-01000", "vkFreeMemory-memory-00677"


@pytest.mark.parametrize("second", [[ACQUIRE, READ], [ACQUIRE, READ, RELEASE]], ids=["keeps", "returns"])
def test_a_compositor_and_a_recorder_read_one_frame(make_gpu, second):
    producer, *readers = (make_gpu() for _ in range(3))
    image = placed(producer, memory := producer.allocate(export=OPAQUE_FD))
    compositor, recorder = ((gpu, placed(gpu, gpu.import_fd(producer.export_fd(memory)))) for gpu in readers)
    for _ in range(2):
        play(producer, image, given())
        start(*compositor, [ACQUIRE, READ])
        start(*recorder, second)
        play(*compositor, [READ])
        play(*recorder, [READ] if RELEASE not in second else [])
    play(producer, image, given())
    play(*recorder, second)
    play(*compositor, [READ], NOT_ACQUIRED)


@pytest.mark.parametrize("extent", [(32, 32, 1), (64, 32, 1)], ids=["alike", "resized"])
def test_a_server_sets_up_a_new_swapchain_where_the_last_one_was(make_gpu, extent):
    server, client = make_gpu(), make_gpu()
    heap, imported = shared_heap(server, client)
    for size in ((32, 32, 1), extent):
        theirs, ours = placed(server, heap, extent=size), placed(client, imported, extent=size)
        play(server, theirs, [("release", UNDEFINED, GENERAL)])
        play(client, ours, DRAWN_OVER)
        play(server, theirs, RETURNED)
        server.free(theirs)
        client.free(ours)


def test_a_client_is_first_to_use_a_resized_image_where_the_last_one_was(make_gpu):
    server, client = make_gpu(), make_gpu()
    heap, imported = shared_heap(server, client)
    play(server, theirs := placed(server, heap), given())
    play(client, ours := placed(client, imported), RETURNED)
    server.free(theirs)
    client.free(ours)
    theirs, ours = placed(server, heap, extent=(64, 32, 1)), placed(client, imported, extent=(64, 32, 1))
    play(client, ours, [("move", UNDEFINED, DRAWN), *DRAWN_OVER[1:]])
    play(server, theirs, RETURNED)


@pytest.mark.parametrize("is_exporter", [False, True])
def test_a_consumer_that_makes_its_image_anew_must_not_discard_the_frame(make_gpu, is_exporter):
    one, other = make_gpu(), make_gpu()
    heap, imported = shared_heap(other, one)[::-1] if is_exporter else shared_heap(one, other)
    theirs = placed(one, heap)
    for steps, ids in ((RETURNED, []), ([("move", UNDEFINED, SOURCE), ("read", SOURCE)], [DISCARDED])):
        ours = placed(other, imported)
        play(one, theirs, given())
        play(other, ours, steps, *ids)
        other.free(ours)


def test_a_frame_is_exported_again_after_each_drawing(make_gpu):
    one, other = make_gpu(), make_gpu()
    theirs = placed(one, memory := one.allocate(export=OPAQUE_FD))
    for _ in range(12):
        play(one, theirs, given())
        ours = placed(other, imported := other.import_fd(one.export_fd(memory)))
        play(other, ours, [("acquire", SAMPLED, SOURCE)], LAYOUT)
        other.free(ours, imported)


def test_one_descriptor_imported_twice_does_not_account_for_a_second_export(make_gpu):
    one, other = make_gpu(), make_gpu()
    theirs = placed(one, memory := one.allocate(export=OPAQUE_FD))
    fd = one.export_fd(memory)
    ours = [placed(other, other.import_fd(it)) for it in (os.dup(fd), fd)]
    os.close(one.export_fd(memory))  # for a filter that is not under the layer, and leaves another layout
    play(one, theirs, given())
    play(other, ours[0], [("acquire", SAMPLED, SOURCE), ("read", SOURCE)])


@pytest.mark.parametrize("layer", ["producer", "consumer"])
def test_one_side_is_not_under_the_layer(make_gpu, layer):
    one, other = (make_gpu(**{} if side == layer else {"layer": None}) for side in ("producer", "consumer"))
    theirs, fd = exported_image(one)
    ours = imported_image(other, fd)
    ready, returned = shared_semaphore(one, other, True), shared_semaphore(other, one)
    for frame in range(1, 6):
        steps = given() if frame == 1 else [("acquire", SOURCE, DESTINATION), *given()[1:]]
        start(one, theirs, steps, wait={returned[1]: 0} if frame > 1 else {}, signal={ready[0]: frame})
        steps = [*TAKEN, ("release", SOURCE, SOURCE)]
        start(other, ours, steps, wait={ready[1]: frame}, signal={returned[0]: 0})
    one.wait_idle()
    other.wait_idle()
    play(*(one, theirs) if layer == "producer" else (other, ours), [("read", SOURCE)], NOT_ACQUIRED)


@pytest.mark.parametrize("waits", [True, False])
def test_an_exporter_frees_its_image_once_the_consumer_has_answered(make_gpu, waits):
    one, other = make_gpu(), make_gpu()
    heap, imported = shared_heap(one, other)
    theirs, ours, ready = placed(one, heap), placed(other, imported), shared_semaphore(one, other, True)
    start(one, theirs, given(), signal={ready[0]: 1})
    wait_values(other, {ready[1]: 1})
    one.free(theirs, heap, ready[0])
    start(other, ours, RETURNED + TAKEN, fence=(fence := other.fence()))
    if waits:
        other.wait(fence)
    for handle, vuid in ((ours, IMAGE_IN_USE), (imported, MEMORY_IN_USE)):
        with other.reports(*[vuid] * (not waits)):
            other.call(other._destroyers[handle], handle, None)
        if waits:
            del other._destroyers[handle]


def test_a_mip_chain_is_made_by_the_consumer(make_gpu):
    pair = Pair(make_gpu, mipLevels=3, extent=(128, 128, 1))
    levels = [(0, 1, level) for level in range(3)]
    for _ in range(2):
        pair.producer(given(*levels[0]))
        steps = [("acquire", GENERAL, SOURCE, *levels[0])]
        for larger, smaller in itertools.pairwise(levels):
            steps += [("read", SOURCE, *larger), *painted(*smaller), ("move", DESTINATION, SOURCE, *smaller)]
        pair.consumer([*steps, ("read", SOURCE, *levels[2]), ("release", SOURCE, GENERAL, *levels[0])])
    pair.producer([("acquire", GENERAL, SOURCE, *levels[1])], NOT_RELEASED)


def test_depth_and_stencil_have_their_own_turns(make_gpu):
    depth, stencil = ((0, 1, 0, it) for it in (vk.VK_IMAGE_ASPECT_DEPTH_BIT, vk.VK_IMAGE_ASPECT_STENCIL_BIT))
    both = 0, 1, 0, depth[3] | stencil[3]
    pair = Pair(make_gpu, format=vk.VK_FORMAT_D32_SFLOAT_S8_UINT, usage=COPIES)
    for _ in range(2):
        pair.producer(
            [
                ("move", UNDEFINED, DESTINATION, *both),
                ("write", DESTINATION, *depth),
                ("release", DESTINATION, GENERAL, *both),
            ]
        )
        pair.consumer([("acquire", GENERAL, SOURCE, *both), ("read", SOURCE, *depth)])
        pair.consumer([("move", UNDEFINED, GENERAL, *stencil), ("read", GENERAL, *stencil)])
    pair.consumer([("move", UNDEFINED, GENERAL, *depth), ("read", GENERAL, *depth)], DISCARDED)


@pytest.mark.parametrize("plane", [0, 1])
def test_the_planes_of_a_frame_are_imported_as_two_images(make_gpu, plane):
    decoder, player = make_gpu(), make_gpu()
    memory = decoder.allocate(export=DMA_BUF)
    frame = placed(
        decoder, memory, 0, DMA_BUF, format=vk.VK_FORMAT_G8_B8R8_2PLANE_420_UNORM, usage=COPIES, **LINEAR
    )
    imports = [player.import_fd(decoder.export_fd(memory, DMA_BUF), DMA_BUF) for _ in range(2)]
    chroma = decoder.requirements(frame).size // 2
    planes = [
        placed(player, imports[0], 0, DMA_BUF, format=vk.VK_FORMAT_R8_UNORM, **LINEAR),
        placed(player, imports[1], chroma, DMA_BUF, format=vk.VK_FORMAT_R8G8_UNORM, **LINEAR),
    ]
    written = [
        ("write", DESTINATION, 0, 1, 0, aspect, {"height": 16})
        for aspect in (vk.VK_IMAGE_ASPECT_PLANE_0_BIT, vk.VK_IMAGE_ASPECT_PLANE_1_BIT)
    ]
    play(decoder, frame, [("move", UNDEFINED, DESTINATION), *written, ("release", DESTINATION, GENERAL)])
    play(player, planes[plane], [("move", UNDEFINED, SOURCE), ("read", SOURCE)], DISCARDED)
    for _ in range(2):
        play(decoder, frame, [("move", UNDEFINED, DESTINATION), *written, ("release", DESTINATION, GENERAL)])
        for image in planes:
            play(player, image, RETURNED)
    play(player, planes[plane], [READ], NOT_ACQUIRED)


@pytest.mark.parametrize("mapper", ["producer", "consumer"])
def test_the_host_writes_through_a_mapping_that_is_made_later(make_gpu, mapper):
    one, other = make_gpu(), make_gpu()
    memories = shared_heap(one, other)
    theirs, ours = placed(one, memories[0], **LINEAR), placed(other, memories[1], **LINEAR)
    play(one, theirs, given())
    play(other, ours, RETURNED)
    sides = [(one, theirs, memories[0]), (other, ours, memories[1])]
    (gpu, image, memory), (reader, its_image, _) = sides if mapper == "producer" else sides[::-1]
    play(gpu, image, [("move", UNDEFINED, GENERAL)])
    ctypes.memset(gpu.get("vkMapMemory", memory, 0, SIZE, 0), 1, 4096)
    gpu.vk.vkUnmapMemory(gpu.device, memory)
    play(gpu, image, [RELEASE])
    play(reader, its_image, RETURNED)
    play(reader, its_image, [("acquire", GENERAL, SOURCE), READ], LAYOUT)


def test_a_staging_buffer_and_an_image_over_the_same_bytes(make_gpu):
    one, other = make_gpu(), make_gpu()
    heap, imported = shared_heap(one, other)
    one.bind(buffer := one.buffer(external=OPAQUE_FD, usage=COPIES), heap)
    image = placed(other, imported, **LINEAR)
    for _ in range(2):
        play(one, buffer, [("acquire",), ("fill",), ("release",)])
        play(other, image, RETURNED)
    play(other, image, [READ], NOT_ACQUIRED)


def test_an_image_is_handed_out_empty_and_filled_through_a_buffer(make_gpu):
    one, other = make_gpu(), make_gpu()
    heap, imported = shared_heap(one, other)
    image = placed(one, heap, **LINEAR)
    other.bind(buffer := other.buffer(external=OPAQUE_FD, usage=COPIES), imported)
    play(one, image, [*given(), *TAKEN])
    for _ in range(2):
        play(one, image, [("release", UNDEFINED, GENERAL)])
        play(other, buffer, [("acquire",), ("fill",), ("release",)])
        play(one, image, TAKEN)
    play(one, image, [READ], LAYOUT)


def test_a_ring_buffer_with_more_slots_than_the_model_has_parts_or_accesses(make_gpu):
    one, other = make_gpu(), make_gpu()
    heap, imported = shared_heap(one, other)
    theirs, ours = (gpu.buffer(external=OPAQUE_FD, usage=COPIES, size=SIZE) for gpu in (one, other))
    one.bind(theirs, heap)
    other.bind(ours, imported)
    ready, slots = shared_semaphore(one, other, True), [(offset, 16) for offset in range(0, 300 * 32, 32)]
    written = [it for slot in slots for it in (("fill", *slot), ("release", None, None, *slot))]
    start(one, theirs, written, signal={ready[0]: 1})
    target, steps = other.buffer(usage=COPIES, size=SIZE), []
    other.bind(target, other.allocate())
    for offset, size in slots:
        steps += [("acquire", None, None, offset, size), ("copy_buffer", target, offset, size)]
    start(other, ours, steps, wait={ready[1]: 1})
    start(one, theirs, [("fill", *slots[-1])], RACE)


@pytest.mark.parametrize("timeline", ["shared", "local", "a stranger's"])
def test_a_consumer_submits_hundreds_of_frames_before_the_first_is_drawn(pair, timeline):
    one, other, frames = pair.one, pair.other, 300
    ready, returned = pair.semaphores(timeline=True), pair.semaphores(timeline=True)
    if timeline == "local":
        ready = None, other.semaphore(timeline=True)
    elif timeline == "a stranger's":
        os.close(one.export_sync_fd(ready[0]))
    drawing = recorded(one, pair.theirs, [("acquire", SOURCE, DESTINATION), *given()[1:]])
    reading = recorded(other, pair.ours, [*TAKEN, ("release", SOURCE, SOURCE)])
    pair.producer([("release", UNDEFINED, SOURCE)])
    for frame in range(1, frames + 1):
        reading.submit(wait={ready[1]: frame}, signal={returned[1]: frame})
    for frame in range(1, frames + 1):
        drawing.submit(wait={returned[0]: frame - 1}, signal={ready[0]: frame} if ready[0] else {})
        if not ready[0]:
            one.wait_idle()
            signal_value(other, ready[1], frame)
    one.wait_idle()
    other.wait_idle()
    pair.producer(given())
    pair.consumer([("acquire", SAMPLED, SOURCE)], LAYOUT)


def test_a_producer_runs_hundreds_of_signals_ahead(pair):
    ready, frames = pair.semaphores(timeline=True), 600
    pair.start_producer(given(), signal={ready[0]: 1})
    for frame in range(2, frames):
        pair.one.submit(signal={ready[0]: frame})
    pair.start_consumer(RETURNED, wait={ready[1]: 1})
    pair.other.wait_idle()
    pair.start_producer(given())
    pair.start_consumer(TAKEN, RACE)


def test_an_importing_device_of_the_same_instance_sets_its_image_up(fake):
    other = fake.sibling()
    theirs, fd = exported_image(fake)
    ours = imported_image(other, fd)
    play(fake, theirs, [("move", UNDEFINED, GENERAL)])
    play(other, ours, [("move", UNDEFINED, SAMPLED)])
    play(fake, theirs, [("clear", GENERAL), RELEASE])
    play(other, ours, [("acquire", GENERAL, SOURCE), READ], LAYOUT)


def test_thousands_of_batches_wait_behind_the_consumer_s_first(pair):
    timeline = pair.other.semaphore(timeline=True)
    pair.producer(painted())
    pair.start_consumer(TAKEN, wait={timeline: 1})
    for _ in range(4100):
        pair.other.submit()
    pair.producer(given()[2:])
    signal_value(pair.other, timeline, 1)
    pair.consumer([("read", SOURCE)])
