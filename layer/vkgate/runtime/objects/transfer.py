"""A handle's way out of Vulkan or in: the object, the export or import, and the transport of its kind."""

from __future__ import annotations

from typing import ClassVar

from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.export_facts import Facts, Terms
from vkgate.runtime.objects.holding import Holding
from vkgate.runtime.reporting.call import Call
from vkgate.runtime.reporting.enumerants import name_of
from vkgate.runtime.reporting.record import Record
from vkgate.runtime.reporting.stacks import Site

# Short names, as in `Transfer.short_type`.
OPAQUE_WIN32_TYPES = ("OPAQUE_WIN32", "OPAQUE_WIN32_KMT")
WIN32_TYPES = (
    *OPAQUE_WIN32_TYPES,
    "D3D11_TEXTURE",
    "D3D11_TEXTURE_KMT",
    "D3D12_HEAP",
    "D3D12_RESOURCE",
    "D3D12_FENCE",
)


class Shareable(Record):
    """Memory, a semaphore or a fence."""

    kind = ""
    handle_enum = ""
    spellings: ClassVar[dict[int, tuple[str, str, str]]]  # what `spell` has returned
    size = 0  # only memory has one
    holding: Holding | None = None  # of its payload, once that is shared or used
    exported = 0  # the handle types given out so far
    shared_by: tuple[Transport, ...] = ()  # those that have something to do when it goes
    win32_attributes: dict[str, object] | None = None  # name, access and inherit, where the program gave them

    def __init_subclass__(cls) -> None:
        cls.spellings = {}

    @classmethod
    def spell(cls, handle_type: int) -> tuple[str, str, str]:
        """The kind, the type's name, and a short name ("SYNC_FD") that is the same for every kind."""
        name = name_of(cls.handle_enum, handle_type)
        spelling = cls.kind, name, name.partition("_HANDLE_TYPE_")[2].partition("_BIT")[0]
        if handle_type.bit_count() == 1:  # so that bad values cannot fill the table
            cls.spellings[handle_type] = spelling
        return spelling

    def note_shared(self, transport: Transport) -> None:
        if transport not in self.shared_by:
            self.shared_by += (transport,)

    def origin(self) -> Import | None:
        """The import that its payload came from."""
        raise NotImplementedError

    def terms(self, device: DeviceInfo) -> Terms:
        """What the exporter and the importer of a payload should have in common."""
        raise NotImplementedError


class Transfer:
    """A handle going out of Vulkan or coming in.

    Each subclass sets these itself, as CPython is much faster where a line meets only one class.
    """

    operation = ""
    struct = ""  # that defines an import, if that is in a chain
    command: str
    device: DeviceInfo
    owner: Shareable | None
    site: Site
    handle: int
    handle_type: int
    kind: str
    type_name: str
    short_type: str
    payload: int  # its id, or 0 if unknown
    facts: Facts | None
    attributes: dict[str, object] | None  # of a Win32 object, for the log

    @property
    def is_fd(self) -> bool:
        """By the command, as the handle type may be the mistake."""
        return "Fd" in self.command or "Fd" in self.struct or not self.command.startswith("vk")


class Export(Transfer):
    """`facts` describes the exporting object. It is None for an imported payload of unknown origin."""

    operation = "export"
    owner: Shareable

    def __init__(
        self, command: str, device: DeviceInfo, owner: Shareable, handle_type: int, handle: int, site: Site
    ) -> None:
        self.command, self.device, self.owner, self.site = command, device, owner, site
        self.handle, self.handle_type = handle, handle_type
        self.kind, self.type_name, self.short_type = owner.spellings.get(handle_type) or owner.spell(
            handle_type
        )
        self.payload, self.attributes = 0, None


class Import(Transfer):
    """`owner` is None if the layer cannot follow the importer. `site` is known once the driver has had it."""

    operation = "import"
    name: str | None = None  # a Win32 object's; empty if it cannot be read
    defect = ""  # what the handle is, if it cannot be what the program says
    dma_buf_size = 0  # what the kernel says of a dma-buf; 0 if that is unknown
    spent = False  # an earlier import has taken this descriptor
    is_translated = False  # made by a GL driver for a watched call, so the program's own side is known
    stale = False  # a non-NT handle whose objects are all gone
    terms: Terms | None = None  # the importer's
    agrees = False  # the export is known, and had this one handle type and the same terms
    ended_before = -1  # for a descriptor: how many transfers were over when it went to the driver

    def __init__(
        self,
        command: str,
        device: DeviceInfo,
        transport: Transport,
        of: type[Shareable],
        handle_type: int,
        handle: int,
    ) -> None:
        self.command, self.device, self.transport = command, device, transport
        self.handle, self.handle_type = handle, handle_type
        self.kind, self.type_name, self.short_type = of.spellings.get(handle_type) or of.spell(handle_type)
        self.payload, self.facts, self.attributes = 0, None, None
        self.temporary = False

    def agrees_with(self, facts: Facts) -> bool:
        return facts.terms == self.terms and facts.handle_types == self.short_type


class Watcher:
    """Keeps state across calls, about which it may have something to report."""

    def look(self) -> bool:
        """In some later call, once `payloads.reminder` is set. Returns whether to look again."""
        return False

    def device_destroyed(self, device: DeviceInfo) -> None:
        """The device is about to be destroyed, with whatever the program left in it."""

    def process_exits(self) -> None:
        """The time to report leaks."""


class Transport(Watcher):
    """As it stands, it serves the handles that cannot be identified: pointers, Metal and Zircon objects."""

    def exported(self, export: Export) -> None:
        """Sets `export.payload` and publishes its facts."""

    def identify(self, operation: Import) -> None:
        """Before the rules: sets what can be known of `payload`, `facts`, `defect` and `spent`."""

    def defect(self, handle: int, kind: str) -> str:
        """What the handle is, if it cannot be one of memory, or of a semaphore or fence."""
        return ""

    def importing(self, operation: Import) -> None:
        """The import is about to reach the driver."""

    def imported(self, call: Call, operation: Import, succeeded: bool) -> None:
        """The import has ended, or was skipped."""

    def released(self, call: Call, owner: Shareable) -> None:
        """The object is about to be destroyed."""


UNIDENTIFIED = Transport()
watchers: list[Watcher] = []
