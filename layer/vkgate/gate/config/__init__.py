"""Finds vkgate.yaml. reader.py reads it into what policy.py defines."""

import os
from pathlib import Path

from vkgate.gate.config.policy import SEVERITIES, CodePattern, Config, Suppression
from vkgate.gate.source.checkout import Checkout
from vkgate.log.id_patterns import id_matches

__all__ = ["SEVERITIES", "CodePattern", "Config", "Suppression", "find", "id_matches", "load"]

_DEFAULT_NAMES = ("vkgate.yaml", "vkgate.yml")


def find(folder: Path) -> Path | None:
    """The nearest file, from `folder` up to its repository's root. Outside a repository, only `folder` counts."""
    real = folder.resolve()
    levels = len(real.relative_to(Checkout(real).root).parts)
    above = real.parents[:levels]
    if not folder.is_absolute():  # a relative name reads better in messages
        above = tuple(Path(os.path.relpath(parent)) for parent in above)
    files = (place / name for place in (folder, *above) for name in _DEFAULT_NAMES)
    return next(filter(os.path.lexists, files), None)


def load(path: Path | None, folder: Path = Path()) -> Config:
    """Reads `path` or, without one, the file that applies in `folder`, if there is one."""
    path = path or find(folder)
    if path is None or path == Path(os.devnull):
        return Config()
    from vkgate.gate.config import reader  # PyYAML is slow to import

    return reader.read(path)
