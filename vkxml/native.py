"""Builds the native libraries: the shim that the loader opens, the bridge that embeds Python, the interposers."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cffi

from vkxml import GeneratorError, c_hooks, c_types
from vkxml.generate import PROJECT
from vkxml.plan import Plan
from vkxml.screens import c_screens
from vkxml.strict import c_source as strict_source
from vkxml.strict.table import StrictTable

NATIVE = PROJECT / "layer" / "native"
_SHARED_HEADERS = ("crossing.h", "driver/strict_answers.h", "interposer/interposer.h")
_FOR_WINDOWS = ["-DMS_WIN64", "-D_WIN32_WINNT=0x0A00", "-DCFFI_MESSAGEBOX=0", "-D_CRT_SECURE_NO_WARNINGS"]


@dataclass(frozen=True)
class Toolchain:
    """How to build for one system and one Python."""

    system: str  # as in the file names of layer/native
    compiler: list[str]
    suffix: str
    shim_flags: list[str]
    bridge_flags: list[str]

    def link(self, sources: list[Path], output: Path, flags: list[str], work: Path) -> None:
        built = work / output.name
        self._compile(sources, built, [f"-I{NATIVE}", f"-I{work}", *flags])
        output.unlink(missing_ok=True)  # a running program may have the old one mapped
        shutil.copy(built, output)

    def _compile(self, sources: list[Path], built: Path, flags: list[str]) -> None:
        command = [*self.compiler, *map(str, sources), "-o", str(built), *flags]
        try:
            subprocess.run(command, check=True, cwd=built.parent)
        except FileNotFoundError as error:
            raise GeneratorError(f"the C compiler {self.compiler[0]} is missing") from error
        except subprocess.CalledProcessError as error:
            raise GeneratorError(f"{built.name} did not compile: {shlex.join(command)}") from error


class _Msvc(Toolchain):
    """Driven through setuptools, which finds Visual Studio and knows its folders."""

    def _compile(self, sources: list[Path], built: Path, flags: list[str]) -> None:
        compiler = _setuptools_compiler()
        libraries = [flag for flag in flags if flag.endswith(".lib")]
        options = [*_FOR_WINDOWS, *(flag for flag in flags if flag not in libraries)]
        try:
            objects = compiler.compile(list(map(str, sources)), str(built.parent), extra_postargs=options)
            folders = [str(Path(library).parent) for library in libraries]
            compiler.link_shared_object([*objects, *libraries], str(built), library_dirs=folders)
        except Exception as error:  # its classes change from one version of setuptools to the next
            raise GeneratorError(f"{built.name} did not compile with MSVC: {error}") from error


def _setuptools_compiler() -> Any:
    importlib.import_module("setuptools")  # puts its own `distutils` in place
    compiler = importlib.import_module("distutils.ccompiler").new_compiler(compiler="msvc")
    compiler.initialize()
    return compiler


def mingw_toolchain(compiler: str, include: Path, python_library: Path) -> Toolchain:
    """Also builds on Linux, given the headers and the DLL of a Windows Python."""
    command = [
        compiler,
        "-O2",
        "-Wall",
        "-Wno-array-bounds",
        "-fno-strict-aliasing",
        "-shared",
        "-static",
        "-s",
        *_FOR_WINDOWS,
    ]
    return Toolchain("windows", command, ".dll", [], [f"-I{include}", str(python_library), "-lpthread"])


def _windows_toolchain(include: Path) -> Toolchain:
    if sysconfig.get_platform() != "win-amd64":
        raise GeneratorError(f"on Windows vkgate needs an x64 Python, and this is {sysconfig.get_platform()}")
    python = "python{}{}".format(*sys.version_info)
    if not (compiler := os.environ.get("CC")):
        with contextlib.suppress(Exception):  # there is no Visual Studio
            _setuptools_compiler()
            # The shim links its C runtime in, since it has to load in any program.
            library = Path(sys.base_prefix, "libs", f"{python}.lib")
            return _Msvc("windows", [], ".dll", ["/MT"], [f"-I{include}", str(library)])
    if not (compiler := compiler or shutil.which("gcc")):
        raise GeneratorError("no C compiler was found: install Visual Studio's C++ build tools, or mingw-w64")
    return mingw_toolchain(compiler, include, Path(sys.base_prefix, f"{python}.dll"))


def host_toolchain() -> Toolchain:
    include = Path(sysconfig.get_paths()["include"])
    if not (include / "Python.h").exists():
        raise GeneratorError(f"{include} has no Python.h: install Python's headers (python3-dev on Debian)")
    if os.name == "nt":
        return _windows_toolchain(include)
    compiler = [*shlex.split(os.environ.get("CC", "cc")), "-O2", "-Wall", "-shared", "-fPIC", "-pthread"]
    compiler.append("-fno-strict-aliasing")  # a chain's link is read as its head, and then as itself
    compiler += ["-fvisibility=hidden", "-Wl,-z,nodelete,-z,now,--hash-style=gnu"]
    # The bridge links no libpython: it is given a private one when it is staged.
    return Toolchain("linux", compiler, ".so", ["-ldl", "-lm"], [f"-I{include}", "-ldl"])


def _read(name: str) -> str:
    return (NATIVE / name).read_text(encoding="utf-8")


def _shared_part(header: str) -> str:
    return _read(header).split("/* cffi: begin */")[1].split("/* cffi: end */")[0]


def _bridge(plan: Plan, system: str) -> cffi.FFI:
    types = c_types.declarations(plan) + c_screens.declarations(plan) + c_types.function_types(plan)
    shared = "".join(map(_shared_part, _SHARED_HEADERS))
    ffi = cffi.FFI()
    ffi.cdef(shared + types + _read("bridge/bridge.cdef") + _read(f"bridge/system_{system}.cdef"))
    ffi.cdef(c_hooks.python_entries(plan))
    ffi.embedding_api("")
    ffi.embedding_init_code(_read("bridge/bootstrap.py"))
    headers = "".join(
        f'#include "{n}"\n'
        for n in (*_SHARED_HEADERS, f"bridge/system_{system}.h", f"bridge/bridge_{system}.h")
    )
    source = f'{headers}{types}#include "bridge/bridge.c"\n{c_hooks.bridge_switch(plan)}'
    ffi.set_source("_vkgate_bridge", source)
    return ffi


def _build_interposers(toolchain: Toolchain, folder: Path, work: Path) -> None:
    """They use no libc, which ld.so would load a second time for them. Given -nostdlib, Zig hides its headers."""
    bare = ["-Os", "-ffreestanding", "-fno-stack-protector", "-nostartfiles", "-Wl,--as-needed"]
    for api in ("gl", "cuda"):
        flags = [f"-DVKGATE_{api.upper()}", *bare]
        toolchain.link([NATIVE / "interposer/interposer.c"], folder / f"interposer_{api}.so", flags, work)


def build_libraries(plan: Plan, toolchain: Toolchain, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        (work / "vk_types.h").write_text(c_types.declarations(plan) + c_screens.declarations(plan))
        shutil.copy(folder / c_screens.FILE, work)
        (work / "hooks.c").write_text(c_hooks.hooks(plan))
        for name, text in strict_source.files(StrictTable(plan.registry)).items():
            (work / name).write_text(text)
        with contextlib.redirect_stdout(io.StringIO()):
            _bridge(plan, toolchain.system).emit_c_code(str(work / "module.c"))
        shim = [NATIVE / "shim" / name for name in ("dispatch.c", "start.c", f"host_{toolchain.system}.c")]
        shim += [*sorted(NATIVE.glob("driver/*.c")), work / strict_source.HOOKS]
        suffix, shim_flags = toolchain.suffix, toolchain.shim_flags
        if toolchain.system == "linux":
            shim.append(NATIVE / "shim/interposer_entry.c")
            shim_flags = [*shim_flags, "-fexceptions"]
            _build_interposers(toolchain, folder, work)
        toolchain.link([*shim, work / "hooks.c"], folder / f"shim{suffix}", shim_flags, work)
        toolchain.link([work / "module.c"], folder / f"bridge{suffix}", toolchain.bridge_flags, work)
