"""Programs in C, C++ and every Python get the same validation."""

import sys

import pytest

from harness import run_child
from harness.drivers import REAL_DRIVERS, TEST_DRIVER
from runtime.entry.support import UNDECLARED, misuses, program, pythons, run_host

LIBRARIES = [python for python in pythons() if python.library.suffix != ".a" and python.library.exists()]


def run_python(python, script):
    """`host` is plain.c. Calls through `holding` keep the interpreter's lock."""
    start = "import ctypes, sys, threading, time\nhost, holding = ctypes.CDLL(sys.argv[1]), ctypes.PyDLL(sys.argv[1])\n"
    return run_child(
        python.executable, "-c", start + script, program("plain", shared=True), driver=TEST_DRIVER
    )


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_a_correct_c_program_hears_nothing(driver):
    finished = run_host("plain", "correct", driver=driver)
    assert finished.stdout == "finished\n" and "vkgate" not in finished.stderr
    kinds = [record["type"] for record in finished.records() if record["type"] != "counts"]
    assert kinds == ["start", "handle", "summary"]


def test_cpp_with_static_and_thread_local_objects():
    finished = run_child(program("engine.cpp", "-lstdc++"), driver=TEST_DRIVER)
    assert (misuses(finished), finished.stdout) == (3, "caught\n")
    assert finished.records()[-1]["type"] == "summary"


@pytest.mark.parametrize(
    ("name", "scenario"), [("plain", "faulty"), ("threads", "short_lived"), ("threads", "alive_at_exit")]
)
def test_address_and_leak_sanitizers_find_nothing(name, scenario):
    finished = run_child(program(name, "-fsanitize=address"), scenario, driver=TEST_DRIVER)
    assert misuses(finished) and "Sanitizer" not in finished.stderr


@pytest.mark.parametrize("python", pythons(), ids=str)
def test_python_host(python):
    script = """
def render():
    host.faulty()
    holding.faulty()
render()
thread = threading.Thread(target=render)
thread.start()
thread.join()
import atexit
atexit.register(render)
assert not [name for name in sys.modules if "vkgate" in name or "cffi" in name]
"""
    violations = run_python(python, script).reports(UNDECLARED)
    innermost = [
        (record["stack"][0].get("function"), record["stack"][0].get("line")) for record in violations
    ]
    assert innermost == 3 * (
        [("render", 5), ("render", 6)] if python.version >= (3, 9) else 2 * [(None, None)]
    )


@pytest.mark.parametrize("python", [python for python in pythons() if python.version >= (3, 10)], ids=str)
def test_a_python_thread_that_waits_for_the_calling_one_does_not_hang(python):
    script = """
threading.Thread(target=lambda: host.faulty_under_lock()).start()
while not host.lock_is_held():
    time.sleep(0.001)
holding.take_lock()
"""
    assert misuses(run_python(python, script)) == 1


@pytest.mark.parametrize("python", LIBRARIES, ids=str)
@pytest.mark.parametrize(
    "steps",
    [
        "load start misuse finalise misuse unload misuse",
        "misuse load start misuse finalise misuse start finalise unload misuse",
    ],
    ids=["python first", "layer first"],
)
def test_a_host_that_loads_libpython(python, steps):
    finished = run_host("embedder", "steps", python.library, *steps.split())
    assert misuses(finished) == steps.count("misuse")
    assert finished.stdout.split() == steps.count("start") * [str(python.version[1])]


@pytest.mark.parametrize("python", [python for python in LIBRARIES if python.version >= (3, 10)], ids=str)
def test_a_host_that_links_libpython(python):
    host = program("embedder", "-Wl,--no-as-needed", python.library, f"-Wl,-rpath,{python.library.parent}")
    steps = "load misuse start misuse finalise misuse start subinterpreter misuse".split()
    assert misuses(run_child(host, "steps", python.library, *steps, driver=TEST_DRIVER)) == 4


def with_vulkan_package():
    import vulkan as vk

    application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 1, 0))
    instance = vk.vkCreateInstance(vk.VkInstanceCreateInfo(pApplicationInfo=application), None)
    queue = vk.VkDeviceQueueCreateInfo(queueCount=1, pQueuePriorities=[1.0])
    info = vk.VkDeviceCreateInfo(pQueueCreateInfos=[queue])
    device = vk.vkCreateDevice(vk.vkEnumeratePhysicalDevices(instance)[0], info, None)
    memory = vk.vkAllocateMemory(device, vk.VkMemoryAllocateInfo(allocationSize=4096), None)
    vk.vkFreeMemory(device, memory, None)
    with pytest.raises((vk.VkError, KeyError)):
        vk.vkAllocateMemory(device, vk.VkMemoryAllocateInfo(allocationSize=4096, memoryTypeIndex=31), None)


def test_the_vulkan_package_which_uses_cffi_itself():
    finished = run_child(with_vulkan_package, driver="lavapipe", settings={"action": "skip"})
    [violation] = finished.reports("vkAllocateMemory-pAllocateInfo-01714")
    assert "with_vulkan_package" in [frame.get("function") for frame in violation["stack"]]


def with_wgpu():
    import wgpu

    device = wgpu.gpu.request_adapter_sync().request_device_sync()
    buffer = device.create_buffer_with_data(data=b"through the GPU.", usage=wgpu.BufferUsage.COPY_SRC)
    sys.stdout.buffer.write(device.queue.read_buffer(buffer))


def test_wgpu():
    finished = run_child(with_wgpu, driver="lavapipe", variables={"WGPU_BACKEND_TYPE": "Vulkan"})
    assert finished.stdout == "through the GPU." and finished.reports() == []
    assert finished.records("summary")[0]["calls"] > 0


@pytest.mark.parametrize("python", [python for python in pythons() if python.version >= (3, 9)], ids=str)
def test_a_python_host_forks_and_exits_while_its_daemon_threads_call(python):
    script = """
import os
host.open_shared()
def misuse_for_ever():
    while True:
        host.misuse_shared()
for _ in range(2):
    threading.Thread(target=misuse_for_ever, daemon=True).start()
for _ in range(3):
    host.misuse_shared()
    if not os.fork():
        host.misuse_shared()
        sys.exit()
    assert os.wait()[1] == 0
"""
    finished = run_python(python, script)
    assert len({violation["pid"] for violation in finished.reports(UNDECLARED)}) == 4
    assert len(finished.records("summary")) == 4
