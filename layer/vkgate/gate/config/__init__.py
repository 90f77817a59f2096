"""Finds vkgate.yaml. reader.py reads it into what policy.py defines."""

import os
from pathlib import Path

from vkgate.gate.config.policy import SEVERITIES, CodePattern, Config, Suppression
from vkgate.log.id_patterns import id_matches

__all__ = ["SEVERITIES", "CodePattern", "Config", "Suppression", "id_matches", "load"]  # as released

_DEFAULT_NAMES = ("vkgate.yaml", "vkgate.yml")


def load(path: Path | None, folder: Path = Path()) -> Config:
    """Reads `path` or, without one, the default file of `folder` if it has one."""
    path = path or next((folder / name for name in _DEFAULT_NAMES if os.path.lexists(folder / name)), None)
    if path is None:
        return Config()
    from vkgate.gate.config import reader  # PyYAML is slow to import

    return reader.read(path)
