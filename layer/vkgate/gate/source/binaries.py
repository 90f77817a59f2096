"""What the gate needs to know of an ELF or PE file, from its headers."""

import os
import struct
from typing import BinaryIO, NamedTuple

from vkgate.log.build_id import build_id

_SHT_SYMTAB, _SHT_DYNSYM = 2, 11
_LONGEST_TABLE = 64 << 20


class Binary(NamedTuple):
    base: int = 0  # the address that offsets count from
    has_symbols: bool = False  # more than those that it exports
    has_split_dwarf: bool = False
    build: str = ""


class _Section(NamedTuple):
    name: int
    kind: int
    start: int
    size: int
    link: int


class _File:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.magic = self.read(0, 6)

    def read(self, position: int, size: int) -> bytes:
        self._file.seek(position)
        return self._file.read(min(size, _LONGEST_TABLE))

    def numbers(self, position: int, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self.read(position, struct.calcsize(layout)))

    def elf_sections(self) -> tuple[list[_Section], int]:
        """Also says which of them holds their names."""
        if self.magic == b"\x7fELF\2\1":
            table, size, count, names = self.numbers(0x28, "<Q10x3H")
            layout = "<II16xQQI"
        elif self.magic == b"\x7fELF\1\1":
            table, size, count, names = self.numbers(0x20, "<I10x3H")
            layout = "<II8xIII"
        else:
            return [], 0
        return [_Section(*self.numbers(table + index * size, layout)) for index in range(count)], names

    def pe_header(self) -> tuple[int, bool]:
        """Where it is, and whether the file is 64-bit."""
        (header,) = self.numbers(0x3C, "<I")
        return header, self.numbers(header + 24, "<H") == (0x20B,)

    def pe_export_table(self) -> bytes:
        header, is_64_bit = self.pe_header()
        count, optional_size = self.numbers(header + 6, "<H12xH")
        address, size = self.numbers(header + (136 if is_64_bit else 120), "<II")
        for index in range(count):
            first, length, start = self.numbers(header + 24 + optional_size + index * 40 + 12, "<III")
            if first <= address < first + length:
                return self.read(start + address - first, size)
        return b""


_DAMAGE = (OSError, ValueError, OverflowError, IndexError, struct.error)


def inspect(path: str) -> Binary | None:
    """None if there is no such file, or it cannot be read."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as opened:
            file = _File(opened)
            build = build_id(file.read, is_mapped=False)
            if file.magic.startswith(b"MZ"):
                header, is_64_bit = file.pe_header()
                (base,) = file.numbers(header + 48, "<Q") if is_64_bit else file.numbers(header + 52, "<I")
                return Binary(base, file.numbers(header + 16, "<I") > (0,), False, build)
            sections, index = file.elf_sections()
            names = file.read(sections[index].start, sections[index].size) if sections else b""
            has_symbols = any(section.kind == _SHT_SYMTAB for section in sections)
            # -gsplit-dwarf turns that index on, in GCC and in Clang.
            return Binary(0, has_symbols, b".debug_gnu_pubnames\0" in names, build)
    except _DAMAGE:
        return None


def exports(path: str, symbol: bytes) -> bool:
    """Whether the name is among a library's dynamic symbols."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as opened:
            file = _File(opened)
            if file.magic.startswith(b"MZ"):
                return symbol + b"\0" in file.pe_export_table()
            sections = file.elf_sections()[0]
            tables = [sections[section.link] for section in sections if section.kind == _SHT_DYNSYM]
            return any(symbol + b"\0" in file.read(table.start, table.size) for table in tables)
    except _DAMAGE:
        return False
