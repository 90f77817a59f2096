"""Devices with emulated semaphores."""

import json
from pathlib import Path

import pytest

from emulation.calls import EMULATING, Variables
from harness import compile_c, drivers, paths


@pytest.fixture(params=drivers.REAL_DRIVERS)
def driver(request):
    return request.param


@pytest.fixture
def make_emulating(make_gpu, request):
    made, failures = [], request.session.testsfailed

    def make(driver="lavapipe", settings=None, **options):
        made.append(make_gpu(driver, settings=EMULATING | (settings or {}), **options))
        return made[-1]

    yield make
    if request.session.testsfailed > failures:
        for gpu in made:
            gpu.device = 0  # its work may wait for ever, and so would its end


@pytest.fixture
def pair(make_emulating, driver):
    """Two devices of two instances, on each real driver."""
    return make_emulating(driver), make_emulating(driver)


@pytest.fixture
def lavapipes(make_emulating):
    """Likewise, where binary semaphores are emulated too."""
    return make_emulating(), make_emulating()


@pytest.fixture
def make_altered(make_emulating, tmp_path):
    """A device on altered_driver.c, and that library's variables."""

    def make(driver="lavapipe", switches=(), **options):
        real = drivers.manifest(driver)
        description = json.loads(real.read_text())
        library = description["ICD"]["library_path"]
        altered = compile_c(Path(__file__).with_name("altered_driver.c"), "-ldl", name=driver, shared=True)
        description["ICD"]["library_path"] = str(altered)
        manifest = str(paths.write_whole(tmp_path / "altered.json", json.dumps(description)))
        variables = Variables(altered)
        for name in ("is_gpu", "hides_fd_extension", "is_lost", "next_submit_result", "sparse_binds"):
            setattr(variables, name, name in switches)
        environment = dict.fromkeys(("VK_ICD_FILENAMES", "VK_DRIVER_FILES"), manifest)
        environment["ALTERED_DRIVER"] = str(real.parent / library) if "/" in library else library
        return make_emulating(driver, variables=environment, **options), variables

    return make
