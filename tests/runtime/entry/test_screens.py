"""What spares a call some of the rules changes no report: the screens, and loading by command."""

import json
from pathlib import Path

import pytest

import vkgate
from differential.sequences import Sequence
from harness import Gpu, run_child, vk
from harness.commands import Commands
from harness.names import OPAQUE_FD
from runtime.entry.plain_calls import NO_SCREENS, print_reports

PACKAGE = Path(vkgate.__file__).parent
SEEDS = 60
# A plugin turns the screens off.
RUN_EVERY_RULE = """
from vkgate import api

@api.rule("TEAM-never")
def never(
    call: api.AllocateMemory | api.GetMemoryFdKHR | api.BindBufferMemory | api.BindBufferMemoryInfo
    | api.BindImageMemory | api.BindImageMemoryInfo,
):
    return None
"""
LIST_DECLARATIONS = """
import json
from vkgate.runtime.checks.declare import steps_of
from vkgate.runtime.entry.hook import hooks

for module in {modules}:
    __import__(module)
found = {{}}
for call_class, hook in hooks.items():
    functions = [*hook.rules.rules, *(step.function for steps in steps_of(call_class).values() for step in steps)]
    found.setdefault(call_class.command, []).extend(function.__module__ for function in functions)
with open({output!r}, "w") as file:
    json.dump(found, file)
"""


def play(driver):
    with Gpu(driver) as one, Gpu(driver) as other:
        steps = [step for seed in range(SEEDS) for step in Sequence((one, other), seed).play()]
    print(json.dumps([[step.action, sorted(step.ids[0])] for step in steps]))


@pytest.mark.parametrize("driver", ["lavapipe", "test-driver"])
def test_random_calls_give_the_same_reports_without_screens(tmp_path, driver):
    (plugin := tmp_path / "every_rule.py").write_text(RUN_EVERY_RULE)
    usual, thorough = (json.loads(run_child(play, driver, plugins=p).stdout) for p in ([], [plugin]))
    assert usual == thorough
    for action in ("allocate", "export", "import_fd", "bind"):
        assert {bool(ids) for done, ids in usual if done == action} == {False, True}


def test_random_plain_calls_give_the_same_reports_without_screens(tmp_path):
    (plugin := tmp_path / "no_screens.py").write_text(NO_SCREENS)
    usual, thorough = (run_child(print_reports, 40, plugins=p, check=False) for p in ([], [plugin]))
    assert (usual.returncode, usual.records("fault")) == (0, []), usual.stderr[-2000:]
    steps = json.loads(usual.stdout)
    assert steps == json.loads(thorough.stdout)
    assert len({vuid for _, ids in steps for vuid in ids}) > 50
    assert usual.records("summary")[0]["screened"] > len(steps) / 4


def open_a_device():
    Gpu().destroy()


@pytest.fixture(scope="module")
def declared(tmp_path_factory):
    """What the layer has once every module is loaded."""
    folder = tmp_path_factory.mktemp("declared")
    paths = PACKAGE.glob("runtime/checks/**/[!_]*.py")
    modules = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths]
    plugin, output = folder / "list.py", folder / "declared.json"
    plugin.write_text(LIST_DECLARATIONS.format(modules=modules, output=str(output)))
    run_child(open_a_device, plugins=[plugin])
    return json.loads(output.read_text())


def test_each_entry_loads_every_module_that_concerns_its_command(declared):
    entries = list(PACKAGE.glob("generated/entries/vk*.py"))
    assert len(entries) > 60
    # One class of elements.
    declared["vkFlushMappedMemoryRanges"] = declared["vkInvalidateMappedMemoryRanges"]
    for entry in entries:
        lines = entry.read_text().splitlines()
        loaded = {line.split()[1] for line in lines if line.startswith("import ") and ".objects." not in line}
        of_parts = ("barriers", "barrier_layouts") if "run_with_parts" in entry.read_text() else ()
        barriers = {f"vkgate.runtime.checks.commands.{name}" for name in of_parts}
        assert loaded == set(declared[entry.stem]) | barriers, entry.stem


def use_plain_objects():
    with Gpu("lavapipe") as gpu:
        for form in ("", "2"):
            for resource in (gpu.buffer(), gpu.image()):
                gpu.bind(resource, gpu.allocate(dedicated=resource), form=form)
            gpu.bind(gpu.buffer(), memory := gpu.allocate(), 4096, form=form)
            gpu.get("vkMapMemory", memory, 0, 4096, 0)
            gpu.call("vkFlushMappedMemoryRanges", 1, vk.VkMappedMemoryRange(memory=memory, size=4096))
            gpu.call("vkUnmapMemory", memory)


def test_plain_calls_never_enter_python_unless_there_is_a_plugin(tmp_path):
    (plugin := tmp_path / "every_rule.py").write_text(RUN_EVERY_RULE)
    usual, seen = (run_child(use_plain_objects, plugins=p).records("summary")[0] for p in ([], [plugin]))
    assert (usual["screened"], seen["screened"]) == (36, 0)
    assert usual["calls"] == seen["calls"]


def record_and_submit(frames):
    with Gpu(extensions=["VK_KHR_external_memory_fd"]) as gpu:
        gpu.image(external=OPAQUE_FD)
        commands, image = Commands(gpu), gpu.image()
        for _ in range(frames):
            commands.begin()
            commands.move(image, 0, 1)
            commands.clear(image, 1)
            commands.submit()
            gpu.wait_idle()


def test_commands_on_ordinary_images_never_enter_python():
    few, many = (run_child(record_and_submit, frames).records("summary")[0]["calls"] for frames in (1, 5))
    assert few == many


@pytest.fixture
def fake(make_gpu):
    return make_gpu(without=["dedicatedAllocationImageAliasing"])


def test_python_takes_over_a_plain_object_as_it_is(fake):
    first, second = fake.image(), fake.image()
    memory = fake.allocate(dedicated=first)
    fake.bind(first, memory)
    with fake.reports("vkBindImageMemory-image-07460"):
        fake.bind(first, memory)
    with fake.reports("vkBindImageMemory-memory-02628") as said:
        fake.bind(second, memory)
    assert f"dedicated to VkImage {first:#x}" in said[0].text


def name_memory_of_a_dead_image(reuses):
    with Gpu() as gpu:
        memory = gpu.allocate(dedicated=(gone := gpu.image()))
        gpu.free(gone)
        if reuses:
            assert gpu.image() == gone
        gpu.name_memory(memory, b"orphan")


def test_python_leaves_alone_the_image_that_has_a_dead_ones_handle():
    alone, reused = (run_child(name_memory_of_a_dead_image, r).records("summary")[0] for r in (False, True))
    assert reused["screened"] == alone["screened"] + 2  # its creation and its end


def test_a_plain_image_is_not_taken_for_the_one_that_had_its_handle(fake):
    memory = fake.allocate(dedicated=(gone := fake.image()))
    fake.free(gone)
    image = fake.image()
    assert image == gone
    with fake.reports("vkBindImageMemory-memory-02628"):
        fake.bind(image, memory)
