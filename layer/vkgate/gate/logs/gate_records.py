"""What a gate adds to a log that is kept, so that it can be judged elsewhere without the binaries."""

import json
import os
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from vkgate import __version__
from vkgate.deploy.host import host
from vkgate.gate.source.frames import Frame
from vkgate.log import SCHEMA
from vkgate.log.reader import Record

_FRAMES_PER_RECORD = 500  # keeps a line far below the reader's limit


def record(kind: str, **fields: object) -> Record:
    return {"schema": SCHEMA, "type": kind, "time": round(time.time(), 6), "pid": os.getpid(), **fields}


def opening(run: str) -> Record:
    """A log that has this is incomplete until it has the outcome of the same run."""
    return record("run", run=run, version=__version__)


def outcome(
    command: list[str], failure: str, gaps: list[str], run: str = "", running: Sequence[int] = ()
) -> list[Record]:
    """Without a run to close, one that went well needs none."""
    fields = {"command": command, "failure": failure or None, "gaps": [{"message": gap} for gap in gaps]}
    closing = {"run": run, "running": list(running)} if run else {}
    return [record("outcome", **fields, **closing)] if failure or gaps or run else []


def symbols(known: Mapping[Frame, list[Frame]]) -> list[Record]:
    by_module: defaultdict[tuple[str, str], list[list[Record]]] = defaultdict(list)
    for bare, frames in sorted(known.items()):
        chunks = by_module[bare.module, bare.build]
        if not chunks or len(chunks[-1]) >= _FRAMES_PER_RECORD:
            chunks.append([])
        chunks[-1] += [
            {"offset": bare.offset, "file": frame.file, "line": frame.line, "function": frame.function[:1000]}
            for frame in frames
        ]
    return [
        record("symbols", module=module, build_id=build or None, frames=chunk)
        for (module, build), chunks in by_module.items()
        for chunk in chunks
    ]


def read_symbols(logged: Record) -> dict[Frame, list[Frame]]:
    known: defaultdict[Frame, list[Frame]] = defaultdict(list)
    for frame in logged.get("frames") or ():
        bare = Frame(logged.get("module") or "", frame.get("offset") or 0, build=logged.get("build_id") or "")
        line = max(frame.get("line") or 0, 0)
        known[bare].append(
            bare._replace(file=frame.get("file") or "", line=line, function=frame.get("function") or "")
        )
    return known


def append(log: Path, text: str) -> None:
    """In one piece, as processes may still be writing. Raises OSError."""
    data = text.encode()
    with open(host.open_to_append(log), "wb", buffering=0) as file:
        if file.write(data) != len(data):
            raise OSError(0, "the disk is full")


def line_of(record: Record) -> str:
    return json.dumps(record, separators=(",", ":")) + "\n"


def write(log: Path, records: list[Record]) -> None:
    """Raises OSError."""
    if records:
        with open(log, "rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            is_torn = file.read(1) not in (b"", b"\n")
        append(log, "\n" * is_torn + "".join(map(line_of, records)))
