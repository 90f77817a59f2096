"""A driver that refuses our questions shows the program none of that. The driver is a stand-in."""

import ctypes

import pytest

from harness import Gpu, compile_c, run_child, vk
from interop.apis import LINEAR_TILING, Gl
from interop.cases import watched
from interop.sharing import PROGRAMS, offer

OUT_OF_MEMORY = 0x505


def import_a_texture(library, pending):
    gpu, gl = Gpu("lavapipe"), Gl(library=library)
    gl.fail(pending)
    gl.texture(gl.memory(*offer(gpu, tiling=vk.VK_IMAGE_TILING_LINEAR)), tiling=LINEAR_TILING, bound=True)
    print(gl.error(), gl.error(), ctypes.c_int.in_dll(ctypes.CDLL(library), "refusals").value > 0)


@pytest.mark.parametrize("pending", [0, 0x500, OUT_OF_MEMORY])
@pytest.mark.parametrize("version", ["OpenGL ES 3.1.0 (ANGLE 2.1)", "OpenGL ES 3.1"])
def test_the_program_gets_its_own_errors_and_no_others(version, pending):
    library = str(compile_c(PROGRAMS / "refusing_gl.c", shared=True))
    done = run_child(
        import_a_texture, library, pending, variables=watched("gl") | {"STAND_IN_VERSION": version}
    )
    assert done.stdout.split() == [str(pending), "0", str("ANGLE" not in version)]
    assert [it["id"] for it in done.records("violation")] == []
    assert any(record["function"] == "glImportMemoryFdEXT" for record in done.records("handle"))
