"""A pytest plugin: each rule's test starts cold or busy, and each test of sharing both ways.

Cold is a process in which the layer has not yet been loaded, since a module that an earlier test loaded could
hide a fault. So the cold tests run first, each in a fork of pytest. Busy is after `busy.prelude`, in pytest's
own process, with all that earlier tests have left there.
"""

import ctypes
import functools
import gc
import json
import os
import pickle
import zlib
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from harness import Gpu, drivers, layers, paths, vk
from harness.starts import busy

COLD, BUSY = "cold", "busy"
_ONE_COLD_IN = 8  # a cold start costs four busy ones
_OF_SHARING = {"payloads", "hand_overs"}  # folders of tests/runtime
_OF_RULES = {"checks", *_OF_SHARING}


def pytest_addoption(parser):
    parser.addoption("--start", choices=(COLD, BUSY), help="start every rule's test this way")
    parser.addoption("--start-seed", default="0", help="picks each test's start, and its busy prelude")


def pytest_configure(config):
    config.addinivalue_line("markers", "cold: never a prelude, nor a layer that other tests have used")
    config.addinivalue_line("markers", "both_starts: runs cold and busy, in whichever folder")


def pytest_report_header(config):
    return f"starts: {config.option.start or 'cold or busy'}, --start-seed {config.option.start_seed}"


def _is_in(item, folders):
    return any(item.path.is_relative_to(paths.TESTS / "runtime" / folder) for folder in folders)


def _seed(item):
    return zlib.crc32(f"{item.config.option.start_seed} {item.nodeid}".encode())


def _start_of(item):
    if item.get_closest_marker(COLD):
        return COLD
    if not (_is_in(item, _OF_RULES) or item.get_closest_marker("both_starts")):
        return None
    given = item.callspec.params.get("start") if hasattr(item, "callspec") else None
    return item.config.option.start or given or (BUSY if _seed(item) % _ONE_COLD_IN else COLD)


def _needs_a_fork(item):
    """Any other test calls Vulkan only in children of its own."""
    return _start_of(item) == COLD and "make_gpu" in item.fixturenames


def pytest_generate_tests(metafunc):
    test = metafunc.definition
    if metafunc.config.option.start or test.get_closest_marker(COLD):
        return
    is_of_sharing = _is_in(test, _OF_SHARING) and "make_gpu" in metafunc.fixturenames
    if is_of_sharing or test.get_closest_marker("both_starts"):
        metafunc.parametrize("start", (COLD, BUSY), indirect=True)


@pytest.fixture(autouse=True)
def start(request, monkeypatch):
    if _start_of(request.node) == BUSY:
        monkeypatch.setenv(busy.VARIABLE, str(_seed(request.node)))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not _needs_a_fork(item))


def _is_layer_loaded():
    return "libVkLayer_vkgate" in Path("/proc/self/maps").read_text()


@functools.cache
def _prepare_forks():
    """Does once what each child would do again, all but loading the layer."""
    layers.session()
    for driver in drivers.REAL_DRIVERS:
        manifest = drivers.manifest(driver)
        library = json.loads(manifest.read_text())["ICD"]["library_path"]
        ctypes.CDLL(str(manifest.parent / library) if "/" in library else library)
    for struct in vk.REGISTRY["structs"]:
        vk.ctype(struct)
    with Gpu(layer=None) as gpu:
        busy.Engine(gpu).work()
    gc.freeze()  # a collection in a child would copy every page


def _run_in_fork(item):
    """Returns the child's reports, and its wait status."""
    _prepare_forks()
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.close(reading)
            hook, reports = item.config.hook, runtestprotocol(item, log=False)
            with open(writing, "wb") as pipe:
                pickle.dump(
                    [hook.pytest_report_to_serializable(config=item.config, report=r) for r in reports], pipe
                )
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        try:
            sent = pickle.load(pipe)  # not to its end: a process that the test left may hold the pipe
        except EOFError:
            sent = []
    reports = [item.config.hook.pytest_report_from_serializable(config=item.config, data=it) for it in sent]
    return reports, os.waitpid(child, 0)[1]


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item):
    if not _needs_a_fork(item):
        return None
    assert not _is_layer_loaded(), (
        "the layer was loaded while the tests were collected, so none can start cold"
    )
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    reports, status = _run_in_fork(item)
    if not reports:
        why = f"the test's process ended with status {os.waitstatus_to_exitcode(status)}"
        reports = [pytest.TestReport(item.nodeid, item.location, {}, "failed", why, "call")]
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True
