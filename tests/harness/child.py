"""Runs a program, a script or a function in a child process under the layer, and reads its log."""

import inspect
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import layers, paths
from harness.drivers import MISUSE_PREFIX, driver_environment

_CALL = "import ast, runpy, sys; runpy.run_path(sys.argv[1])[sys.argv[2]](*ast.literal_eval(sys.argv[3]))"


class Finished:
    def __init__(self, process, records):
        self.returncode, self.stdout, self.stderr = process.returncode, process.stdout, process.stderr
        self._records = records

    def records(self, kind=None):
        return [record for record in self._records if kind in (None, record["type"])]

    def went_well(self):
        """Demands exit status 0, a layer that started and did not fault, and no misuse of the driver."""
        assert self.returncode == 0, f"exit status {self.returncode}\n{self.stderr}"
        assert self.records("start"), f"the layer did not start\n{self.stderr}"
        assert not self.records("fault"), self.records("fault")
        assert MISUSE_PREFIX not in self.stderr, self.stderr

    def reports(self, *ids):
        """Demands that the log has exactly these ids, and returns the violations."""
        expected, violations = set(map(layers.full_id, ids)), self.records("violation")
        found = {record["id"] for record in violations}
        assert found == expected, f"expected {sorted(expected)}, got {sorted(found)}\n{self.stderr}"
        layers.note_triggered(expected)
        return violations


def command_for(program, *arguments):
    """`program` is a module-level function, Python text, or an executable's Path."""
    if callable(program):
        return [sys.executable, "-c", _CALL, inspect.getfile(program), program.__name__, repr(arguments)]
    start = [sys.executable, "-c", program] if isinstance(program, str) else [program]
    return [*start, *map(str, arguments)]


def child_environment(driver=None, **capabilities):
    """The environment of a child that can import the harness. The layer is not enabled in it."""
    search = os.pathsep.join(filter(None, [str(paths.TESTS), os.environ.get("PYTHONPATH")]))
    return os.environ | driver_environment(driver, **capabilities) | {"PYTHONPATH": search}


def run_child(
    program,
    *arguments,
    driver=None,
    settings=None,
    variables=None,
    plugins=(),
    check=True,
    timeout=60,
    **options,
):
    """Runs `program` (see command_for). A `Gpu` that it makes uses the child's own log.

    The child shares this process's ledger, unless it has plugins. `check` demands that it
    `went_well`. `options` go to subprocess.run.
    """
    from vkgate.deploy.session import Session

    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.jsonl")
        with Session(log=log, settings={"duplicate_message_limit": "0"}, plugins=list(plugins)) as own:
            env = child_environment(driver) | (own if plugins else layers.session()).environment
            env |= {f"VKGATE_{name.upper()}": str(value) for name, value in (settings or {}).items()}
            env |= {"VKGATE_LOG": str(log)} | (variables or {})
            options = {
                "capture_output": True,
                "text": True,
                "errors": "replace",
                "timeout": timeout,
            } | options
            process = subprocess.run(command_for(program, *arguments), env=env, **options)
        finished = Finished(process, layers.read_log(log))
    if check:
        finished.went_well()
    return finished
