"""`vkgate doctor`: checks each thing that validation needs, and names the fix for what is wrong."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from vkgate import LAYER_NAME
from vkgate.deploy import SetupError, install, loader_settings, manifest, trial
from vkgate.deploy.host import host
from vkgate.deploy.khronos import KhronosMissing
from vkgate.deploy.stage import stage
from vkgate.gate import config
from vkgate.gate.config import spelling
from vkgate.gate.config.policy import Config
from vkgate.gate.files import UsageError
from vkgate.gate.judging import baseline
from vkgate.gate.launch.watch import check_plugin
from vkgate.gate.status import Status
from vkgate.log import settings_file
from vkgate.log.settings import Settings, from_variables
from vkgate.log.text import printable

_ROOM_NEEDED = 1 << 20


def _configuration(path: Path | None, found: Config) -> str:
    """Fills `found` in, for the checks that follow."""
    vars(found).update(vars(config.load(path)))
    if found.baseline:
        baseline.read(found.baseline)
    for plugin in found.plugins:
        check_plugin(plugin)
    has_other_rules = bool(found.khronos or found.plugins or os.environ.get(spelling.PLUGINS))
    doubts = spelling.misspelt_ids(found, (), has_other_rules)
    return "; ".join([str(found.path or "there is no vkgate.yaml here, and none is needed"), *doubts])


def _libpython() -> str:
    return str(host.find_libpython())


def _staging() -> str:
    return str(stage())


def _current_settings(found: Config) -> tuple[Settings, list[str], list[str]]:
    """The settings that a program started here would get, where they are from, and what is wrong."""
    settings = Settings()
    complaints: list[str] = []
    usual = [settings_file.NAME, str(host.data_home() / "vulkan" / "settings.d" / settings_file.NAME)]
    given = settings_file.read(os.environ.get("VK_LAYER_SETTINGS_PATH"), usual, complaints)
    given += [(f"{found.path} ({name})", name, value) for name, value in found.settings.items()]
    given += from_variables(os.getenv)
    complaints += settings.apply(given)
    return settings, [source for source, _, _ in given], complaints


def _settings(found: Config) -> str:
    _, sources, complaints = _current_settings(found)
    complaints += spelling.misspelt_variables()
    if (named := os.environ.get("VK_LAYER_SETTINGS_PATH")) and not os.path.exists(named):
        complaints.append(f"VK_LAYER_SETTINGS_PATH is {named}, which does not exist; correct or unset it")
    if complaints:
        raise SetupError(*complaints)
    return f"from {', '.join(sources)}" if sources else "the defaults"


def _require_room(folder: Path) -> None:
    if (free := shutil.disk_usage(folder).free) < _ROOM_NEEDED:
        raise SetupError(f"the disk that holds {folder} is full ({free} bytes are free); free some space")


def _log(found: Config) -> str:
    """Changes no log, and leaves none behind."""
    if not (given := found.log or _current_settings(found)[0].log):
        _require_room(Path(tempfile.gettempdir()))
        return "none is set; `vkgate run` makes its own"
    path = Path(given).absolute()
    try:
        if path.exists():
            with open(
                os.open(path, os.O_WRONLY | os.O_APPEND | getattr(os, "O_NONBLOCK", 0)), "wb", 0
            ) as log:
                log.write(b"")
        else:
            tempfile.TemporaryFile(dir=path.parent).close()
        if path.is_file() or not path.exists():
            _require_room(path.parent)
    except OSError as error:
        source = f"`log` in {found.path}" if found.log else "VKGATE_LOG"
        raise SetupError(
            f"{path} cannot be written ({error.strerror}); set {source} to a file in a folder of yours"
        ) from None
    return str(path)


def _layer() -> str:
    try:
        trial.layer()
    except SetupError as error:
        if "did not start" in str(error) or "a test program" in str(error):
            raise SetupError(
                *error.args, f"delete {stage()}, which is made again; else reinstall vkgate"
            ) from None
        raise
    return "loads and starts in a test program"


def _plugins(found: Config) -> str:
    paths = [*found.plugins, *map(Path, filter(None, os.environ.get(spelling.PLUGINS, "").split(os.pathsep)))]
    if not paths:
        return "none are set"
    try:
        notices = trial.layer(plugins=paths)
    except SetupError as error:
        places = {str(found.path): found.plugins, spelling.PLUGINS: os.environ.get(spelling.PLUGINS)}
        lists = " or ".join(place for place, has_some in places.items() if has_some)
        raise SetupError(*error.args, f"correct the plugin, or take it out of {lists}") from None
    return "; ".join([", ".join(map(str, paths)), *notices])


def _khronos(found: Config) -> str:
    if not found.khronos:
        return "not asked for"
    try:
        trial.layer(khronos=True)
    except KhronosMissing as error:
        raise SetupError(str(error)) from None
    except SetupError as error:
        raise SetupError(*error.args, f"reinstall it: {host.KHRONOS_ADVICE}") from None
    return "loads, and is heard"


def _installation() -> str:
    state, target = install.installed_state(), host.installed_manifest(manifest.NAME)
    if state in ("damaged", "outdated"):
        raise SetupError(f"{target} is {state}; run `vkgate install` again, or `vkgate uninstall`")
    if not any(path.name == manifest.NAME for path in host.layer_manifests(os.environ)):
        if state == "current" and os.environ.get("VK_LAYER_PATH"):
            raise SetupError(
                f"VK_LAYER_PATH hides the installed layer; unset it, or add {target.parent} to it"
            )
        if state == "absent" and LAYER_NAME in os.environ.get("VK_INSTANCE_LAYERS", ""):
            raise SetupError(
                "VK_INSTANCE_LAYERS names the layer, but the loader cannot find it; "
                "run `vkgate install`, or set the variables that `vkgate env` prints"
            )
    return str(target) if state == "current" else "not installed, which `vkgate run` does not need"


def _checks(path: Path | None) -> dict[str, tuple[Callable[[], str], tuple[str, ...]]]:
    """By name: the check, and the checks that it is pointless without."""
    found = Config()
    return {
        "config": (lambda: _configuration(path, found), ()),
        "loader": (trial.loader, ()),
        "overrides": (lambda: loader_settings.check(os.environ), ()),
        "driver": (trial.driver, ("loader",)),
        "libpython": (_libpython, ()),
        "staging": (_staging, ("libpython",)),
        "layer": (_layer, ("driver", "staging", "overrides")),
        "plugins": (lambda: _plugins(found), ("layer", "config")),
        "khronos": (lambda: _khronos(found), ("layer", "config")),
        "settings": (lambda: _settings(found), ()),
        "log": (lambda: _log(found), ()),
        "install": (_installation, ("staging",)),
    }


def doctor(config_path: Path | None = None) -> int:
    checks = _checks(config_path)
    passed: set[str] = set()
    for name, (check, needs) in checks.items():
        mark, lines = "-", [f"not checked: it needs {' and '.join(n for n in needs if n not in passed)}"]
        if passed.issuperset(needs):
            try:
                mark, lines = "ok", [check()]
                passed.add(name)
            except SetupError as error:
                mark, lines = "FAIL", list(error.args)
            except (OSError, UsageError) as error:
                mark, lines = "FAIL", [str(error)]
        print(f"{mark:<5} {name:<10} " + f"\n{'':17}".join(map(printable, lines)), flush=True)
    if len(passed) < len(checks):
        print("\nMend what is marked FAIL, and run `vkgate doctor` again.")
        return int(Status.NOT_VALIDATED if "config" in passed else Status.BAD_USAGE)
    print("\nAll is well.")
    return 0
