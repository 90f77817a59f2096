"""Whatever the arguments, the layer reports or stays silent. It never crashes or faults."""

import faulthandler
import os
import resource

import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from harness import Gpu, paths, run_child
from runtime.entry.arguments import Arguments

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 100))
SCOPE = yaml.safe_load((paths.TESTS.parent / "vkxml/tables/scope.yaml").read_text())
READ_BY_THE_LOADER = "Debug"  # it would crash before the layer got the call
HOOKED = [
    command for command in (*SCOPE["validated"], *SCOPE["followed"]) if READ_BY_THE_LOADER not in command
]
BUSIEST = ["vkAllocateMemory", "vkCreateImage", "vkBindImageMemory2", "vkBindBufferMemory2", "vkQueueSubmit"]


@settings(
    max_examples=EXAMPLES,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(random=st.randoms(use_true_random=True), wildness=st.sampled_from([0, 0.02, 0.05, 0.3]))
def fuzz_a_device(random, wildness):
    gpu = Gpu(forward=True)
    offered = [
        command
        for command in HOOKED
        if hasattr(gpu.instance.vk if "Physical" in command else gpu.vk, command)
    ]
    arguments = Arguments(gpu, random, wildness)
    for command in random.choices(offered + 6 * BUSIEST, k=60):
        arguments.call(command)
    gpu.call("vkDestroyDevice", None)
    gpu.instance.vk.vkDestroyInstance(gpu.instance.handle, None)
    assert not gpu.records("fault"), gpu.records("fault")


def fuzz():
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_NOFILE, 2 * resource.getrlimit(resource.RLIMIT_NOFILE)[1:])
    fuzz_a_device()


def test_made_up_calls_that_are_forwarded_to_the_driver(tmp_path):
    finished = run_child(fuzz, check=False, timeout=600, cwd=tmp_path)
    assert finished.records("fault") == []
    assert finished.returncode == 0, finished.stderr[-3000:]
    assert len({violation["id"] for violation in finished.records("violation")}) > 150, "the calls got far"
