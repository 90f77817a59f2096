"""Python's side of a device's screens: it sets them up, and takes over the objects that they let pass."""

from typing import Any

from vkgate.generated import screens
from vkgate.runtime.objects.device import Device
from vkgate.runtime.system import process
from vkgate.runtime.system.bridge import ffi, lib, load
from vkgate.runtime.system.locks import fork_safe_lock

_recalling = fork_safe_lock()  # meanwhile an object is in neither place
_KINDS = screens.KINDS
_MAPPING = ffi.typeof("VkgateMapping *")
_recall_from_c, _follow, _NO_COPY = lib.vkgate_recall, lib.vkgate_follow, ffi.NULL
_entries: dict[str, Any] = {}
_inherited_calls = 0


class Screen:
    are_wanted = True  # until there is a plugin, which sees every call that it asks for, and every record

    def __init__(self, device: Device, address: int) -> None:
        self._device = device
        self._native = native = ffi.cast("VkgateScreen *", address)
        self._counts = native.counts
        native.device, native.facts = device.handle, screens.facts(device)
        is_core = "VK_VERSION_1_1" in device.enabled
        native.knows_dedicated = is_core or "VK_KHR_dedicated_allocation" in device.enabled
        for kind in ("VkBuffer", "VkImage"):
            query, number = f"vkGet{kind[2:]}MemoryRequirements", _KINDS[kind][0]
            native.ask[number] = lib.vkgate_next(device.table, query.encode())
            if is_core or "VK_KHR_get_memory_requirements2" in device.enabled:
                native.ask2[number] = lib.vkgate_next(
                    device.table, f"{query}2{'' if is_core else 'KHR'}".encode()
                )
        native.keeps_journal, native.journal_read = device.shares_sync, native.journal_written
        native.is_on = Screen.are_wanted

    def turn_off(self) -> None:
        self._native.is_on = False

    def count(self, kind: str) -> int:
        count: int = self._counts[_KINDS[kind][0]]
        return count

    def follow(self, handle: int, is_wanted: bool = True) -> None:
        """From now on a watched command that names the handle enters Python, or no longer does."""
        _follow(self._native, handle, is_wanted)

    def note(self, kind: int, handle: int, is_wanted: bool) -> Any:
        """C's note of an object, or NULL. If it is wanted, one is made."""
        return lib.vkgate_note(self._native, kind, handle, is_wanted)

    def mapping(self, memory: int) -> Any:
        lib.vkgate_mapping(self._native, memory, mapping := ffi.new(_MAPPING))
        return mapping

    @property
    def waits(self) -> int:
        waits: int = self._native.waits
        return waits

    def keep_journal(self) -> None:
        self._native.keeps_journal = True

    def has_journal(self) -> bool:
        native = self._native
        return bool(native.journal_read != native.journal_written)

    def read_journal(self) -> tuple[list[int], int]:
        """Its words, and what to give `clear_journal`."""
        native, size = self._native, lib.VKGATE_JOURNAL_WORDS
        start, end = native.journal_read, native.journal_written
        first, count = start % size, end - start
        words: list[int] = ffi.unpack(native.journal + first, min(count, size - first))
        return words + ffi.unpack(native.journal, count - len(words)), end

    def clear_journal(self, end: int) -> None:
        self._native.journal_read = end

    def note_shared_work(self, is_under_way: bool) -> None:
        """While it is, every submit and wait enters Python."""
        self._native.has_shared_work = is_under_way

    def recall(self, kind: str, handle: int) -> Any:
        if kind not in _KINDS or not (
            _recall_from_c(self._native, _KINDS[kind][0], handle, _NO_COPY) or _recalling.locked()
        ):
            return self._device.records[kind].get(handle)
        if len(_entries) < len(_KINDS):  # not under the lock: a fork holds the importer's, and takes no other
            _entries.update(
                {maker: load(f"vkgate.generated.entries.{maker}") for _, maker, *_ in _KINDS.values()}
            )
        with _recalling:
            return self._recall(kind, handle)

    def _recall(self, kind: str, handle: int, serial: int = 0) -> Any:
        records, copy = self._device.records[kind], ffi.new(f"{_KINDS[kind][2]} *", (handle, serial))
        if _recall_from_c(self._native, _KINDS[kind][0], handle, copy):
            records[handle] = self._build(kind, copy)
        return records.get(handle)

    def _build(self, kind: str, copy: Any) -> Any:
        """Runs the `prepare` step of the command that made the object, on C's copy of its arguments."""
        _, command, _, links, references = _KINDS[kind]
        entry, device = _entries[command], _AsItWas(self._device)
        for other_kind, table, field in references:
            if (other := getattr(copy, field)).handle:
                record = self._recall(other_kind, other.handle, other.serial)
                is_live = record is not None and record.serial == other.serial
                getattr(device, table)[other.handle] = record if is_live else self._build(other_kind, other)
        call = getattr(entry, command.removeprefix("vk"))()
        call.device, call.verdict, call.info = device, 0, copy.info
        call.chain = {link: getattr(copy, link) for link in links if getattr(copy, f"has_{link}")}
        entry.hook.prepare(call)
        record = call.created
        record.handle, record.serial = copy.handle, copy.serial
        if copy.bound:
            record.bound = (0,)
        return record


class _AsItWas:
    """The device, with the objects that a call named in place of those that have their handles now."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self.buffers: dict[int, Any] = {}
        self.images: dict[int, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._device, name)


def plain_calls() -> int:
    """How many of this process's calls the screens have let pass."""
    return int(lib.vkgate_plain_calls()) - _inherited_calls


def _begin_child() -> None:
    global _inherited_calls
    _inherited_calls += plain_calls()


process.after_fork(_begin_child)
