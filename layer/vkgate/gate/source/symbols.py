"""Turns offsets in a module into functions and source lines, with llvm-symbolizer or addr2line."""

import os
import re
import shutil
import subprocess
from collections.abc import Collection, Iterator

from vkgate.gate.source import binaries
from vkgate.gate.source.frames import Frame, plain_function

# llvm-addr2line is llvm-symbolizer with addr2line's options and output, so one parser serves all.
TOOLS = ("llvm-addr2line", "addr2line", "x86_64-w64-mingw32-addr2line")
_SECONDS_PER_MODULE = 300
_ADDRESS = re.compile(r"^0x[0-9a-f]+\n", re.MULTILINE)
_SOURCE_LINE = re.compile(r"(.+):([1-9]\d*)(?: \(discriminator \d+\))?")


def installed_tools() -> list[str]:
    return [path for name in TOOLS if (path := shutil.which(name))]


def symbolise(module: str, offsets: Collection[int], tools: list[str]) -> dict[int, list[Frame]]:
    """The frames at each return address, inlined ones first. Empty if no tool can read the module."""
    if (binary := binaries.inspect(module)) is None:
        return {}
    offsets = [offset for offset in offsets if 0 < offset < 1 << 63]
    # A return address belongs to the instruction after the call, which may be on another line.
    addresses = "".join(f"{binary.base + offset - 1:#x}\n" for offset in offsets)
    for tool in tools:
        answers = _ADDRESS.split(_ask(tool, module, addresses))[1:]
        if len(answers) == len(offsets):
            return {
                offset: list(_frames(Frame(module, offset), answer, binary.has_symbols))
                for offset, answer in zip(offsets, answers, strict=True)
            }
    return {}


def _ask(tool: str, module: str, addresses: str) -> str:
    try:
        return subprocess.run(
            [tool, "-a", "-f", "-i", "-C", "-e", os.path.abspath(module)],
            input=addresses,
            capture_output=True,
            encoding="utf-8",
            errors="surrogateescape",
            env=os.environ | {"DEBUGINFOD_URLS": ""},  # a verdict must not wait for the network
            timeout=_SECONDS_PER_MODULE,
            check=True,
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return ""


def _frames(bare: Frame, answer: str, has_all_symbols: bool) -> Iterator[Frame]:
    lines = answer.split("\n")
    places = lines[1::2]
    functions = ["" if symbol == "??" else plain_function(symbol) for symbol in lines[::2][: len(places)]]
    if len(functions) > 1 and _last_word(functions[0]) == _last_word(functions[-1]):
        functions[0] = ""  # binutils gives an inlined C++ function of internal linkage its host's name
    for function, place in zip(functions, places, strict=True):
        source = _SOURCE_LINE.fullmatch(place)
        if source and source[1] != "??":
            yield bare._replace(file=source[1], line=int(source[2]), function=function)
        else:
            # In a stripped module, the tools name whichever exported function comes before the address.
            yield bare._replace(function=function if has_all_symbols else "")


def _last_word(function: str) -> str:
    return function.rpartition("::")[2]
