"""Why a rule matters, with wrong and right code. The texts are in advice.yaml."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from pathlib import Path

import yaml

WRONG, RIGHT = "- ", "+ "
_WIDTH = 100


@dataclass(frozen=True)
class Advice:
    id: str  # the rule that the wrong code breaks
    also: tuple[str, ...]  # the same mistake with another command, object or handle
    why: str
    code: str  # a line starts with WRONG or RIGHT, unless both versions have it

    def version(self, mark: str) -> list[str]:
        """The lines of the WRONG or the RIGHT version, behind a margin that marks its own."""
        lines = (line if line.startswith((WRONG, RIGHT)) else f"  {line}" for line in self.code.splitlines())
        return [line for line in lines if line.startswith((mark, "  "))]

    def lines(self, asked: list[str]) -> list[str]:
        why = textwrap.wrap(self.why, _WIDTH, break_long_words=False, break_on_hyphens=False)
        lines = ["", "Why it matters:", *(f"  {line}" for line in why)]
        if self.id not in asked:
            lines += ["", f"The example shows the same mistake as {self.id}."]
        return [*lines, "", "Wrong:", *self.version(WRONG), "", "Right:", *self.version(RIGHT)]


def load() -> list[Advice]:
    entries = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    return [Advice(e["id"], tuple(e.get("also", ())), e["why"], e["code"]) for e in entries]
