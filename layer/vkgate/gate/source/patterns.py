"""Patterns that pick stack frames, as vkgate.yaml gives them."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from vkgate.gate.source.frames import Frame, without_gaps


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
        names = (frame.function, frame.function_name)
        return (
            (not self.module or any(_path_matches(module, self.module) for module in modules))
            and (not self.source or _path_matches(frame.file, self.source))
            and (not self.function or any(fnmatchcase(name, without_gaps(self.function)) for name in names))
        )
