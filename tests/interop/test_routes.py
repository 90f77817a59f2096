"""Every way to the other API's functions leads through the interposer, in a process with no Vulkan."""

import _ctypes
import ctypes
import functools
import mmap
import os
import re
import subprocess
from pathlib import Path

import pytest

from harness import compile_c, paths, run_child
from interop.apis import Cuda
from interop.cases import watched
from interop.sharing import PROGRAMS, cuda_header, large_tls, libcuda
from vkgate.deploy import interposer
from vkgate.deploy.stage import stage

USED = "VKGATE-fd-used-after-import"
BUILDS = {
    "lazy": ("-Wl,-z,lazy",),
    "no-plt": ("-fno-plt", "-Wl,-z,now"),
    "no-pie": ("-fno-pie", "-no-pie"),
    "asan": ("-fsanitize=address",),
    "tsan": ("-fsanitize=thread",),
    "jemalloc": ("-Wl,--no-as-needed", "-l:libjemalloc.so.2"),
    "library": ("-shared", "-fPIC"),
}
GL_ROUTES = ("linked", "egl", "glx", "glx-arb", "dlsym", "epoxy")
CUDA_ROUTES = ("linked", "dlsym", "default", "runtime")


@functools.cache
def program(build):
    libraries = "-l:libEGL.so.1", "-l:libGL.so.1", libcuda(), f"-Wl,-rpath,{libcuda().parent}", "-ldl"
    if build == "c++":
        return compile_c(
            [], "-x", "c++", PROGRAMS / "routes.c", "-x", "none", *libraries, "-lstdc++", name="routes"
        )
    flags = large_tls() if build == "large-tls" else BUILDS[build]
    return compile_c(PROGRAMS / "routes.c", *flags, *libraries)


def run(build, *arguments, apis=(), through=(), **options):
    variables = watched(*apis) | {"LIBGL_ALWAYS_SOFTWARE": "1", "ASAN_OPTIONS": "detect_leaks=0"}
    fixed_layout = Path("/usr/bin/setarch"), "-R"  # for ThreadSanitizer
    return run_child(*fixed_layout, *through, program(build), *arguments, variables=variables, **options)


@pytest.mark.parametrize(
    ("build", "api", "route"),
    [("lazy", "gl", route) for route in GL_ROUTES]
    + [("lazy", "cuda", route) for route in CUDA_ROUTES]
    + [(build, api, "linked") for build in ("no-plt", "no-pie", "asan", "c++") for api in ("gl", "cuda")]
    + [(build, "cuda", "dlsym") for build in ("tsan", "jemalloc", "large-tls")]
    + [(build, "gl", "egl") for build in ("no-plt", "no-pie")],
)
def test_a_mistake_is_reported_at_the_programs_call(build, api, route):
    [report] = run(build, api, route).reports(USED)
    assert report["function"] == {"gl": "glImportMemoryFdEXT", "cuda": "cuImportExternalMemory"}[api]
    assert str(program(build)) in [frame["module"] for frame in report["stack"][:2]]


@pytest.mark.parametrize(("how", "api"), [("lazy", "cuda"), ("now", "gl"), ("deep", "cuda")])
def test_a_library_that_links_the_api_is_loaded_later(how, api):
    run("library", api, "linked", through=(compile_c(PROGRAMS / "host.c", "-ldl"), how)).reports(USED)


@pytest.mark.parametrize("how", ["execv", "execvp", "execve", "execvpe", "posix_spawn", "posix_spawnp"])
def test_a_child_with_a_preload_of_its_own_is_watched(how):
    run("lazy", "cuda", "linked", through=(compile_c(PROGRAMS / "host.c", "-ldl"), how)).reports(USED)


def test_such_a_child_keeps_its_own_preload_first():
    done = run_child(
        Path("/bin/sh"), "-c", "LD_PRELOAD=libm.so.6 printenv LD_PRELOAD", variables=watched(), check=False
    )
    assert done.stdout == f"libm.so.6:{stage() / interposer.staged_name('gl', 'cuda')}\n"


def test_valgrind_hides_no_call():
    run("lazy", "cuda", "dlsym", through=("valgrind", "-q", "--tool=none")).reports(USED)


def import_after_many_loads():
    for _ in range(1500):
        library = ctypes.CDLL(os.environ["LIBCUDA"])
        place = ctypes.cast(library.cuCtxGetDevice, ctypes.c_void_p).value
        _ctypes.dlclose(library._handle)
        ctypes.CDLL(None).mmap(
            ctypes.c_void_p(place & -4096), 4096, 0, mmap.MAP_PRIVATE | mmap.MAP_ANON, -1, 0
        )
    cuda = Cuda(os.environ["LIBCUDA"])
    cuda.buffer(cuda.memory(os.memfd_create("pixels"), 4096), 1, 4096)


def test_a_library_is_watched_however_often_it_is_loaded():
    variables = watched() | {"LIBCUDA": str(libcuda())}
    run_child(import_after_many_loads, variables=variables).reports("VKGATE-beyond-buffer")


@pytest.mark.parametrize("api", ["gl", "cuda"])
def test_the_valid_twin_is_silent(api):
    finished = run("no-plt", api, "linked", "leave it open")
    finished.reports()
    assert [record["operation"] for record in finished.records("handle")] == ["import"]


@pytest.mark.parametrize(("api", "route", "option"), [("gl", "unused", "gl"), ("cuda", "linked", "gl")])
def test_python_starts_only_for_a_watched_call(api, route, option):
    finished = run("lazy", api, route, apis=[option], check=False)
    assert (finished.returncode, finished.records(), finished.stderr) == (9, [], "")


def test_no_name_appears_that_the_program_lacks():
    script = (
        "import ctypes; print(*(hasattr(ctypes.CDLL(None), n) for n in ('cuMemCreate', 'eglCreateImage')))"
    )
    assert run_child(script, variables=watched(), check=False).stdout == "False False\n"


def import_with_cuda_bindings():
    from cuda.bindings import driver

    given = driver.CUDA_EXTERNAL_MEMORY_HANDLE_DESC()
    given.type = driver.CUexternalMemoryHandleType.CU_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD
    given.handle.fd, given.size = (fd := os.memfd_create("pixels")), 4096
    status, memory = driver.cuImportExternalMemory(given)
    assert status == driver.CUresult.CUDA_SUCCESS
    buffer = driver.CUDA_EXTERNAL_MEMORY_BUFFER_DESC()
    buffer.offset, buffer.size = 1024, 4096
    driver.cuExternalMemoryGetMappedBuffer(memory, buffer)
    os.close(fd)
    driver.cuDestroyExternalMemory(memory)


def test_nvidias_python_bindings():
    variables = watched("cuda") | {"LD_LIBRARY_PATH": str(libcuda().parent)}
    beyond, _ = run_child(import_with_cuda_bindings, variables=variables).reports(
        "VKGATE-beyond-buffer", USED
    )
    assert "is 1024, and at least 4096 bytes" in beyond["message"]
    assert beyond["stack"][0]["function"] == "import_with_cuda_bindings"


def test_the_structs_and_values_are_nvidias():
    members = {
        ("Memory", "CUDA_EXTERNAL_MEMORY_HANDLE_DESC"): "type fd=handle.fd size flags",
        ("Semaphore", "CUDA_EXTERNAL_SEMAPHORE_HANDLE_DESC"): "type fd=handle.fd",
        ("Buffer", "CUDA_EXTERNAL_MEMORY_BUFFER_DESC"): "offset size",
        ("Array", "CUDA_EXTERNAL_MEMORY_MIPMAPPED_ARRAY_DESC"): "offset numLevels "
        + " ".join(f"{n}=arrayDesc.{n}" for n in "Width Height Depth Format NumChannels Flags".split()),
        (
            "Allocation",
            "CUmemAllocationProp",
        ): "requestedHandleTypes location_type=location.type location_id=location.id",
    }
    facts = [
        "CU_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD == 1 && CU_EXTERNAL_MEMORY_HANDLE_TYPE_DMABUF_FD == 9",
        "CU_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD == 1",
        "CU_EXTERNAL_SEMAPHORE_HANDLE_TYPE_TIMELINE_SEMAPHORE_FD == 9",
        "CUDA_EXTERNAL_MEMORY_DEDICATED == 1 && CU_MEM_HANDLE_TYPE_POSIX_FILE_DESCRIPTOR == 1",
        "CU_MEM_LOCATION_TYPE_DEVICE == 1 && CUDA_ARRAY3D_LAYERED == 1 && CUDA_ARRAY3D_CUBEMAP == 4",
        "CU_AD_FORMAT_UNORM_INT8X1 == 0xC0 && CU_AD_FORMAT_SNORM_INT16X4 == 0xCB && CU_AD_FORMAT_FLOAT == 0x20",
    ]
    for (ours, theirs), pairs in members.items():
        for pair in pairs.split():
            mine, other = f"VkgateCuda{ours}, {pair.split('=')[0]}", f"{theirs}, {pair.split('=')[-1]}"
            facts.append(f"offsetof({mine}) == offsetof({other}) && SIZE({mine}) == SIZE({other})")
    source = (
        '#include "cuda.h"\n#include "interposer.h"\n#define SIZE(T, m) sizeof ((T *)0)->m\nint main() {}\n'
    )
    source += "".join(f'_Static_assert({fact}, "");\n' for fact in facts)
    native = paths.TESTS.parent / "layer" / "native" / "interposer"
    assert compile_c(
        source + f"/* {(native / 'interposer.h').stat().st_mtime} */",
        f"-I{cuda_header().parent}",
        f"-I{native}",
    )


def test_the_interposer_defines_no_name_and_needs_no_library():
    command = ["readelf", "-dW", "--dyn-syms", stage() / interposer.staged_name("gl")]
    listing = subprocess.run(command, capture_output=True, text=True).stdout
    assert "INITFIRST" in listing and "NEEDED" not in listing
    assert sorted(re.findall(r"(GLOBAL|WEAK) +\w+ +(\w+) (\w+)", listing)) == [
        ("WEAK", "UND", "__environ"),
        ("WEAK", "UND", "_r_debug"),
    ]
