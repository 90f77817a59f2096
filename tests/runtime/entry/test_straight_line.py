"""A command's straight-line function gives way to the loop over its rules wherever the two would differ."""

from harness import Gpu, run_child

COUNTS_CALLS = """
from vkgate import api

@api.rule("TEAM-counts")
def counts(call: api.AllocateMemory):
    print("seen", call.info.allocationSize)
"""
BREAKS_A_RULE = """
from vkgate.runtime.checks.memory import dedicated

dedicated._ODD_FLAGS = None
"""


def allocate_rightly_and_wrongly():
    with Gpu() as gpu:
        gpu.allocate(size=4096)
        with gpu.reports("VkMemoryAllocateInfo-allocationSize-07897"):
            gpu.allocate(size=0)


def test_a_plugins_rule_runs_once_for_each_call(tmp_path):
    (plugin := tmp_path / "counts.py").write_text(COUNTS_CALLS)
    said = run_child(allocate_rightly_and_wrongly, plugins=[plugin]).stderr.splitlines()
    assert [line for line in said if line.startswith("seen")] == ["seen 4096", "seen 0"]


def dedicate_and_misuse():
    gpu = Gpu()  # not as a context, which would fail on the fault
    gpu.allocate(dedicated=gpu.image())
    with gpu.reports("VkMemoryAllocateInfo-allocationSize-07897"):
        gpu.allocate(size=0)


def test_one_of_the_layers_own_rules_that_raises_is_switched_off_alone(tmp_path):
    (plugin := tmp_path / "breaks.py").write_text(BREAKS_A_RULE)
    finished = run_child(dedicate_and_misuse, plugins=[plugin], check=False)
    [fault] = finished.records("fault")
    assert (finished.returncode, "is_odd_dedication is switched off" in fault["message"]) == (0, True)
