"""How much sharing a run had. On a driver without the extensions, a suite skips it all and looks clean."""

import re
from dataclasses import astuple, dataclass

from vkgate.gate.plurals import counted
from vkgate.log.reader import Record

_Row = tuple[tuple[str, str], tuple[int, ...]]
_MOST_KINDS = 100
_HANDLE_TYPE = re.compile(r"^VK_EXTERNAL_\w+?_HANDLE_TYPE_|_BIT(_[A-Z]+)?$")


@dataclass
class Counts:
    exports: int = 0
    imports: int = 0
    known: int = 0  # imports

    def __str__(self) -> str:
        known = f" ({self.known:,} with a known exporter)" if self.imports else ""
        return f"{counted(self.exports, 'export')}, {counted(self.imports, 'import')}{known}"


class HandleCounts:
    def __init__(self) -> None:
        self.total = Counts()
        self._by_type: dict[tuple[str, str], Counts] = {}

    def add(self, handle: Record, is_known: bool) -> None:
        is_export, is_import = (handle.get("operation") == way for way in ("export", "import"))
        key = handle.get("kind") or "", handle.get("handle_type") or ""
        self.merge([(key, (is_export, is_import, is_import and is_known))])

    def add_left_out(self, totals: list[Record], earlier: list[Record]) -> None:
        """A process's running totals of those that have no record, in place of its `earlier` ones."""
        for sign, entries in (1, totals), (-1, earlier):
            for entry in entries:
                key = entry.get("kind") or "", entry.get("handle_type") or ""
                numbers = (max(entry.get(name) or 0, 0) for name in ("exports", "imports", "known"))
                self.merge([(key, tuple(sign * number for number in numbers))])

    def rows(self) -> list[_Row]:
        """In plain types, for `merge` in another process."""
        return [(key, astuple(counts)) for key, counts in self._by_type.items()]

    def merge(self, rows: list[_Row]) -> None:
        for key, (exports, imports, known) in rows:
            if key not in self._by_type:
                key = key if len(self._by_type) < _MOST_KINDS else ("other", "")
                self._by_type.setdefault(key, Counts())
            for counts in self.total, self._by_type[key]:
                counts.exports += exports
                counts.imports += imports
                counts.known += known

    def __str__(self) -> str:
        return str(self.total) if self._by_type else "no sharing: 0 exports, 0 imports"

    @property
    def by_type(self) -> list[str]:
        return [
            f"{kind} {_HANDLE_TYPE.sub('', handle_type[:100])}: {counts}"
            for (kind, handle_type), counts in sorted(self._by_type.items())
        ]
