"""A gate that runs under another, as in `vkgate run -- pytest --vkgate`, passes its records on to the outer log."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

from vkgate.gate.logs.gate_records import append as append
from vkgate.gate.logs.gate_records import line_of as line_of
from vkgate.log.reader import LiveLog, Record

_BOOKMARK, _OUTER = "inner-", "outer"  # in a run's folder


class Outer:
    def __init__(self, folder: Path, log: Path) -> None:
        self.folder, self.log = folder, log
        self.problem = ""
        self._bookmark = folder / f"{_BOOKMARK}{os.urandom(8).hex()}"

    def pass_on(self, record: Record) -> None:
        try:
            append(self.log, line_of(record))
        except OSError as error:
            self.problem = f"cannot write the outer run's log {self.log}: {error.strerror}"

    def show_to_workers(self, inner_folder: Path) -> None:
        (inner_folder / _OUTER).write_text(json.dumps([str(self.folder), str(self.log)]))

    def leave_bookmark(self, inner: LiveLog) -> None:
        """The outer gate reads on from here, and so gets what this process logs as it exits or crashes."""
        with contextlib.suppress(OSError):
            self._bookmark.write_text(json.dumps([str(inner.path), inner.position]))

    def remove_bookmark(self) -> None:
        """Once all is passed on. A later run may use the same log."""
        self._bookmark.unlink(missing_ok=True)


def find_outer(is_worker: bool) -> Outer | None:
    """A pytest-xdist worker reports to its controller in another way, and takes the controller's outer gate."""
    folder, log = os.environ.get("VKGATE_RUN", ""), os.environ.get("VKGATE_RUN_LOG", "")
    if is_worker and folder:
        try:
            folder, log = json.loads(Path(folder, _OUTER).read_text())
        except (OSError, ValueError):
            return None
    return Outer(Path(folder), Path(log)) if os.access(folder, os.W_OK) and os.path.isfile(log) else None


def left_by_inner_gates(folder: Path) -> Iterator[Record]:
    """The records after their bookmarks."""
    for bookmark in sorted(folder.glob(f"{_BOOKMARK}*")):
        try:
            path, position = json.loads(bookmark.read_text())
        except (OSError, ValueError):
            continue
        yield from (
            record for record in LiveLog(Path(path), position).new_records() if record["type"] != "run"
        )
