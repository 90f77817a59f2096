"""Changes a 64-bit little-endian ELF library as it is staged, above all to rename Python's symbols.

"Py" becomes "QX". The GNU hash of a name is h * 33 + c over its characters, and Q = P + 1 while
X = y - 33, so every hash stays as it was and only the string table changes. This runs inside the layer
too, for plugins, where even `struct` would need it first.
"""

import os

_SHT_DYNAMIC, _SHT_DYNSYM, _SHT_GNU_HASH = 6, 11, 0x6FFFFFF6
_DT_NEEDED, _DT_SONAME, _DT_RPATH, _DT_RUNPATH = 1, 14, 15, 29
_DT_FLAGS_1, _DF_1_INITFIRST = 0x6FFFFFFB, 0x20
_PT_TLS, _LEAST_TLS = 7, 256
_SYMBOL_SIZE, _DYNAMIC_SIZE = 24, 16


class _Elf:
    def __init__(self, path: str) -> None:
        with open(path, "rb") as file:
            self.data = bytearray(file.read())
        if self.data[:6] != b"\x7fELF\x02\x01":
            raise ValueError(f"{path} is not a 64-bit little-endian ELF library")
        self.segments = self._table(self.number(0x20, 8), self.number(0x36, 2), self.number(0x38, 2))
        headers = self._table(self.number(0x28, 8), self.number(0x3A, 2), self.number(0x3C, 2))
        self._sections = {self.number(header + 4, 4): header for header in headers}
        if not {_SHT_DYNAMIC, _SHT_DYNSYM} <= self._sections.keys():
            raise ValueError(f"{path} has no section headers")
        self.has_gnu_hash = _SHT_GNU_HASH in self._sections
        self.strings = self.number(headers[self.number(self._sections[_SHT_DYNSYM] + 40, 4)] + 24, 8)

    @staticmethod
    def _table(start: int, size: int, count: int) -> range:
        return range(start, start + size * count, size or 1)

    def number(self, offset: int, size: int) -> int:
        return int.from_bytes(self.data[offset : offset + size], "little")

    def entries(self, section: int, size: int) -> range:
        header = self._sections[section]
        return self._table(self.number(header + 24, 8), size, self.number(header + 32, 8) // size)

    def string(self, place: int) -> bytes:
        return bytes(self.data[place : self.data.index(0, place)])


def _widen_thread_storage(elf: _Elf) -> None:
    """Older AddressSanitizers misread a thread-local block that starts 16 bytes into a page, and then crash in
    their leak check. Only a small block can start there."""
    for segment in elf.segments:
        if elf.number(segment, 4) == _PT_TLS:
            size = max(elf.number(segment + 40, 8), _LEAST_TLS)
            elf.data[segment + 40 : segment + 48] = size.to_bytes(8, "little")


def private_copy(path: str, is_interpreter: bool = False) -> tuple[bytes, list[str]]:
    """The renamed library, and the neighbours that it could only find from its old folder."""
    elf = _Elf(path)
    if is_interpreter and not elf.has_gnu_hash:
        raise ValueError(f"{path} has no GNU hash table; link it with --hash-style=gnu")
    for symbol in elf.entries(_SHT_DYNSYM, _SYMBOL_SIZE):
        place, is_defined = elf.strings + elf.number(symbol, 4), elf.number(symbol + 6, 2) != 0
        place += elf.data[place] == ord("_")
        if elf.data[place : place + 2] == b"Py" and (is_interpreter or not is_defined):
            elf.data[place : place + 2] = b"QX"
    _widen_thread_storage(elf)
    needed, folders = [], []
    for entry in elf.entries(_SHT_DYNAMIC, _DYNAMIC_SIZE):
        tag, place = elf.number(entry, 8), elf.strings + elf.number(entry + 8, 8)
        if tag in (_DT_NEEDED, _DT_SONAME) and elf.string(place).startswith(b"libpython3"):
            elf.data[place : place + 9] = b"libvkgate"
        elif tag == _DT_NEEDED:
            needed.append(os.fsdecode(elf.string(place)))
        elif tag in (_DT_RPATH, _DT_RUNPATH):
            folders += os.fsdecode(elf.string(place)).replace("${ORIGIN}", "$ORIGIN").split(":")
    home = os.path.dirname(os.path.realpath(path))
    beside = [f"{f.replace('$ORIGIN', home)}/{name}" for name in needed for f in folders if "$ORIGIN" in f]
    # Only what is loaded is kept: debug information is most of a libpython.
    end = max(elf.number(segment + 8, 8) + elf.number(segment + 32, 8) for segment in elf.segments)
    elf.data[0x28:0x30], elf.data[0x3C:0x40] = bytes(8), bytes(4)
    return bytes(elf.data[:end]), [neighbour for neighbour in beside if os.path.exists(neighbour)]


def initialized_first(path: str) -> bytes:
    """The library as if it were linked with `-z initfirst`, which Zig's linker lacks. It needs `-z now`."""
    elf = _Elf(path)
    for entry in elf.entries(_SHT_DYNAMIC, _DYNAMIC_SIZE):
        if elf.number(entry, 8) == _DT_FLAGS_1:
            elf.data[entry + 8] |= _DF_1_INITFIRST
            return bytes(elf.data)
    raise ValueError(f"{path} has no DT_FLAGS_1")
