"""ld.so loads the interposer only as a process starts, so pytest starts once more to get it."""

from __future__ import annotations

import os
import sys
from collections.abc import Collection

import pytest

from vkgate.deploy import interposer
from vkgate.deploy.stage import stage
from vkgate.gate.files import UsageError


def _is_the_command() -> bool:
    """A script that calls pytest.main() must not be run twice."""
    spec = getattr(sys.modules["__main__"], "__spec__", None)
    return os.path.basename(sys.argv[0]) in ("pytest", "py.test") or (
        spec is not None and spec.name == "pytest.__main__"
    )


def ensure_watched(config: pytest.Config, apis: Collection[str]) -> None:
    """Returns only if this process already has the interposer for each of the APIs."""
    if reason := interposer.refusal(apis):
        raise UsageError(reason)
    if interposer.inherited(os.environ).issuperset(apis):
        return
    if not _is_the_command():
        options = " ".join(f"--{api}" for api in sorted(apis))
        raise UsageError(f'pytest was started by a script, so first run: eval "$(vkgate env {options})"')
    variables = dict(os.environ) | interposer.environment(stage(), apis, os.environ)
    if capture := config.pluginmanager.getplugin("capturemanager"):
        capture.stop_global_capturing()  # gives the standard descriptors back
    sys.stdout.flush()
    sys.stderr.flush()
    os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], variables)
