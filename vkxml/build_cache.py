"""Keeps the slow products of a build, each under a hash of all that it was made from."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "build" / "cache"
_VERSIONS = 6  # of one product: each toolchain has its own, and an edit is often taken back


def cached(name: str, inputs: list[str | bytes], make: Callable[[], bytes]) -> bytes:
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
    path = FOLDER / name / digest
    with contextlib.suppress(OSError):
        os.utime(path)
        return path.read_bytes()
    product = make()
    with contextlib.suppress(OSError):  # a tree that cannot be written is only slower to build
        _keep(path, product)
    return product


def _keep(path: Path, product: bytes) -> None:
    """Another build may be at work in the same tree, and must never read half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as partial:
        partial.write(product)
    os.replace(partial.name, path)
    for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-_VERSIONS]:
        old.unlink()
