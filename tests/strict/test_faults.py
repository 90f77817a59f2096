"""An exception in the layer is a logged fault, and the program goes on with what it has been told."""

import contextlib

import pytest

from harness import run_child, vk
from harness.gpu import Gpu
from harness.names import FENCE_SYNC_FD, OPAQUE_FD
from strict.asking import LINEAR, needs, type_flags
from vkxml.registry import Registry, packaged_xml
from vkxml.strict.table import StrictTable

STRICT = {"strict_driver": "true"}


@pytest.fixture
def run_with(tmp_path):
    def run(text, program, *arguments, settings=STRICT):
        (plugin := tmp_path / "meddles.py").write_text(text)
        child = run_child(program, *arguments, settings=settings, plugins=[plugin], check=False)
        assert child.returncode == 0, child.stderr
        return [fault["message"] for fault in child.records("fault")]

    return run


@contextlib.contextmanager
def faulting(gpu):
    yield gpu
    with pytest.raises(AssertionError, match="the layer faulted"):
        gpu.destroy()


def open_a_device():
    Gpu().destroy()


def use_the_last_type(count):
    with faulting(Gpu("lavapipe")) as gpu:
        assert len(type_flags(gpu)) == count
        image = gpu.image(tiling=LINEAR, usage=vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT, extent=(10, 10, 1))
        for resource in (gpu.buffer(), image):
            found = needs(gpu, resource)
            assert found.bits.bit_length() == count
            info = vk.VkMemoryAllocateInfo(allocationSize=found.size, memoryTypeIndex=count - 1)
            assert gpu.create("vkAllocateMemory", info, "vkFreeMemory")


@pytest.mark.parametrize(
    ("module", "name", "types"),
    [
        ("memory", "tighten", 4),
        ("pitches", "copy_of", 4),
        ("images", "_traits_of", 4),
        ("memory", "StrictDevice", 4),
        ("memory_types", "_types_for", 1),
    ],
)
def test_an_answer_that_raises(run_with, module, name, types):
    text = f"from vkgate.runtime.strict import {module}\n{module}.{name} = None"
    (fault,) = run_with(text, use_the_last_type, types)
    assert "validation stops here" in fault and f"{module}.py" in fault


def ask_after_a_fault():
    with faulting(Gpu(memory_types="15,0")) as gpu:
        assert type_flags(gpu) == [1, 1, 7, 15] and needs(gpu, gpu.buffer()).alignment == 4096
        assert needs(gpu, gpu.image(external=OPAQUE_FD)).dedicated
        assert gpu.export_sync_fd(gpu.fence(export=FENCE_SYNC_FD, signaled=True), FENCE_SYNC_FD) >= 0
        gpu.import_fd(gpu.export_fd(gpu.allocate(export=OPAQUE_FD)))


def test_the_answers_outlast_validation_but_no_handle_is_touched(run_with):
    text = "from vkgate.runtime.entry import lifecycle\nlifecycle.Device = None"
    (fault,) = run_with(text, ask_after_a_fault, settings=STRICT | {"fail_imports": 1})
    assert "validation stops here" in fault


def test_python_has_a_function_for_each_hook_that_enters_it(run_with):
    table = StrictTable(Registry(packaged_xml()))
    before = {b"vkDestroyDevice", *(c.name.encode() for c in table.before + table.imports + table.submits)}
    after = {b"vkCreateDevice", *(c.name.encode() for c in table.after + table.narrowed + table.waits)}
    text = f"""
from vkgate.runtime.strict import hooks
assert not (odd := set(hooks.BEFORE) ^ {before} | set(hooks.AFTER) ^ {after}), odd
"""
    assert run_with(text, open_a_device) == []
