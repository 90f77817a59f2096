"""Which layer an instance in this process gets, and the log that vkgate writes."""

import atexit
import contextlib
import functools
import json
import os
import shutil
import tempfile
import threading
from pathlib import Path

from harness import build, paths

VKGATE = "VK_LAYER_VKGATE_interop"
KHRONOS = "VK_LAYER_KHRONOS_validation"
_environment_lock = threading.RLock()


@functools.cache
def session():
    """One for the whole process, so that its instances and the children that join it share a ledger."""
    from vkgate.deploy.session import Session

    folder = Path(tempfile.mkdtemp(prefix="vkgate-tests-"))
    cleanup = contextlib.ExitStack()
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    owner = os.getpid()
    atexit.register(lambda: os.getpid() == owner and cleanup.close())
    return cleanup.enter_context(Session(log=folder / "log.jsonl", settings={"duplicate_message_limit": "0"}))


def layer_environment(layer):
    """For "vkgate", "khronos", or None, which leaves the process's own environment in charge."""
    if layer == "khronos":
        extensions = [{"name": "VK_EXT_debug_utils", "spec_version": "1"}]
        folder = build.layer_manifest(KHRONOS, paths.khronos_layer(), instance_extensions=extensions)
        return {"VK_LAYER_PATH": str(folder), "VK_INSTANCE_LAYERS": KHRONOS}
    if layer is None or os.name == "nt" or VKGATE in os.environ.get("VK_INSTANCE_LAYERS", ""):
        return {}
    return dict(session().environment)


@contextlib.contextmanager
def environment(variables):
    """Sets variables for a moment, so that other tests' subprocesses never inherit them."""
    with _environment_lock:
        before = {name: os.environ.get(name) for name in variables}
        os.environ.update(variables)
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value


def read_log(path, kind=None, start=0):
    """The records of one type, or all, from byte `start` on."""
    if not path or not os.path.exists(path):
        return []
    with open(path, "rb") as file:
        file.seek(start)
        records = [json.loads(line) for line in file if line.endswith(b"\n")]
    return [record for record in records if kind in (None, record["type"])]


_started = set()


def demand_start(log, pid, start):
    """The loader passes over a layer that it can't find, and a test for silence would then pass.

    The log of all tests grows large, so the part before `start` is read only if need be.
    """
    if (log, pid) not in _started:
        records = (record for offset in (start, 0) for record in read_log(log, "start", offset))
        assert any(record["pid"] == pid for record in records), "the layer did not start"
        _started.add((log, pid))


def note_triggered(ids):
    """CI compares these with the catalogue: a rule counts as checked only if a test saw it."""
    paths.TRIGGERED.mkdir(parents=True, exist_ok=True)
    with open(paths.TRIGGERED / f"{os.getpid()}.txt", "a", encoding="utf-8") as file:
        file.writelines(f"{name}\n" for name in ids)


def full_id(name):
    return name if name.startswith(("VUID-", "VKGATE-")) else f"VUID-{name}"
