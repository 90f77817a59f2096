"""What vkgate.yaml says: how a run is to be judged."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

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

    def unmet(self, programs: Collection[str], exports: int, imports: int) -> list[str]:
        missing = [p for p in self.programs if not any(program_matches(program, p) for program in programs)]
        amounts = ("export", self.exports, exports), ("import", self.imports, imports)
        return [
            f"`require:` names the program {pattern}, which never ran under the layer" for pattern in missing
        ] + [
            f"`require:` asks for {counted(wanted, noun)}, and the run had {seen:,}"
            for noun, wanted, seen in amounts
            if seen < wanted
        ]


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

    def severity_of(self, rule: str, logged: str) -> str:
        """The last override that matches wins."""
        overrides = reversed(self.severities.items())
        return next((severity for pattern, severity in overrides if id_matches(rule, pattern)), logged)
