"""The interface behind which a kind of handle is identified and its ownership followed."""

from __future__ import annotations

from vkgate.state.record import Record
from vkgate.wording import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vkgate.intercept.call import DeviceCall
    from vkgate.intercept.stacks import Site
    from vkgate.sharing.facts import Facts, Terms
    from vkgate.state.device import Device


class Spellings(dict[int, tuple[str, str]]):
    """A handle type's name, and a short one ("SYNC_FD") that is the same for memory, semaphores and fences."""

    def __init__(self, enum: str) -> None:
        self._enum = enum

    def __missing__(self, handle_type: int) -> tuple[str, str]:
        name = name_of(self._enum, handle_type)
        spelling = name, name.partition("_HANDLE_TYPE_")[2].partition("_BIT")[0]
        if handle_type.bit_count() == 1:  # so that bad values cannot fill the table
            self[handle_type] = spelling
        return spelling


class Shareable(Record):
    """Memory, a semaphore or a fence."""

    kind = ""
    handle_enum = ""
    spellings: Spellings
    size = 0  # only memory has one
    exported = 0  # the handle types given out so far
    shared_by: tuple[Transport, ...] = ()  # those that have something to do when it goes
    win32_attributes: dict[str, object] | None = None  # name, access and inherit, where the program gave them

    def note_shared(self, transport: Transport) -> None:
        if transport not in self.shared_by:
            self.shared_by += (transport,)

    def origin(self) -> Import | None:
        """The import that its payload came from."""
        raise NotImplementedError

    def terms(self, device: Device) -> Terms:
        """What the exporter and the importer of a payload should have in common."""
        raise NotImplementedError


class Transfer:
    """A handle going out of Vulkan or coming in."""

    operation = ""
    owner: Shareable | None
    site: Site
    payload = 0  # its id, or 0 if unknown
    facts: Facts | None = None
    attributes: dict[str, object] | None = None  # of a Win32 object, for the log

    def __init__(
        self,
        call: DeviceCall,
        transport: Transport,
        of: Shareable | type[Shareable],
        handle_type: int,
        handle: int,
    ) -> None:
        self.command = call.command
        self.device = call.device
        self.transport = transport
        self.kind = of.kind
        self.handle_type = handle_type
        self.handle = handle
        self.type_name, self.short_type = of.spellings[handle_type]

    @property
    def is_fd(self) -> bool:
        return self.short_type.endswith(("_FD", "DMA_BUF"))


class Export(Transfer):
    """`facts` describes the exporting object. It is None for an imported payload of unknown origin."""

    owner: Shareable
    operation = "export"


class Import(Transfer):
    operation = "import"
    owner: Shareable | None = None  # None if the layer cannot follow it
    struct = ""  # that defines it, if that is in a chain
    temporary = False
    name: str | None = None  # a Win32 object's; empty if it cannot be read
    defect = ""  # what the handle is, if it cannot be what the program says
    spent = False  # an earlier import has taken this descriptor
    stale = False  # a non-NT handle whose objects are all gone
    terms: Terms | None = None  # the importer's
    agrees = False  # the export is known, and had this one handle type and the same terms
    ended_before = -1  # for a descriptor: how many transfers were over when it went to the driver

    def agrees_with(self, facts: Facts) -> bool:
        return facts.terms == self.terms and facts.handle_types == self.short_type


class Transport:
    """As it stands, it serves the handles that cannot be identified: pointers, Metal and Zircon objects."""

    follows_exporters = True  # whether `released` is wanted for an object that has only exported

    def exported(self, export: Export) -> None:
        """Sets `export.payload` and publishes its facts."""

    def identify(self, operation: Import) -> None:
        """Before the rules: sets what can be known of `payload`, `facts`, `defect` and `spent`."""

    def defect(self, handle: int, kind: str) -> str:
        """What the handle is, if it cannot be one of memory, or of a semaphore or fence."""
        return ""

    def importing(self, operation: Import) -> None:
        """The import is about to reach the driver."""

    def imported(self, call: DeviceCall, operation: Import, succeeded: bool) -> None:
        """The import has ended, or was skipped."""

    def released(self, call: DeviceCall, owner: Shareable) -> None:
        """The object is about to be destroyed."""

    def device_destroyed(self, device: Device) -> None:
        """The device is about to be destroyed, with whatever the program left in it."""

    def process_exits(self) -> None:
        """The time to report leaks."""


UNIDENTIFIED = Transport()
transports: list[Transport] = []  # those that keep state
