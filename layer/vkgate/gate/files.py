"""The files that a user names: reading small ones, and writing results without losing anything."""

import contextlib
import os
import sys
from pathlib import Path

from vkgate.log import text

STANDARD_STREAM = Path("-")


class UsageError(Exception):
    """Bad usage or configuration: exit status 2."""


def read_text(path: Path, what: str, most_mebibytes: int) -> str:
    limit = most_mebibytes << 20
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise UsageError(f"cannot read the {what} {path}: {error.strerror}") from None
    if len(data) > limit:
        raise UsageError(f"{path}: a {what} may be {most_mebibytes} MiB at most")
    try:
        return text.decode(data)
    except UnicodeDecodeError as error:
        line = text.decode(data[: error.start], "replace").count("\n") + 1
        raise UsageError(f"{path}:{line}: this is not UTF-8 or UTF-16; save the file as UTF-8") from None


def check_distinct(outputs: dict[str, Path], inputs: list[Path]) -> None:
    """Refuses an output, keyed by its option, that would replace an input or another output."""
    taken = {_identity(path): "an input" for path in inputs}
    for option, path in outputs.items():
        is_exclusive = path == STANDARD_STREAM or not _is_stream(path)
        if is_exclusive and (other := taken.setdefault(_identity(path), option)) != option:
            raise UsageError(f"{option} {path} would overwrite {other}; choose another file")


def check_writable(option: str, path: Path) -> None:
    if os.path.isdir(path) and path != STANDARD_STREAM:
        raise UsageError(f"{option} {path} is a folder; name a file")
    if _is_stream(path):
        return
    draft = _draft_of(path)
    try:
        with contextlib.suppress(FileNotFoundError):
            path.stat()  # finds a name that is too long, or a loop of links
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise UsageError(f"cannot write {option} {path}: {error.strerror}") from None


def write_atomically(path: Path, content: str) -> None:
    """Leaves the old file or the new one, never a part."""
    data = content.encode("utf-8", "backslashreplace")
    draft = _draft_of(path)
    try:
        if path == STANDARD_STREAM:
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
            return
        if _is_stream(path):
            with open(path, "ab") as stream:
                stream.write(data)
            return
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            draft.chmod(path.stat().st_mode)
        os.replace(draft, os.path.realpath(path))
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _identity(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which must be written to and not replaced."""
    is_ours = str(path).startswith(("/dev/std", "/dev/fd/"))  # even if the shell sent it to a file
    return is_ours or path == STANDARD_STREAM or (os.path.exists(path) and not os.path.isfile(path))


def _draft_of(path: Path) -> Path:
    return Path(os.path.realpath(path)).parent / f".vkgate-{os.urandom(6).hex()}.tmp"
