"""The layer's guarantees hold for the other APIs' calls too."""

import pytest

from harness import compile_c, run_child
from interop.apis import Egl
from interop.cases import watched
from interop.sharing import PROGRAMS, libcuda, libegl

BEYOND = "VKGATE-beyond-buffer"


def run(mode, **options):
    program = compile_c(PROGRAMS / "hosts.c", libcuda(), f"-Wl,-rpath,{libcuda().parent}")
    return run_child(program, mode, variables=watched("cuda"), **options)


@pytest.mark.parametrize(("mode", "mistakes"), [("threads", 200), ("fork", 3), ("sandbox", 2)])
def test_each_mistake_is_reported_and_the_host_goes_on(mode, mistakes):
    assert len(run(mode).reports(BEYOND)) == mistakes


@pytest.mark.parametrize(("action", "status"), [("report", "0\n"), ("skip", "1\n")])
def test_a_skipped_call_fails(action, status):
    assert run("once", settings={"action": action}).stdout == status


def test_the_driver_may_close_a_descriptor_with_its_context():
    run("context").reports()


def forget_a_planes_descriptor():
    egl = Egl(libegl())
    fd, *plane = egl.export(egl.image())
    egl.eglDestroyImage(egl.display, egl.image((fd, *plane)))


def test_an_egl_image_does_not_close_its_descriptor():
    [leak] = run_child(forget_a_planes_descriptor, variables=watched("gl")).reports("VKGATE-handle-leaked")
    assert leak["function"] == "eglExportDMABUFImageMESA"
