"""Each public module, function, class and method of a release imports under its name and takes its arguments."""

import json
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from gate.released import check_names
from harness import run_child
from harness.drivers import TEST_DRIVER
from runtime.entry.support import program

PLUGIN = """
import json, runpy
with open({found!r}, "w") as file:
    json.dump(runpy.run_path({checker!r})["problems"]("layer"), file)
"""


def test_outside_the_layer():
    assert check_names.problems("linux") == []


def test_the_layers_names_in_a_plain_interpreter():
    script = f"import runpy; print(runpy.run_path({check_names.__file__!r})['problems']('layer'))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize(
    "module", [it for it in check_names.released() if check_names.place_of(it) == "layer"]
)
def test_a_module_of_the_layer_can_be_imported_first(module):
    subprocess.run([sys.executable, "-c", f"import {module}"], check=True)


def test_a_plugin_can_be_tested_without_the_layer():
    from vkgate import api

    check = runpy.run_path(str(Path(__file__).with_name("dedicated_exports.py")))["exports_are_dedicated"]
    call = api.AllocateMemory()
    call.chain = {api.VkMemoryDedicatedAllocateInfo: SimpleNamespace(image=7, buffer=0)}
    assert check(call) is None
    call.chain = {}
    assert check(call).field == "pNext"
    assert api.name_of("VkExternalMemoryHandleTypeFlagBits", 1).endswith("OPAQUE_FD_BIT")


def test_what_needs_the_layer_says_so():
    from vkgate import native

    with pytest.raises(RuntimeError, match="only inside the layer"):
        native.text(4096)


def test_renamed_attributes_and_keywords():
    from vkgate.gate.lookout.linux import Tree
    from vkgate.gate.sighting import Sighting
    from vkgate.gate.tally import Tally
    from vkgate.gate.verdict import Verdict

    verdict = Verdict(tally=Tally(), subject="app")
    assert verdict.tally is verdict.aggregate and verdict.tally.traffic.total.exports == 0
    verdict.tally = other = Tally()
    assert verdict.aggregate is other and other.sightings == []
    assert Sighting("id", "error", "", "", (), "", story=["moment"]).history == ["moment"]
    assert Tree.__module__ == "vkgate.gate.launch.monitor.linux"


def test_a_moved_module_still_runs_as_a_program():
    done = subprocess.run([sys.executable, "-m", "vkgate.gate.demo.program", "x"], capture_output=True)
    assert b"invalid literal for int()" in done.stderr


def test_inside_the_layer(tmp_path):
    plugin, found = tmp_path / "plugin.py", tmp_path / "found.json"
    plugin.write_text(PLUGIN.format(found=str(found), checker=str(Path(check_names.__file__))))
    run_child(program("plain"), "correct", driver=TEST_DRIVER, plugins=[plugin])
    assert json.loads(found.read_text()) == []


@pytest.mark.parametrize(
    "changed",
    [
        lambda a: 0,
        lambda b, a=0: 0,
        lambda a, c=0: 0,
        lambda a, b: 0,
        lambda a, *, b=0: 0,
        lambda a, c=0, b=0: 0,
    ],
)
def test_a_changed_signature_is_noticed(changed):
    check_names.check_arguments(lambda a, b=0, added=0: 0, "a, b=...")
    with pytest.raises(TypeError):
        check_names.check_arguments(changed, "a, b=...")
