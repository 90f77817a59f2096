"""`pytest --vkgate` fails the test during which a violation happened.

pytest imports this file in every project that has vkgate installed, so all else waits for the option.
"""

from __future__ import annotations

from pathlib import Path

import pytest

_NAME = "vkgate-gate"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("vkgate", "Vulkan sharing validation").addoption
    add("--vkgate", action="store_true", help="fail tests during which Vulkan is used wrongly")
    add("--vkgate-config", type=Path, metavar="FILE", help="default: vkgate.yaml in the root directory")
    add("--vkgate-baseline", type=Path, metavar="FILE", help="accept the violations that FILE lists")
    add("--vkgate-fail-on", choices=("error", "warning"), help="what fails a test (default: error)")
    add("--vkgate-strict-driver", action="store_true", help="with --vkgate, answer as demanding GPUs do")
    add(
        "--vkgate-emulate-semaphores",
        action="store_true",
        help="with --vkgate, let tests share semaphores on a software driver",
    )
    add("--vkgate-gl", action="store_true", help="with --vkgate, also watch OpenGL and EGL")
    add("--vkgate-cuda", action="store_true", help="with --vkgate, also watch the CUDA driver")
    add("--vkgate-log", type=Path, metavar="FILE", help="keep the log in FILE, for `vkgate report`")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """A conftest.py may create an instance as it is imported."""
    _start(early_config)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "vkgate_expect(*ids): with --vkgate, the test must break these rules")
    _start(config)


def _start(config: pytest.Config) -> None:
    options = config.option if hasattr(config, "workerinput") else config.known_args_namespace
    if getattr(options, "vkgate", False) and not config.pluginmanager.has_plugin(_NAME):
        from vkgate.gate.commands.pytest_gate import PytestGate

        config.pluginmanager.register(PytestGate(config, options), _NAME)
