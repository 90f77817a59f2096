"""Finds the C compiler, and runs it on every core, for those sources that have changed."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vkxml import GeneratorError
from vkxml.build_cache import cached

_FOR_THE_LINKER = re.compile(r"-l.*|-Wl,.*|-s|-shared|-static|-nostartfiles|[^-].*\.(dll|lib|a|so[.\d]*)")
_FOR_WINDOWS = ["-DMS_WIN64", "-D_WIN32_WINNT=0x0A00", "-DCFFI_MESSAGEBOX=0", "-D_CRT_SECURE_NO_WARNINGS"]


@dataclass(frozen=True)
class Library:
    output: Path
    sources: list[Path]
    flags: list[str]


@dataclass(frozen=True)
class Toolchain:
    """How to build for one system and one Python."""

    system: str  # as in the file names of layer/native
    compiler: list[str]
    suffix: str
    shim_flags: list[str]
    bridge_flags: list[str]

    def build(self, libraries: Iterable[Library], work: Path) -> None:
        """Each library is begun as it arrives. `work` holds the generated sources, and is searched for headers."""
        version = self._run(["--version"], work, is_linking=False)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            begun = [
                (library, [pool.submit(self._object, it, library, work, version) for it in library.sources])
                for library in libraries
            ]
            for library, objects in begun:
                names = [str(compiled.result()) for compiled in objects]
                self._run([*names, "-o", library.output.name, *library.flags], work, is_linking=True)
                _put_in_place(work, library)

    def _object(self, source: Path, library: Library, work: Path, version: bytes) -> Path:
        """The preprocessed text stands for the source and every header that it includes."""
        built = Path(tempfile.mkdtemp(dir=work), f"{source.stem}.o")
        arguments = [source.name if source.parent == work else str(source), "-I.", *library.flags]

        def compile_it() -> bytes:
            self._run([*arguments, "-c", "-o", str(built)], work, is_linking=False)
            return built.read_bytes()

        text = self._run([*arguments, "-E"], work, is_linking=False)
        name = f"{library.output.name}-{source.parent.name * (source.parent != work)}-{source.stem}"
        built.write_bytes(cached(name, [version, *self.compiler, *arguments, text], compile_it))
        return built

    def _run(self, arguments: list[str], work: Path, is_linking: bool) -> bytes:
        program, *words = [*self.compiler, *arguments]
        command = [program, *(word for word in words if is_linking or not _FOR_THE_LINKER.fullmatch(word))]
        try:
            return subprocess.run(command, check=True, cwd=work, stdout=subprocess.PIPE).stdout
        except FileNotFoundError as error:
            raise GeneratorError(f"the C compiler {program} is missing") from error
        except subprocess.CalledProcessError as error:
            raise GeneratorError(f"the layer did not compile: {shlex.join(command)}") from error


def _put_in_place(work: Path, library: Library) -> None:
    library.output.unlink(missing_ok=True)  # a running program may have the old one mapped
    shutil.copy(work / library.output.name, library.output)


class _Msvc(Toolchain):
    """Driven through setuptools, which finds Visual Studio and knows its folders."""

    def build(self, libraries: Iterable[Library], work: Path) -> None:
        for library in libraries:
            self._compile(library.sources, work / library.output.name, [f"-I{work}", *library.flags])
            _put_in_place(work, library)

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
