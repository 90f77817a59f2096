"""Ownership and layout of a shared image or buffer, between two instances."""

import os

import pytest

from harness import vk
from harness.commands import (
    BARRIER_FORMS,
    CLEAR,
    COPIES,
    DESTINATION,
    DRAWN,
    EXTERNAL,
    FOREIGN,
    GENERAL,
    IGNORED,
    LOAD,
    SAMPLED,
    SOURCE,
    UNDEFINED,
    USUAL,
    Commands,
    exported_image,
    imported_image,
)
from harness.memory import foreign_fd
from harness.names import D3D11_TEXTURE, DMA_BUF, HOST_ALLOCATION, OPAQUE_FD, OPAQUE_WIN32_KMT, SIZE
from runtime.hand_overs.sides import (
    DISCARDED,
    LAYOUT,
    MEMORY_ONLY,
    NOT_ACQUIRED,
    NOT_RELEASED,
    TAKEN,
    Pair,
    given,
    painted,
    play,
)
from runtime.payloads.queues import signal_value

DIFFERS = "VKGATE-shared-image-differs"
STORAGE = USUAL | vk.VK_IMAGE_USAGE_STORAGE_BIT
PLANES = vk.VK_IMAGE_ASPECT_PLANE_0_BIT, vk.VK_IMAGE_ASPECT_PLANE_1_BIT


# What the producer does, what the consumer then does, and what the consumer is told.
TURNS = {
    "as it was left": (given(), TAKEN, []),
    "a matching pair": (given(), [("acquire", DESTINATION, GENERAL), ("read", GENERAL)], []),
    "overwritten": (given(), [*painted(), ("move", DESTINATION, SOURCE), ("read", SOURCE)], []),
    "acquired to be overwritten": (
        painted(),
        [("acquire", UNDEFINED, GENERAL), ("clear", GENERAL), ("read", GENERAL)],
        [],
    ),
    "set up before any frame": ([], [("move", UNDEFINED, SAMPLED), ("release", SAMPLED, GENERAL)], []),
    "copied before any frame": ([], [("move", UNDEFINED, SOURCE), ("read", SOURCE)], []),
    "no acquire": (given(), [("read", GENERAL)], [NOT_ACQUIRED]),
    "a plain barrier": (given(), [("move", GENERAL, SOURCE), ("read", SOURCE)], [NOT_ACQUIRED]),
    "moved, and never read": (given(), [("move", UNDEFINED, SAMPLED)], []),
    "neither half": (
        painted(),
        [("move", DESTINATION, SOURCE), ("read", SOURCE)],
        [NOT_ACQUIRED, NOT_RELEASED],
    ),
    "no release": (painted(), [("acquire", DESTINATION, SOURCE), ("read", SOURCE)], [NOT_RELEASED]),
    "discarded": (given(), [("move", UNDEFINED, SOURCE), ("read", SOURCE)], [DISCARDED]),
    "discarded by the acquire": (given(), [("acquire", UNDEFINED, GENERAL), ("read", GENERAL)], [DISCARDED]),
    "discarded after it": (
        given(),
        [("acquire", GENERAL, GENERAL), ("move", UNDEFINED, SOURCE), ("read", SOURCE)],
        [DISCARDED],
    ),
    "discarded by the release": ([*painted(), ("release", UNDEFINED, GENERAL)], TAKEN, [DISCARDED]),
    "a guessed layout": (given(), [("acquire", SAMPLED, SOURCE), ("read", SOURCE)], [LAYOUT]),
    "a guessed layout, kept": (given(), [("acquire", SOURCE, SOURCE), ("read", SOURCE)], [LAYOUT]),
    "another layout later": (given(), [("acquire", GENERAL, SOURCE), ("read", GENERAL)], [LAYOUT]),
    "a reader keeps it": (given(), TAKEN + TAKEN, []),
    "a writer keeps it": (
        given(),
        [("acquire", GENERAL, GENERAL), ("clear", GENERAL), *TAKEN],
        [NOT_RELEASED],
    ),
    "read after its release": (
        given(),
        [*TAKEN, ("release", SOURCE, SOURCE), ("read", SOURCE)],
        [NOT_ACQUIRED],
    ),
    "taken back": (given(), [*TAKEN, ("release", SOURCE, SAMPLED), *TAKEN], []),
}


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize(
    "options",
    [*({"barriers": form} for form in BARRIER_FORMS), {"form": "2", "secondary": True}],
    ids=lambda options: options.get("barriers", "secondary"),
)
def test_a_turn(pair, turn, options):
    producer, consumer, ids = TURNS[turn]
    pair.producer(producer, **options)
    pair.consumer(consumer, *ids, **options)


@pytest.mark.parametrize(
    "turn", ["as it was left", "no acquire", "no release", "discarded", "a guessed layout"]
)
@pytest.mark.parametrize("driver", ["lavapipe", "swiftshader"])
def test_a_turn_on_a_real_driver(make_gpu, driver, turn):
    pair, (producer, consumer, ids) = Pair(make_gpu, driver), TURNS[turn]
    pair.producer(producer)
    pair.consumer(consumer, *ids)


ALL_BUT_ONE = {"height": 31}
DRAWING = {
    "cleared by a pass": ([("run_pass", UNDEFINED, CLEAR, SAMPLED)], []),
    "loaded after an acquire": (
        [("acquire", GENERAL, DRAWN), ("run_pass", DRAWN, LOAD, SOURCE), ("read", SOURCE)],
        [],
    ),
    "loaded with none": ([("run_pass", GENERAL, LOAD, GENERAL)], [NOT_ACQUIRED]),
    "loaded in an imageless framebuffer": (
        [("run_pass", GENERAL, LOAD, GENERAL, {"imageless": True})],
        [NOT_ACQUIRED],
    ),
    "loaded from undefined": (
        [("acquire", GENERAL, DRAWN), ("run_pass", UNDEFINED, LOAD, DRAWN)],
        [DISCARDED],
    ),
    "another initial layout": ([("acquire", GENERAL, GENERAL), ("run_pass", DRAWN, LOAD, DRAWN)], [LAYOUT]),
    "not its final layout": (
        [("run_pass", UNDEFINED, CLEAR, SAMPLED), ("release", DRAWN, GENERAL)],
        [LAYOUT],
    ),
    "a corner cleared": (
        [("run_pass", UNDEFINED, CLEAR, SOURCE, {"side": 8}), ("read", SOURCE)],
        [DISCARDED],
    ),
    "rendered": ([("move", UNDEFINED, DRAWN), ("render", DRAWN, CLEAR), ("move", DRAWN, SAMPLED)], []),
    "rendered over": ([("move", UNDEFINED, DRAWN), ("render", DRAWN, LOAD)], [DISCARDED]),
    "rendered with no acquire": ([("render", GENERAL, LOAD)], [NOT_ACQUIRED]),
    "rendered in another layout": ([("acquire", GENERAL, GENERAL), ("render", DRAWN, CLEAR)], [LAYOUT]),
    "rendered in an equal one": (
        [("acquire", GENERAL, vk.VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL), ("render", DRAWN, LOAD)],
        [],
    ),
    "written in part": (
        [("move", UNDEFINED, GENERAL), ("write", GENERAL, ALL_BUT_ONE), ("read", GENERAL)],
        [DISCARDED],
    ),
    "that part read": (
        [("move", UNDEFINED, GENERAL), ("write", GENERAL, ALL_BUT_ONE), ("read", GENERAL, ALL_BUT_ONE)],
        [],
    ),
    "written in two parts": (
        [
            ("move", UNDEFINED, GENERAL),
            ("write", GENERAL, ALL_BUT_ONE),
            ("write", GENERAL, {"top": 31, "height": 1}),
            ("read", GENERAL),
        ],
        [],
    ),
}


@pytest.mark.parametrize("form", ["", "2"])
@pytest.mark.parametrize("turn", DRAWING)
def test_attachments_and_partial_writes(pair, turn, form):
    pair.producer(given())
    pair.consumer(DRAWING[turn][0], *DRAWING[turn][1], form=form)


@pytest.mark.parametrize("form", ["", "2"])
@pytest.mark.parametrize("verb", ["Copy", "Blit", "Resolve"])
def test_a_copy_reads_one_image_and_replaces_the_other(pair, verb, form):
    gpu, plain = pair.other, pair.other.image(usage=COPIES)
    pair.producer(given())
    with gpu.reports(NOT_ACQUIRED), Commands(gpu, form=form) as commands:
        commands.between(verb, pair.ours, plain, (GENERAL, GENERAL))
    pair.producer(given())
    with Commands(gpu, form=form) as commands:
        commands.move(pair.ours, UNDEFINED, GENERAL)
        commands.between(verb, plain, pair.ours, (GENERAL, GENERAL))
        commands.read(pair.ours, GENERAL)


def test_a_report_names_both_sides_and_tells_the_story(pair):
    pair.producer(given())
    (said,) = pair.consumer([("acquire", SAMPLED, SOURCE), ("read", SOURCE)], LAYOUT)
    assert (
        "vkCmdPipelineBarrier(): pImageMemoryBarriers[0].image is acquired from VK_IMAGE_LAYOUT_SHADER_READ"
        in said.text
    )
    assert "released in VK_IMAGE_LAYOUT_GENERAL by this process in vkCmdPipelineBarrier" in said.text
    story = pair.other.records("violation")[-1]["story"]
    assert [told["action"] for told in story] == [
        "export",
        "import",
        "transition",
        "write",
        "release",
        "acquire",
    ]


def test_storage_usage_hides_no_mistake(make_gpu):
    pair = Pair(make_gpu, usage=STORAGE)
    pair.producer(given())
    pair.consumer([("move", UNDEFINED, GENERAL), ("move", GENERAL, SOURCE), ("read", SOURCE)], DISCARDED)


def test_a_discard_with_no_acquire_is_told_of_both(pair):
    pair.producer(given())
    (said,) = pair.consumer([("move", UNDEFINED, SOURCE), ("read", SOURCE)], DISCARDED)
    assert "Give the layout that it was left in as the old one, and make that barrier an acquire" in said.text


def test_a_missing_release_is_sited_at_the_producer_s_last_use(pair):
    pair.producer(painted())
    (said,) = pair.consumer([("acquire", DESTINATION, SOURCE)], NOT_RELEASED)
    assert "is last used here, and not released before it is acquired by" in said.text


def test_an_import_s_first_use_names_a_layout_that_nothing_gave_it(pair):
    (said,) = pair.consumer([("read", SOURCE)], LAYOUT)
    assert "neither its exporter nor a barrier here has given it a layout" in said.text


@pytest.mark.parametrize(
    ("members", "first", "second"),
    [
        ({"arrayLayers": 2}, (0, 1), (1, 1)),
        ({"mipLevels": 2}, (0, 1, 0), (0, 1, 1)),
        (
            {"format": vk.VK_FORMAT_G8_B8R8_2PLANE_420_UNORM},
            (0, 1, 0, PLANES[0]),
            (0, 1, 0, PLANES[1]),
        ),
    ],
    ids=["layers", "levels", "planes"],
)
def test_each_subresource_has_its_own_contents(make_gpu, members, first, second):
    pair = Pair(make_gpu, **members)
    pair.producer([step for where in (first, second) for step in given(*where)])
    pair.consumer([("move", UNDEFINED, GENERAL, *where) for where in (first, second)])
    pair.consumer([("write", GENERAL, *first), ("read", GENERAL, *first)])
    (said,) = pair.consumer([("read", GENERAL, *second)], DISCARDED)
    assert " 1) is read" in said.text


def test_one_layer_is_moved_and_two_are_copied(make_gpu):
    pair = Pair(make_gpu, arrayLayers=2)
    pair.producer([("move", UNDEFINED, DESTINATION), ("clear", DESTINATION, 0, 2)], LAYOUT)
    pair.producer(given(0, 2))
    pair.consumer([("acquire", GENERAL, SOURCE), ("read", SOURCE, 0, 2)], LAYOUT, NOT_ACQUIRED)


def test_a_layer_that_no_barrier_covers_has_no_layout(make_gpu):
    pair = Pair(make_gpu, arrayLayers=2)
    pair.producer([*painted(), ("write", DESTINATION, 1)], LAYOUT)


def test_a_wrong_layout_is_reported_only_once_the_image_is_shared(fake):
    image = fake.image(external=OPAQUE_FD, usage=USUAL)
    fake.bind(image, memory := fake.allocate(export=OPAQUE_FD))
    play(fake, image, [*given(), ("read", GENERAL), *painted(), ("read", SOURCE)])
    with fake.reports(LAYOUT):
        os.close(fake.export_fd(memory))


def test_uses_count_when_they_are_submitted(pair):
    gpu, taking, giving = pair.other, Commands(pair.other), Commands(pair.other)
    giving.release(pair.ours, SOURCE, GENERAL)
    taking.acquire(pair.ours, GENERAL, SOURCE)
    (reading := Commands(gpu)).read(pair.ours, GENERAL)
    pair.producer(given())
    for commands in (taking, giving, taking, giving):
        commands.submit()
    with gpu.reports(NOT_ACQUIRED):
        reading.submit()
    gpu.wait_idle()
    gpu.call("vkResetCommandPool", taking.pool, 0)
    taking.begin()
    taking.submit()


def test_a_transfer_between_two_queue_families_names_its_layouts_twice(pair):
    pair.producer([*painted(), *[("barrier", DESTINATION, SOURCE, 0, 1)] * 2, ("read", SOURCE)])


def test_a_concurrent_image_leaves_one_family_ignored(make_gpu):
    pair = Pair(make_gpu, sharingMode=vk.VK_SHARING_MODE_CONCURRENT, pQueueFamilyIndices=[0, 1])
    pair.producer([*painted(), ("barrier", DESTINATION, GENERAL, IGNORED, EXTERNAL)])
    pair.consumer([("barrier", GENERAL, SOURCE, EXTERNAL, IGNORED), ("read", SOURCE)])
    pair.producer([("barrier", SOURCE, GENERAL, EXTERNAL, IGNORED)], NOT_RELEASED)


def test_one_instance_needs_no_transfer_but_must_finish_one(fake):
    first, fd = exported_image(fake)
    second = imported_image(fake, fd)
    play(fake, first, painted())
    play(fake, second, [("move", DESTINATION, SOURCE), ("read", SOURCE)])
    play(fake, first, given())
    play(fake, second, [("read", GENERAL)], NOT_ACQUIRED)


def test_the_foreign_family_transfers_a_dma_buf(make_gpu):
    pair = Pair(make_gpu, handle_type=DMA_BUF)
    pair.producer([*painted(), ("barrier", DESTINATION, GENERAL, 0, FOREIGN)])
    pair.consumer([("barrier", GENERAL, SAMPLED, FOREIGN, 0)])
    pair.producer([("barrier", GENERAL, DESTINATION, FOREIGN, 0)], NOT_RELEASED)


def test_of_a_stranger_s_payload_only_this_side_is_judged(fake):
    images = [imported_image(fake, foreign_fd()) for _ in range(5)]
    play(fake, images[0], TAKEN + TAKEN)
    play(fake, images[1], [("acquire", SAMPLED, GENERAL), ("clear", GENERAL)])
    play(fake, images[1], TAKEN, NOT_RELEASED)
    play(fake, images[2], [("move", UNDEFINED, SOURCE), ("read", SOURCE)], DISCARDED)
    play(fake, images[3], [("read", GENERAL)], NOT_ACQUIRED)
    play(fake, images[4], [("move", UNDEFINED, SAMPLED), ("release", SAMPLED, GENERAL), *TAKEN])


def test_two_imports_of_a_stranger_s_payload_are_one_image(fake):
    first, second = imported_image(fake, os.dup(fd := foreign_fd())), imported_image(fake, fd)
    with Commands(fake) as commands:
        commands.acquire(first, GENERAL, SOURCE)
        commands.read(second, SOURCE)
        commands.release(first, SOURCE, GENERAL)
    play(fake, second, [("read", GENERAL)], NOT_ACQUIRED)


def test_a_win32_handle_is_followed(make_gpu):
    one, other = make_gpu(), make_gpu()
    theirs, ours = (gpu.image(external=OPAQUE_WIN32_KMT, usage=USUAL) for gpu in (one, other))
    one.bind(theirs, memory := one.allocate(export=OPAQUE_WIN32_KMT))
    other.bind(ours, other.import_win32(one.export_win32(memory, OPAQUE_WIN32_KMT), OPAQUE_WIN32_KMT))
    play(one, theirs, given())
    play(other, ours, TAKEN)
    play(one, theirs, TAKEN, NOT_RELEASED)


def test_a_direct3d_11_texture_may_be_acquired_from_undefined(fake):
    image = fake.image(external=D3D11_TEXTURE, usage=USUAL)
    fake.bind(image, fake.import_win32(0x7770, D3D11_TEXTURE, dedicated=image))
    play(fake, image, [("acquire", UNDEFINED, SOURCE), ("read", SOURCE)])


def test_host_memory_needs_no_transfer(fake):
    image = fake.image(external=HOST_ALLOCATION, usage=USUAL, tiling=vk.VK_IMAGE_TILING_LINEAR)
    fake.bind(image, fake.import_pointer())
    play(fake, image, [("move", UNDEFINED, SOURCE), ("read", SOURCE)])


@pytest.mark.parametrize("extensions", [None, MEMORY_ONLY], ids=["all", "memory only"])
@pytest.mark.parametrize("waits_first", [False, True])
def test_a_local_timeline_switches_nothing_off(make_gpu, extensions, waits_first):
    pair = Pair(make_gpu, gpu={"extensions": extensions})
    gpu, timeline = pair.other, pair.other.semaphore(timeline=True)
    steps = [lambda: signal_value(gpu, timeline, 1), lambda: gpu.submit(wait={timeline: 1})]
    for step in reversed(steps) if waits_first else steps:
        step()
    pair.producer(painted())
    pair.consumer([("acquire", DESTINATION, SOURCE)], NOT_RELEASED)


@pytest.mark.parametrize("extensions", [None, MEMORY_ONLY], ids=["all", "memory only"])
def test_two_queues_are_judged_in_the_order_of_their_timeline(make_gpu, extensions):
    pair = Pair(make_gpu, gpu={"extensions": extensions})
    timeline = pair.other.semaphore(timeline=True)
    pair.producer(given())
    pair.start_consumer([("read", SOURCE)], wait={timeline: 1}, queue=1)
    pair.start_consumer([("acquire", GENERAL, SOURCE)], signal={timeline: 1})
    pair.consumer([("read", GENERAL)], LAYOUT)


def test_another_api_may_change_the_layout_along_with_a_semaphore(fake):
    image, fd = exported_image(fake)
    fake.close(fd, fake.export_sync_fd(semaphore := fake.semaphore(export=OPAQUE_FD)))
    play(fake, image, painted())
    fake.submit(wait=[semaphore])
    play(fake, image, [("move", DRAWN, SOURCE), ("read", SOURCE)])


@pytest.fixture
def buffers(make_gpu):
    """Functions that play on the exporter's buffer, and on the importer's."""
    one, other = make_gpu(), make_gpu()
    theirs, ours = (gpu.buffer(external=OPAQUE_FD, usage=COPIES) for gpu in (one, other))
    one.bind(theirs, memory := one.allocate(export=OPAQUE_FD))
    other.bind(ours, other.import_fd(one.export_fd(memory)))
    return lambda *what: play(one, theirs, *what), lambda *what: play(other, ours, *what)


def test_a_buffer_that_only_the_host_writes_needs_no_transfer(buffers):
    for side in buffers * 2:
        side([("copy_buffer",)])


def test_a_buffer_that_a_device_writes_needs_both_halves(buffers):
    producer, consumer = buffers
    producer([("fill",), ("release",)])
    consumer([("acquire",), ("copy_buffer",), ("release",)])
    producer([("fill",), ("release",)])
    consumer([("copy_buffer",)], NOT_ACQUIRED)
    producer([("fill",)])
    consumer([("acquire",)], NOT_RELEASED)


def test_a_buffer_is_handed_over_in_ranges(buffers):
    producer, consumer = buffers
    producer([("fill",), ("release", None, None, 0, 1024)])
    consumer([("acquire", None, None, 0, 1024), ("copy_buffer", {"offset": 512})])
    producer([("copy_buffer", {"offset": 1024})])
    consumer([("copy_buffer", {"offset": 1000})], NOT_ACQUIRED, NOT_RELEASED)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({}, None),
        ({"usage": COPIES}, None),
        ({"format": vk.VK_FORMAT_R8G8B8A8_SRGB, "flags": vk.VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT}, None),
        ({"format": vk.VK_FORMAT_B8G8R8A8_UNORM}, "has the format VK_FORMAT_B8G8R8A8_UNORM"),
        ({"extent": (32, 16, 1)}, "has the extent 32x16x1; an image with the extent 32x32x1"),
        ({"tiling": vk.VK_IMAGE_TILING_LINEAR}, "has the tiling VK_IMAGE_TILING_LINEAR"),
    ],
)
@pytest.mark.parametrize("exports_first", [False, True])
def test_two_images_over_an_opaque_payload_agree(make_gpu, members, words, exports_first):
    one, other = make_gpu(), make_gpu()
    memory = one.allocate(export=OPAQUE_FD)
    fd = exports_first and one.export_fd(memory)
    one.bind(one.image(external=OPAQUE_FD, usage=USUAL), memory)
    imported = other.import_fd(fd or one.export_fd(memory))
    with other.reports(*[DIFFERS] * bool(words)) as said:
        other.bind(other.image(external=OPAQUE_FD, **{"usage": USUAL} | members), imported)
    assert not words or words in said[0].text


def test_an_image_where_the_exporter_has_none_is_reported_when_it_is_used(make_gpu):
    one, other = make_gpu(), make_gpu()
    one.bind(one.image(external=OPAQUE_FD), memory := one.allocate(export=OPAQUE_FD), SIZE // 2)
    imported = other.import_fd(one.export_fd(memory))
    early, wrong = other.image(external=OPAQUE_FD), other.image(external=OPAQUE_FD)
    other.bind(early, imported, SIZE // 4)
    other.bind(wrong, imported)
    one.bind(one.image(external=OPAQUE_FD), memory, SIZE // 4)
    play(other, early, TAKEN)
    other.bind(first := other.image(external=OPAQUE_FD, usage=COPIES), imported, SIZE * 3 // 4)
    play(other, first, given())  # the importer may be the first to put one there
    assert "has the offset 0" in play(other, wrong, TAKEN, DIFFERS)[0].text
