"""What vkgate.yaml says. config_file.py reads it."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from vkgate.gate.frames import Frame

SEVERITIES = ("error", "warning")
_DEFAULT_NAMES = ("vkgate.yaml", "vkgate.yml")


def id_matches(rule: str, pattern: str) -> bool:
    """A pattern may leave out whole words at the start, as in `00671`."""
    return fnmatchcase(rule, pattern) or fnmatchcase(rule, f"*-{pattern}")


def _path_matches(path: str, pattern: str) -> bool:
    """A pattern may leave out folders at the start, and a folder stands for all that it holds."""
    pattern = pattern.replace("\\", "/").removeprefix("./").rstrip("/")
    forms = (pattern, f"*/{pattern}", f"{pattern}/*", f"*/{pattern}/*")
    return bool(path) and any(fnmatchcase(path, form) for form in forms)


@dataclass(frozen=True)
class CodePattern:
    """Picks stack frames. Every pattern that is given must match."""

    module: str = ""
    source: str = ""
    function: str = ""

    def matches(self, frame: Frame) -> bool:
        modules = (frame.module, frame.module_name)
        return (
            (not self.module or any(_path_matches(module, self.module) for module in modules))
            and (not self.source or _path_matches(frame.file, self.source))
            and (not self.function or fnmatchcase(frame.function, self.function))
        )


@dataclass(frozen=True)
class Suppression:
    origin: str  # file and line
    reason: str
    id: str = ""
    command: str = ""
    code: CodePattern | None = None

    def matches(self, rule: str, command: str, frames: Iterable[Frame]) -> bool:
        return (
            (not self.id or id_matches(rule, self.id))
            and (not self.command or fnmatchcase(command, self.command))
            and (self.code is None or any(map(self.code.matches, frames)))
        )


@dataclass
class Config:
    path: Path | None = None
    fail_on: str = "error"
    baseline: Path | None = None
    khronos: bool = False
    plugins: list[Path] = field(default_factory=list)
    log: Path | None = None
    settings: dict[str, str] = field(default_factory=dict)
    severities: dict[str, str] = field(default_factory=dict)
    suppressions: list[Suppression] = field(default_factory=list)
    wrappers: list[CodePattern] = field(default_factory=list)

    def severity_of(self, rule: str, logged: str) -> str:
        """The last override that matches wins."""
        overrides = reversed(self.severities.items())
        return next((severity for pattern, severity in overrides if id_matches(rule, pattern)), logged)


def load(path: Path | None, folder: Path = Path()) -> Config:
    """Reads `path` or, without one, the default file of `folder` if it has one."""
    path = path or next((folder / name for name in _DEFAULT_NAMES if os.path.lexists(folder / name)), None)
    if path is None:
        return Config()
    from vkgate.gate import config_file  # PyYAML is slow to import

    return config_file.read(path)
