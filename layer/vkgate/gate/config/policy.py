"""What vkgate.yaml says: how a run is to be judged."""

import os
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from vkgate.deploy import interposer
from vkgate.gate.plurals import counted
from vkgate.gate.source.frames import Frame
from vkgate.gate.source.patterns import CodePattern as CodePattern
from vkgate.log.id_patterns import id_matches

SEVERITIES = ("error", "warning")


def program_matches(program: str, pattern: str) -> bool:
    """A pattern may leave out folders at the start, and `.exe`."""
    program, pattern = (path.replace("\\", "/").removeprefix("./") for path in (program, pattern))
    names = (program, program.removesuffix(".exe"))
    return any(fnmatchcase(name, form) for name in names for form in (pattern, f"*/{pattern}"))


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
class Requirements:
    """What a run must have had, to count as validated."""

    programs: list[str] = field(default_factory=list)
    exports: int = 0
    imports: int = 0
    hand_overs: int = 0  # that were judged

    def unmet(self, programs: Collection[str], exports: int, imports: int, hand_overs: int = 0) -> list[str]:
        missing = [p for p in self.programs if not any(program_matches(program, p) for program in programs)]
        amounts = [("export", self.exports, exports), ("import", self.imports, imports)]
        amounts.append(("judged hand-over", self.hand_overs, hand_overs))
        return [
            f"`require:` names the program {pattern}, which never ran under the layer" for pattern in missing
        ] + [
            f"`require:` asks for {counted(wanted, noun)}, and the run had {seen:,}"
            for noun, wanted, seen in amounts
            if seen < wanted
        ]


def modes_of_all() -> list[str]:
    """Those that this system has."""
    apis = [api for api in interposer.APIS if not interposer.refusal([api])]
    return [*apis, "strict_driver", *(["emulate_semaphores"] if sys.platform == "linux" else [])]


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
    libraries: list[CodePattern] = field(default_factory=list)
    fail_on_libraries: bool = False
    apis: set[str] = field(default_factory=set)  # of gl and cuda, those to watch
    require: Requirements = field(default_factory=Requirements)
    unvalidated: list[str] = field(default_factory=list)
    overrides: dict[str, str] = field(default_factory=dict)  # settings from options, which beat variables too
    is_verbose: bool = False

    def override_modes(self, is_all: bool, asked: Iterable[str], left_out: Iterable[str]) -> None:
        """Applies a command line's modes: --all, then those that it names."""
        modes = dict.fromkeys([*(modes_of_all() if is_all else ()), *asked], True)
        for mode, is_on in (modes | dict.fromkeys(left_out, False)).items():
            if mode in interposer.APIS:
                (self.apis.add if is_on else self.apis.discard)(mode)
            else:
                self.overrides[mode] = str(is_on).lower()

    def as_options(self, fail_on: str, baseline: Path | None) -> list[str]:
        """With these, `vkgate report` judges alike."""
        options = [f"--config={self.path or os.devnull}", f"--fail-on={fail_on}"]
        options += [f"--baseline={baseline}"] if baseline else []
        return options + ["--fail-on-libraries"] * self.fail_on_libraries

    def severity_of(self, rule: str, logged: str) -> str:
        """The last override that matches wins."""
        overrides = reversed(self.severities.items())
        return next((severity for pattern, severity in overrides if id_matches(rule, pattern)), logged)
