"""Builds the native libraries: the shim that the loader opens, the bridge that embeds Python, the interposer."""

from __future__ import annotations

import contextlib
import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cffi

from vkxml import c_hooks, c_types
from vkxml.build_cache import cached
from vkxml.generate import PROJECT
from vkxml.native.toolchain import Library, Toolchain
from vkxml.plan import Plan
from vkxml.screens import c_screens
from vkxml.strict import c_source as strict_source
from vkxml.strict import emulation_header
from vkxml.strict.table import StrictTable

NATIVE = PROJECT / "layer" / "native"
_INCLUDE = f"-I{NATIVE}"
_SHARED_HEADERS = (
    "crossing.h",
    "shim/screen.h",
    "recording/notes.h",
    "driver/strict_answers.h",
    "interposer/interposer.h",
)


def _read(name: str) -> str:
    return (NATIVE / name).read_text(encoding="utf-8")


def _shared_part(header: str) -> str:
    return _read(header).split("/* cffi: begin */")[1].split("/* cffi: end */")[0]


def _write_bridge(plan: Plan, system: str, path: Path) -> None:
    types = c_types.declarations(plan) + c_screens.declarations(plan) + c_types.function_types(plan)
    shared = "".join(map(_shared_part, _SHARED_HEADERS))
    declarations = shared + types + _read("bridge/bridge.cdef") + _read(f"bridge/system_{system}.cdef")
    declarations += c_hooks.python_entries(plan)
    bootstrap = _read("bridge/bootstrap.py")
    headers = "".join(
        f'#include "{n}"\n'
        for n in (*_SHARED_HEADERS, f"bridge/system_{system}.h", f"bridge/bridge_{system}.h")
    )
    source = f'{headers}{types}#include "bridge/bridge.c"\n{c_hooks.bridge_switch(plan)}'

    def emit() -> bytes:
        ffi = cffi.FFI()
        ffi.cdef(declarations)
        ffi.embedding_api("")
        ffi.embedding_init_code(bootstrap)
        ffi.set_source("_vkgate_bridge", source)
        with contextlib.redirect_stdout(io.StringIO()):
            ffi.emit_c_code(str(path))
        return path.read_bytes()

    made_with: list[str | bytes] = [cffi.__version__, sys.version, Path(__file__).read_bytes()]
    path.write_bytes(cached(path.name, [*made_with, declarations, bootstrap, source], emit))


def _interposer(folder: Path) -> Library:
    """It uses no libc, as it runs before that has started. Given -nostdlib, Zig hides its headers."""
    bare = [_INCLUDE, "-Os", "-ffreestanding", "-fno-stack-protector", "-nostartfiles", "-Wl,--as-needed"]
    return Library(folder / "interposer.so", sorted(NATIVE.glob("interposer/*.c")), bare)


def _shim(plan: Plan, toolchain: Toolchain, folder: Path, work: Path) -> Library:
    types = (
        f'#pragma once\n#include "shim/screen.h"\n{c_types.declarations(plan)}{c_screens.declarations(plan)}'
    )
    texts = {
        "vk_types.h": types,
        "hooks.c": c_hooks.hooks(plan),
        **strict_source.files(StrictTable(plan.registry)),
    }
    for name, text in texts.items():
        (work / name).write_text(text)
    for name in (c_screens.HEADER, c_screens.OBJECTIONS):
        shutil.copy(folder / name, work)
    # The slowest first.
    sources = [work / name for name in ("hooks.c", c_screens.OBJECTIONS, strict_source.HOOKS)]
    sources += [
        NATIVE / "shim" / f"{name}.c"
        for name in ("dispatch", "lower_layers", "records", "start", f"host_{toolchain.system}")
    ]
    sources += [NATIVE / "recording/notes.c", *sorted(NATIVE.glob("driver/*.c"))]
    flags = [_INCLUDE, *toolchain.shim_flags]
    if toolchain.system == "linux":
        (work / emulation_header.FILE).write_text(emulation_header.header(plan.registry))
        sources += [NATIVE / "shim/interposer_entry.c", *sorted(NATIVE.glob("driver/semaphores/*.c"))]
        flags.append("-fexceptions")
    return Library(folder / f"shim{toolchain.suffix}", sources, flags)


def _libraries(plan: Plan, toolchain: Toolchain, folder: Path, work: Path) -> Iterator[Library]:
    """The bridge is last: its source is made while the others compile, and `make` goes by its time."""
    yield _shim(plan, toolchain, folder, work)
    if toolchain.system == "linux":
        yield _interposer(folder)
    _write_bridge(plan, toolchain.system, work / "module.c")
    yield Library(
        folder / f"bridge{toolchain.suffix}", [work / "module.c"], [_INCLUDE, *toolchain.bridge_flags]
    )


def build_libraries(plan: Plan, toolchain: Toolchain, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        toolchain.build(_libraries(plan, toolchain, folder, work), work)
