"""Registers a copy of the layer for this user."""

from __future__ import annotations

import json
import shutil
from pathlib import Path

from vkgate.deploy import SetupError, manifest
from vkgate.deploy.host import host
from vkgate.deploy.stage import current_name, is_whole, manifest_in, stage_in


def _root() -> Path:
    return host.data_home().absolute() / "vkgate"


def install() -> Path:
    target = host.installed_manifest(manifest.NAME)
    try:
        folder = stage_in(_root())
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_suffix(".partial")
        shutil.copyfile(manifest_in(folder), partial)
        partial.replace(target)
        host.register(target)
    except OSError as error:
        raise SetupError(f"cannot install the layer: {error}") from error
    for older in _root().iterdir():
        if older != folder and (older / "layer.conf").exists():
            shutil.rmtree(older, ignore_errors=True)
    return target


def uninstall() -> Path | None:
    """Returns the manifest that was removed, if there was one."""
    target = host.installed_manifest(manifest.NAME)
    existed = target.exists()
    try:
        host.unregister(target)
        target.unlink(missing_ok=True)
    except OSError as error:
        raise SetupError(f"cannot uninstall the layer: {error}") from error
    for config in _root().glob("*/layer.conf"):
        shutil.rmtree(config.parent, ignore_errors=True)
    if _root().is_dir() and not any(_root().iterdir()):
        _root().rmdir()
    return target if existed else None


def installed_state() -> str:
    """One of "absent", "current", "outdated" and "damaged"."""
    target = host.installed_manifest(manifest.NAME)
    if not target.exists():
        return "absent"
    try:
        folder = Path(json.loads(target.read_bytes())["layer"]["library_path"]).parent
    except (OSError, ValueError, KeyError, TypeError):
        return "damaged"
    if not is_whole(folder):
        return "damaged"
    return "current" if folder.name == current_name(_root()) else "outdated"
