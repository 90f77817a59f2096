"""One gated run: the environment for its programs, and the private folder that they share."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from vkgate.deploy import SetupError, interposer
from vkgate.deploy import khronos as khronos_layer
from vkgate.deploy.environment import insisting_environment, layer_environment, prepended
from vkgate.deploy.host import host
from vkgate.deploy.stage import implicit_manifest_in, manifest_in, stage
from vkgate.log import ledger_files
from vkgate.log.settings import variable

_PREFIX = "vkgate-run-"


def _remove_abandoned(parent: str) -> None:
    """A folder whose lock was taken and is now free belongs to a run that was killed."""
    for folder in Path(parent).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if host.is_ours(folder):
                with open(folder / "lock", "rb") as lock:
                    abandoned = os.fstat(lock.fileno()).st_size > 0 and host.try_lock(lock.fileno())
                if abandoned:
                    shutil.rmtree(folder)


@contextlib.contextmanager
def run_folder(parent: str | None = None) -> Iterator[Path]:
    """A private temporary folder. If this process is killed, the next run removes it."""
    _remove_abandoned(parent or tempfile.gettempdir())
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    try:
        (folder / "lock").touch(0o600)
        with open(folder / "lock", "wb", buffering=0) as lock:
            if host.try_lock(lock.fileno()):
                lock.write(b"held\n")
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _faults_file() -> Iterator[Path]:
    """A file in which a process that cannot write the log, such as another user's, can say so.

    Only the run's processes are told its name. Others cannot read it, and what it holds can only fail the run.
    """
    with run_folder(host.temporary_folder_for_all()) as folder:
        (file := folder.absolute() / f"faults-{os.urandom(16).hex()}").touch()
        file.chmod(0o622)
        folder.chmod(0o711)
        yield file


def _make_ledger(folder: Path) -> None:
    for name in ledger_files.ALL:
        (folder / name).touch(0o600)
        os.truncate(folder / name, ledger_files.NEW_SIZE)


def _own_seccomp_filters() -> dict[str, str]:
    """So that the layer can tell a filter that the program adds from one that the whole job is under."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_bytes().splitlines():
            if line.startswith(b"Seccomp_filters:"):
                return {"VKGATE_SECCOMP_FILTERS": line.split()[1].decode()}
    return {}


def _spelled(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


class Session:
    """`is_gate` also follows children that change their environment or their user. `apis` may hold gl and cuda."""

    def __init__(
        self,
        log: Path,
        settings: Mapping[str, object] | None = None,
        plugins: Sequence[Path] = (),
        khronos: bool = False,
        base: Mapping[str, str] | None = None,
        is_gate: bool = False,
        apis: Collection[str] = (),
    ) -> None:
        base = os.environ if base is None else base
        if khronos:
            khronos_layer.require(base)
        self._staged = stage()
        self._exits = contextlib.ExitStack()
        self._is_gate = is_gate
        below = [khronos_layer.LAYER] if khronos else []
        self.environment = layer_environment(self._staged, base, below)
        self.environment |= _own_seccomp_filters() | interposer.environment(self._staged, apis, base)
        if is_gate:
            self.environment |= insisting_environment(self._staged, base, below)
            self.environment["VKGATE_RUN_LOG"] = str(log.absolute())
        for name, value in (settings or {}).items():
            if not base.get(variable(name)):
                self.environment[variable(name)] = _spelled(value)
        self.environment[variable("log")] = str(log.absolute())
        if khronos:
            self.environment |= khronos_layer.VARIABLES
        if plugins:
            paths = [str(path.absolute()) for path in plugins]
            if any(os.pathsep in path for path in paths):
                raise SetupError(f"a plugin's path cannot hold {os.pathsep!r}; move or rename the file")
            self.environment["VKGATE_PLUGINS"] = prepended(base, "VKGATE_PLUGINS", paths)

    def __enter__(self) -> Session:
        try:
            with contextlib.ExitStack() as exits:
                self._folder = exits.enter_context(run_folder())
                _make_ledger(self._folder)
                exits.enter_context(host.visible_to_loader(manifest_in(self._staged)))
                if self._is_gate:
                    implicit = implicit_manifest_in(self._staged)
                    exits.enter_context(host.visible_to_loader(implicit, is_implicit=True))
                    self.environment["VKGATE_FAULTS"] = str(exits.enter_context(_faults_file()))
                self._exits = exits.pop_all()
        except OSError as error:
            raise SetupError(f"the run cannot be set up: {error}") from error
        self.environment["VKGATE_RUN"] = str(self._folder)
        return self

    def __exit__(self, *error: object) -> None:
        self._exits.close()

    def faults(self) -> list[str]:
        """The faults that processes could not get into the log."""
        found = []
        for marker in sorted(self._folder.glob("fault-*")):
            said = marker.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
            found.append(f"process {marker.name.removeprefix('fault-')}: {said or 'the disk is full'}")
        return found
