"""Reads logs a record at a time, and checks the type of every field that the gate uses."""

import io
import json
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vkgate.log import SCHEMA as SCHEMA
from vkgate.log.text import encoding_of

Record = dict[str, Any]

LONGEST_LINE = 4 << 20

# A field may be absent or null unless it is required. A dict stands for a list of such objects.
_Shape = dict[str, Any]
_STRINGS = "strings"
_FRAME: _Shape = {"module": str, "offset": int, "file": str, "line": int, "function": str, "build_id": str}
_OBJECT: _Shape = {"type": str, "handle": str, "name": str}
_LEFT_OUT: _Shape = {"kind": str, "handle_type": str, "exports": int, "imports": int, "known": int}
_COUNTS: _Shape = {"devices": int, "calls": int, "hand_overs": dict, "handles_left_out": _LEFT_OUT}
_SHAPES: dict[str, _Shape] = {
    "run": {"run": str},
    "start": {"program": str, "process": str, "command": _STRINGS, "without_vulkan": bool},
    "vulkan_start": {"program": str},
    "violation": {
        **dict.fromkeys(("id", "severity", "function", "location", "message"), str),
        **dict.fromkeys(("spec_url", "payload", "source"), str),
        "site": int,
        "count": int,
        "objects": _OBJECT,
        "story": {
            **dict.fromkeys(("action", "function", "process", "place", "queue", "link"), str),
            **{"pid": int, "site": int, "layouts": _STRINGS, "named": bool, "racing": bool},
        },
        "stack": _FRAME,
    },
    "handle": {
        **dict.fromkeys(("operation", "kind", "handle_type", "payload", "function"), str),
        "object": dict,
        "known": bool,
        "stack": _FRAME,
    },
    "site": {"site": int, "stack": _FRAME},
    "fault": {"message": str, "program": str},
    "notice": {"message": str, "program": str, "turned_off": str},
    "symbols": {"module": str, "build_id": str, "frames": _FRAME},
    "outcome": {"run": str, "command": _STRINGS, "failure": str, "gaps": {"message": str}, "running": list},
    "counts": _COUNTS,
    "summary": {**_COUNTS, "repeats": {"id": str, "site": int, "count": int}},
}
_TYPE_NAMES = {
    str: "a string",
    int: "an integer",
    dict: "an object",
    bool: "true or false",
    _STRINGS: "a list of strings",
}


class LogError(Exception):
    """A log cannot be read. The message names the file and, where there is one, the line."""


class _Torn(ValueError):
    """A line that starts as a record does, and is not whole."""


def _check(fields: Record, shape: _Shape) -> None:
    for name, value in fields.items():
        wanted = shape.get(name)
        if type(value) is wanted or wanted is None or value is None:
            continue
        if wanted is _STRINGS and type(value) is list and all(type(item) is str for item in value):
            continue
        if not isinstance(wanted, dict):
            raise ValueError(f"{name!r} must be {_TYPE_NAMES[wanted]}")
        if type(value) is not list:
            raise ValueError(f"{name!r} must be a list")
        for item in value:
            if type(item) is not dict:
                raise ValueError(f"{name!r} must be a list of objects")
            _check(item, wanted)


def _check_hand_overs(counts: Record) -> None:
    _check(counts, {"judged": int, "unjudged": dict})
    if not all(type(count) is int for count in (counts.get("unjudged") or {}).values()):
        raise ValueError("'unjudged' must have an integer for each reason")


def _parse(line: str) -> Record | None:
    """None for a blank line or a record of an unknown type. Raises ValueError for damage."""
    if len(line) > LONGEST_LINE:
        raise ValueError(f"the line is longer than {LONGEST_LINE >> 20} MiB, so it is not a record")
    line = line.lstrip("\ufeff").strip()  # joined files have byte order marks in the middle
    if not line:
        return None
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        if line[0] == "{":
            raise _Torn("the record is not whole, valid JSON") from None
        record = None
    if type(record) is not dict:
        raise ValueError("this is not a record; a log has one JSON object a line")
    if not line.isascii():
        try:
            line.encode()
        except UnicodeEncodeError:
            raise ValueError("the record is not UTF-8") from None
    schema, kind = record.get("schema"), record.get("type")
    if type(schema) is int and schema > SCHEMA:
        raise ValueError(f"the record has schema {schema}, and this vkgate reads {SCHEMA}; upgrade vkgate")
    if type(schema) is not int or schema != SCHEMA or type(kind) is not str:
        raise ValueError(f'this is not a vkgate record: it needs "schema": {SCHEMA} and a "type"')
    if kind not in _SHAPES:
        return None
    if type(record.get("pid")) is not int:
        raise ValueError("'pid' must be an integer")
    _check(record, _SHAPES[kind])
    if kind in ("counts", "summary"):
        _check_hand_overs(record.get("hand_overs") or {})
    if kind == "violation":
        if not record.get("id") or record.get("severity") not in ("error", "warning"):
            raise ValueError('a violation needs an "id", and a "severity" of "error" or "warning"')
        if record.get("count") is not None and record["count"] < 1:
            raise ValueError("'count' must be at least 1")
    return record


def _after_the_tear(line: str) -> Record | None:
    """The next record was appended to the same line. No record has that beginning inside it."""
    try:
        return _parse(line[max(line.rfind('{"schema"'), 0) :])
    except ValueError:
        return None


class FinishedLog:
    """A log that nobody writes any more. Its last line may be cut short, and so may any line of a gate's run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cut_line: int | None = None
        self.torn_line: int | None = None  # the first, other than the last
        self._has_run = False

    def __iter__(self) -> Iterator[Record]:
        try:
            with open(self.path, "rb") as binary:
                encoding = encoding_of(binary.peek(4)[:4])
                errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
                with io.TextIOWrapper(binary, encoding, errors) as text:
                    yield from self._records(text)
        except OSError as error:
            raise LogError(f"cannot read the log {self.path}: {error.strerror}") from None

    def _records(self, text: io.TextIOWrapper) -> Iterator[Record]:
        number = 0
        while line := text.readline(LONGEST_LINE + 1):
            number += 1
            try:
                record = _parse(line)
            except ValueError as error:
                if isinstance(error, _Torn) and not line.endswith("\n"):
                    self.cut_line = number
                    return
                if not (isinstance(error, _Torn) and self._has_run):
                    raise LogError(f"{self.path}:{number}: {error}") from None
                self.torn_line = self.torn_line or number
                record = _after_the_tear(line)
            if record is not None:
                self._has_run |= record["type"] == "run"
                yield record


class LiveLog:
    """A log that processes may still append to.

    A record that was lost, as on a full disk, is not damage: it is described in `losses`.
    """

    PATIENCE = 1.0  # seconds that a writer gets to finish its line

    def __init__(self, path: Path, position: int = 0) -> None:
        self.path = path
        self.losses: list[str] = []
        self.position = position
        self._number = 0

    def new_records(self) -> Iterator[Record]:
        """Those begun since the last call and before this one, so that a busy writer cannot hold it up."""
        try:
            status = os.stat(self.path)
            if not stat.S_ISREG(status.st_mode) or status.st_size < self.position:
                self._lose(f"the log {self.path} was replaced during the run")
            elif status.st_size > self.position:
                with open(self.path, "rb") as file:
                    file.seek(self.position)
                    while self.position < status.st_size and (line := self._whole_line(file)):
                        self.position += len(line)
                        self._number += 1
                        if record := self._record(line):
                            yield record
        except OSError as error:
            self._lose(f"cannot read the log {self.path}: {error.strerror}")

    def _whole_line(self, file: io.BufferedReader) -> bytes:
        line = file.readline(LONGEST_LINE + 1)
        waited = 0.0
        while not line.endswith(b"\n") and len(line) <= LONGEST_LINE and waited < self.PATIENCE:
            time.sleep(0.02)
            waited += 0.02
            line += file.readline(LONGEST_LINE + 1)
        return line

    def _record(self, line: bytes) -> Record | None:
        try:
            return _parse(line.decode("utf-8", "surrogateescape"))
        except _Torn:
            self._lose(f"{self.path}:{self._number}: a record was written only in part; is the disk full?")
            return None
        except ValueError as error:
            raise LogError(f"{self.path}:{self._number}: {error}") from None

    def _lose(self, reason: str) -> None:
        if len(self.losses) < 10 and reason not in self.losses:
            self.losses.append(reason)
