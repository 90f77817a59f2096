"""The marker `runs_in`. A conftest.py that imports these three names can send its tests to a machine."""

import pytest

from kernel.machine import RELEASES


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "runs_in(place, *releases, roots): 'guest' or 'chroot'; by default on each release"
    )
    if not any(map(config.pluginmanager.has_plugin, ("kernel.machine.inside", "relay"))):
        from kernel.machine.relay import Relay

        config.pluginmanager.register(Relay(), "relay")


@pytest.fixture(autouse=True)
def release():
    """The Debian release of a test that runs in a machine. The parameter below takes this one's place."""


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("runs_in"):
        metafunc.parametrize("release", marker.args[1:] or RELEASES)
