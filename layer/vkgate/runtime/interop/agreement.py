"""An import into another API agrees with its export. Where the export is unknown, these rules are silent."""

from __future__ import annotations

from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.interop.calls import Importing, Placing
from vkgate.runtime.objects.export_facts import Facts
from vkgate.runtime.payloads.ownership import fd_used_after_import
from vkgate.runtime.reporting.problem import Problem


def _origin(call: Importing) -> Facts | None:
    return handles.opaque_origin(call.operation, "OPAQUE_FD")


def imports_memory(call: Importing) -> bool:
    return call.operation.kind == "memory"


@rule("VKGATE-fd-used-after-import")
def descriptor_is_imported_once(call: Importing) -> Problem | None:
    """A descriptor is imported once."""
    if not call.operation.spent:
        return None
    return Problem(call.fd_field, fd_used_after_import(call.operation, imported_again=True).text)


@rule("VKGATE-import-differs")
def kind_is_as_exported(call: Importing) -> Problem | None:
    """The descriptor is open, and of the kind that the import names."""
    if problem := handles.bad_descriptor(call.operation):
        return Problem(call.fd_field, problem.text)
    facts = _origin(call)
    if facts is None or call.is_timeline in (None, bool(facts.timeline)):
        return None
    ours, theirs = ("timeline", "binary") if call.is_timeline else ("binary", "timeline")
    text = f"is imported as a {ours} semaphore; {facts} exported a {theirs} one{facts.where}"
    return Problem(call.fd_field, f"{text}. Use the same kind on both sides")


@rule("VKGATE-import-differs")
def device_is_the_exporters(call: Importing) -> Problem | None:
    """An opaque descriptor is imported on the device and the driver that exported it."""
    if (facts := _origin(call)) is None or not (facts.device_uuid or facts.driver_uuid):
        return None
    devices, driver = call.identity()
    if devices and facts.device_uuid not in ("", *devices) and " " not in facts.group:
        what, ours, theirs = "device", " and ".join(devices), facts.device_uuid
    elif driver and facts.driver_uuid not in ("", driver):
        what, ours, theirs = "driver", driver, facts.driver_uuid
    else:
        return None
    text = f"is imported on {call.api}'s {what} {ours}; {facts} exported it{facts.where} from {what} {theirs}"
    return Problem(call.fd_field, f"{text}. Pick the same {what}UUID on both sides")


@rule("VKGATE-import-differs", when=imports_memory)
def size_is_as_exported(call: Importing) -> Problem | None:
    """Memory is imported with the size that it was allocated with."""
    facts, size = _origin(call), call.memory.size
    if facts is None or facts.size in (-1, size) or (size < facts.size and not facts.is_vulkans):
        return None
    text = f"is {size}; {facts} exported {facts.size} bytes{facts.where}"
    return Problem(call.size_field, f"{text}. Give the size of the whole allocation, not of what lies in it")


@rule("VKGATE-import-differs", when=imports_memory)
def dedication_is_told(call: Importing) -> Problem | None:
    """Memory is said to be dedicated if it is."""
    facts = _origin(call)
    if facts is None or not facts.dedicated or call.memory.is_dedicated:
        return None
    text = f"is not imported as dedicated; {facts} exported the dedicated memory of one {facts.dedicated}"
    return Problem(call.fd_field, f"{text}{facts.where}. Set {call.dedication}")


@rule("VKGATE-import-differs", when=imports_memory, severity="warning")
def dedication_is_not_made_up(call: Importing) -> Problem | None:
    """Other memory is not said to be dedicated. Neither GL nor CUDA forbids that."""
    facts = _origin(call)
    if facts is None or not facts.is_vulkans or facts.dedicated or not call.memory.is_dedicated:
        return None
    text = f"is imported as dedicated; {facts} exported memory that is not{facts.where}"
    return Problem(call.fd_field, f"{text}. Do not set {call.dedication}")


@rule("VKGATE-beyond-buffer", when=imports_memory)
def import_fits_the_dma_buf(call: Importing) -> Problem | None:
    """An import is no larger than its dma-buf."""
    if not 0 < (size := call.operation.dma_buf_size) < call.memory.size:
        return None
    text = f"is {call.memory.size}, but the dma-buf has {size} bytes; import no more than the producer made"
    return Problem(call.size_field, text)


def overrun(call: Placing) -> Problem | None:
    """A size that the import gave wrongly has been reported, so the true one counts."""
    source = call.memory.source
    facts = source and handles.opaque_origin(source, "OPAQUE_FD")
    size = max(call.memory.size, facts.size if facts else 0)
    if call.offset + call.size <= size:
        return None
    text = f"is {call.offset}, and at least {call.size} bytes are placed there, but the memory has {size}"
    return Problem(call.offset_field, f"{text}; use the exporter's offset and size")


@rule("VKGATE-beyond-buffer")
def buffer_fits(call: Placing) -> Problem | None:
    """A buffer ends within the imported memory."""
    return overrun(call)
