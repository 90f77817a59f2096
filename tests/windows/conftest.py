"""Windows programs, under Wine. See docs/windows.md."""

import functools

import pytest

from windows import parts, wine


@pytest.fixture(scope="session", autouse=True)
def windows():
    parts.install_vkgate()
    with wine.booted():
        yield


@pytest.fixture(scope="module")
def installed():
    """The folder of the layer, which is registered for the length of the module."""
    done = wine.vkgate("install")
    assert done.returncode == 0, done.stderr
    yield next(wine.PROFILE.glob("vkgate/*/layer.conf")).parent
    assert wine.vkgate("uninstall").returncode == 0


@pytest.fixture(scope="session")
def program():
    return functools.cache(parts.program)
