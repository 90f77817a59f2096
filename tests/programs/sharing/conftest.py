"""Programs that share memory, most of them in Debian 13. See docs/testing.md."""

from kernel.machine import marker
from kernel.machine.marker import pytest_generate_tests, release  # noqa: F401


def pytest_configure(config):
    marker.pytest_configure(config)
    config.addinivalue_line("markers", "slow: left out of CI; `make test-planted` runs it")
