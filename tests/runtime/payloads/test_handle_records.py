"""The log's `handle` records, from which a report draws who shared what."""

import ctypes
import os
import threading
import time

import pytest

from harness import Gpu, VulkanError, run_child, vk
from harness.memory import FOREIGN_HANDLE
from harness.names import OPAQUE_FD, OPAQUE_WIN32, OPAQUE_WIN32_KMT, SIZE
from runtime.payloads.kinds import MEMORY, OTHER_SIZE

BURST = 600  # round trips: more than are written one by one


def test_an_export_and_its_import_name_one_payload(setup):
    gpu, kind = setup
    exporter = kind.make(gpu)
    fd = kind.export(gpu, exporter)
    importer = kind.take(gpu, copy := os.dup(fd))
    gpu.close(fd, kind.new_fd(gpu))
    export, imported, other = gpu.records("handle")
    assert export["payload"] == imported["payload"] != other["payload"]
    for record, operation, handle, owner in (
        (export, "export", fd, exporter),
        (imported, "import", copy, importer),
    ):
        assert (record["operation"], record["kind"], record["handle"]) == (operation, kind.name, handle)
        assert record["handle_type"] == f"VK_EXTERNAL_{kind.name.upper()}_HANDLE_TYPE_OPAQUE_FD_BIT"
        assert record["object"]["handle"] == hex(owner)
        assert record.get("size") == (SIZE if kind is MEMORY else None)
    assert imported["function"] == kind.import_command


def test_repeated_exports_name_one_payload(setup):
    gpu, kind = setup
    exporter = kind.make(gpu)
    gpu.close(*(kind.export(gpu, exporter) for _ in range(3)))
    [payload] = {record["payload"] for record in gpu.records("handle")}
    assert payload


def test_records_from_one_site_follow_the_name_size_and_thread(fake):
    def export(name, size):
        memory = fake.allocate(export=OPAQUE_FD, size=size)
        fake.name_memory(memory, name)
        fake.close(fake.export_fd(memory))
        expected.append((name, hex(memory), size, threading.get_native_id()))

    def export_each():
        for arguments in [('100%d "%s" %%', 4096), ("other", 4096), ("other", 8192), ("other", 8192)]:
            export(*arguments)

    expected, before = [], time.time()
    for _ in range(2):
        (thread := threading.Thread(target=export_each)).start()
        thread.join()
    records = fake.records("handle")
    assert [(r["object"]["name"], r["object"]["handle"], r["size"], r["tid"]) for r in records] == expected
    assert all(before - 0.001 <= record["time"] <= time.time() for record in records)


def test_each_sync_descriptor_is_a_payload(fake, sync):
    owner = sync.make(fake, sync.sync_fd)
    for _ in range(3):
        os.close(fake.export_sync_fd(sync.signal(fake, owner), sync.sync_fd))
    assert len({record["payload"] for record in fake.records("handle")}) == 3


def test_a_refused_import_shows_only_as_a_violation_with_the_payload(fake):
    fd = MEMORY.new_fd(fake)
    with fake.reports(OTHER_SIZE):
        fake.import_fd(fd, size=4096)
    fake.driver.fail_next("vkAllocateMemory")
    with pytest.raises(VulkanError):
        fake.import_fd(fd)
    os.close(fd)
    [export], [violation] = fake.records("handle"), fake.records("violation")
    assert export["payload"] == violation["payload"]


def test_win32_records(fake):
    options = vk.VkExportMemoryWin32HandleInfoKHR(name="frame", dwAccess=4)
    fake.export_win32(fake.allocate(options, export=OPAQUE_WIN32))
    fake.import_win32(None, name="frame")
    fake.export_win32(fake.allocate(export=OPAQUE_WIN32_KMT), OPAQUE_WIN32_KMT)
    fake.import_win32(FOREIGN_HANDLE)
    named, by_name, plain, unseen = fake.records("handle")
    assert (named["name"], named["access"], named["inherit"]) == ("frame", 4, False)
    assert named["payload"] == by_name["payload"] is not None
    assert plain["defaults"] and unseen["payload"] is None


def share_in_a_burst(ending):
    gpu = Gpu()
    for _ in range(BURST):
        gpu.free(gpu.import_fd(gpu.export_fd(exporter := gpu.allocate(export=OPAQUE_FD))))
        gpu.free(exporter)
    if ending == "new site":
        gpu.export_fd(gpu.allocate(export=OPAQUE_FD))
    elif ending == "violation":
        with gpu.reports("VkMemoryAllocateInfo-allocationSize-07897"):
            gpu.allocate(size=0)
    elif ending == "later call":
        time.sleep(0.05)
        gpu.allocate()
    elif ending == "fork":
        if not (child := os.fork()):
            ctypes.CDLL(None).exit(0)
        os.waitpid(child, 0)
    elif ending == "device":
        gpu.destroy()
    if ending not in ("exit", "fork"):
        os._exit(0)


@pytest.mark.cold
@pytest.mark.parametrize("ending", ["exit", "new site", "violation", "later call", "fork", "device"])
def test_a_burst_is_logged_whole_and_once(ending):
    records = [
        it for it in run_child(share_in_a_burst, ending).records() if it["type"] in ("handle", "violation")
    ]
    burst, rest = records[: 2 * BURST], records[2 * BURST :]
    assert [record["operation"] for record in burst] == ["export", "import"] * BURST
    assert [it["payload"] for it in burst[::2]] == [it["payload"] for it in burst[1::2]]
    assert len([it for it in rest if it["type"] == "handle"]) == (ending == "new site")


@pytest.mark.cold
def test_past_the_limit_only_a_new_site_gets_a_record():
    settings = {"handle_record_limit": 10}
    assert len(run_child(share_in_a_burst, "new site", settings=settings).records("handle")) == 11
    finished = run_child(share_in_a_burst, "exit", settings=settings)
    [left_out] = finished.records("summary")[0]["handles_left_out"]
    assert [left_out[name] for name in ("exports", "imports", "known")] == [BURST - 5] * 3
