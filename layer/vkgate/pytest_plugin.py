"""`pytest --vkgate` fails the test during which a violation happened.

pytest imports this file in every project that has vkgate installed, so all else waits for the option.
"""

from __future__ import annotations

from pathlib import Path

import pytest

_NAME = "vkgate-gate"
_MODES = {
    "strict-driver": "answer as demanding GPUs do",
    "emulate-semaphores": "let tests share semaphores on a software driver",
    "gl": "also watch OpenGL and EGL",
    "cuda": "also watch the CUDA driver",
}
_SWITCHES = {
    "--vkgate": "fail tests during which Vulkan is used wrongly",
    "--vkgate-all": "--vkgate with every mode below that this system has, and failing on warnings",
    **{f"--vkgate-{mode}": f"with --vkgate, {effect}" for mode, effect in _MODES.items()},
    **{f"--vkgate-no-{mode}": f"leave out --vkgate-{mode}" for mode in _MODES},
    "--vkgate-verbose": "with --vkgate, also print each violation as it happens",
}
_FILES = {
    "--vkgate-config": "default: the nearest vkgate.yaml, from the root directory up",
    "--vkgate-baseline": "accept the violations that FILE lists",
    "--vkgate-log": "keep the log in FILE, for `vkgate report`",
}
_OPTIONS = (*_SWITCHES, *_FILES, "--vkgate-fail-on")


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("vkgate", "Vulkan sharing validation").addoption
    for option, description in _SWITCHES.items():
        add(option, action="store_true", help=description)
    for option, description in _FILES.items():
        add(option, type=Path, metavar="FILE", help=description)
    add("--vkgate-fail-on", choices=("error", "warning"), help="what fails a test (default: error)")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """A conftest.py may create an instance as it is imported."""
    for argument in early_config.invocation_params.args:
        _refuse_misspelt(str(argument).partition("=")[0])
    _start(early_config)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "vkgate_expect(*ids): with --vkgate, the test must break these rules")
    _start(config)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    """It is no error, as a project may keep these options in its `addopts`."""
    config = terminalreporter.config
    if not config.pluginmanager.has_plugin(_NAME) and (idle := list(filter(config.getoption, _OPTIONS))):
        terminalreporter.line(f"vkgate: nothing was validated: {idle[0]} needs --vkgate", yellow=True)


def _refuse_misspelt(option: str) -> None:
    if option.startswith(("--vk", "--kv", "--vg")) and option not in _OPTIONS:
        import difflib

        for meant in difflib.get_close_matches(option, _OPTIONS, 1, 0.85):
            raise pytest.UsageError(f"unrecognized argument {option}; did you mean {meant}?")


def _start(config: pytest.Config) -> None:
    options = config.option if hasattr(config, "workerinput") else config.known_args_namespace
    is_wanted = getattr(options, "vkgate", False) or getattr(options, "vkgate_all", False)
    if is_wanted and not config.pluginmanager.has_plugin(_NAME):
        from vkgate.gate.commands.pytest_gate import PytestGate

        config.pluginmanager.register(PytestGate(config, options), _NAME)
