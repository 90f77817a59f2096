"""One gated run: the environment for its programs, and the private folder that they share."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from vkgate.deploy import SetupError
from vkgate.deploy import khronos as khronos_layer
from vkgate.deploy.environment import layer_environment, prepended
from vkgate.deploy.host import host
from vkgate.deploy.stage import manifest_in, stage
from vkgate.settings import variable

_PREFIX = "vkgate-run-"


def _remove_abandoned() -> None:
    """A folder whose lock was taken and is now free belongs to a run that was killed."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if host.is_private(folder):
                with open(folder / "lock", "rb") as lock:
                    abandoned = os.fstat(lock.fileno()).st_size > 0 and host.try_lock(lock.fileno())
                if abandoned:
                    shutil.rmtree(folder)


@contextlib.contextmanager
def run_folder() -> Iterator[Path]:
    """A private temporary folder. If this process is killed, the next run removes it."""
    _remove_abandoned()
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    try:
        with open(folder / "lock", "wb", buffering=0) as lock:
            if host.try_lock(lock.fileno()):
                lock.write(b"held\n")
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _spelled(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


class Session:
    def __init__(
        self,
        log: Path,
        settings: Mapping[str, object] | None = None,
        plugins: Sequence[Path] = (),
        khronos: bool = False,
        base: Mapping[str, str] | None = None,
    ) -> None:
        base = os.environ if base is None else base
        if khronos:
            khronos_layer.require(base)
        self._staged = stage()
        self._exits = contextlib.ExitStack()
        self.environment = layer_environment(self._staged, base, [khronos_layer.LAYER] if khronos else [])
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
                exits.enter_context(host.visible_to_loader(manifest_in(self._staged)))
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
