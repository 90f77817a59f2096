"""The user's source tree: names files relative to it, wherever they were compiled."""

import itertools
import os
import posixpath
import re
from pathlib import Path

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/|\.\./")
_LIBRARY_FOLDER = re.compile(
    r"^/(usr/(local/)?)?(lib(32|64|exec)?|include|s?bin|share)/|^/nix/store/|^/rustc/|^[a-z]:/windows/|^<"
    r"|/(site|dist)-packages/|/lib/python3\.\d+/|/python3\d*/lib/|/\.cargo/(registry|git)/",
    re.IGNORECASE,
)


def is_library(path: str) -> bool:
    return _LIBRARY_FOLDER.search(path) is not None


class Checkout:
    """The Git work tree that holds `folder`, or else `folder` itself."""

    def __init__(self, folder: Path) -> None:
        folder = folder.resolve()
        self.root = next((up for up in (folder, *folder.parents) if os.path.exists(up / ".git")), folder)
        self._names: dict[str, str] = {}

    def name(self, file: str) -> str:
        """The path from the root if the file is in the checkout, else the path as it was compiled."""
        if file not in self._names:
            self._names[file] = self._find(posixpath.normpath(file.replace("\\", "/")))
        return self._names[file]

    def holds(self, name: str) -> bool:
        return bool(name) and not _ABSOLUTE.match(name) and os.path.isfile(self.root / name)

    def line(self, name: str, number: int) -> str:
        """Only the checkout is quoted: a log must not pull other files into a report."""
        if number < 1 or not self.holds(name):
            return ""
        try:
            with open(self.root / name, encoding="utf-8-sig", errors="replace") as file:
                return " ".join(next(itertools.islice(file, number - 1, None), "").split())[:200]
        except (OSError, ValueError):
            return ""

    def _find(self, file: str) -> str:
        if is_library(file):
            return file
        if os.path.isfile(file):
            real = Path(file).resolve()
            return (real.relative_to(self.root) if real.is_relative_to(self.root) else real).as_posix()
        # It was compiled in another folder or on another machine.
        parts = file.split("/")
        endings = ("/".join(parts[start:]) for start in range(len(parts)))
        return next(filter(self.holds, endings), file)
