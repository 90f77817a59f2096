"""The log's `handle` records. Those of one call site differ only in a few numbers, so each has a template.

A call site's first record is always written, and at once: from it the gate has the line that another process's
message names. Later ones share a write when they come fast, and are only counted once the log has its fill.
"""

from __future__ import annotations

from _thread import get_native_id
from time import time_ns

from vkgate.runtime.objects.transfer import Shareable, Transfer, Watcher, watchers
from vkgate.runtime.payloads.reminder import reminder
from vkgate.runtime.reporting.handle_records import MOST_WAITING
from vkgate.runtime.reporting.json_text import BLANK, Encoded, members
from vkgate.runtime.reporting.log_writer import Log, logs, template_of
from vkgate.runtime.system.caches import cache


def write(transfer: Transfer, owner: Shareable) -> None:
    log = transfer.device.instance.log
    records, site = log.handles, transfer.site
    if not (is_known_site := site in records.sites):
        if not log.path:
            return
        records.sites.add(site)
    elif records.count >= log.handle_limit:
        _leave_out(log, transfer)
        return
    records.count += 1
    payload, size = transfer.payload, owner.size
    key = site, transfer.command, transfer.type_name, owner.name, not transfer.facts, not payload, not size
    if transfer.attributes is not None:
        template = _template(transfer, owner)
    elif not (template := records.templates.get(key, b"")):
        template = cache(records.templates, key, _template(transfer, owner))
    numbers = transfer.handle, payload or b"null", owner.handle, get_native_id(), size or b""
    records.waiting.append((template, now := time_ns(), numbers))
    if now >= records.due or not is_known_site or len(records.waiting) >= MOST_WAITING:
        log.write_handles()
    else:
        reminder.soon()


def _leave_out(log: Log, transfer: Transfer) -> None:
    key, left_out = (transfer.kind, transfer.type_name), log.handles.left_out
    counts = left_out.get(key) or left_out.setdefault(key, [0, 0, 0])
    if transfer.operation == "export":
        counts[0] += 1
    else:
        counts[1] += 1
        counts[2] += transfer.facts is not None
    log.note_progress()


def _template(transfer: Transfer, owner: Shareable) -> bytes:
    fields: dict[str, object] = {
        "operation": transfer.operation,
        "kind": transfer.kind,
        "function": transfer.command,
        "handle_type": transfer.type_name,
        "handle": Encoded(f"{BLANK}d"),
        "payload": Encoded(f'"{BLANK}x"' if transfer.payload else f"{BLANK}s"),
        "object": owner.as_json() | {"handle": Encoded(f'"0x{BLANK}x"')},
        "tid": Encoded(f"{BLANK}d"),
        "stack": transfer.site.json,
        **({"known": transfer.facts is not None} if transfer.operation == "import" else {}),
    }
    size = f',"size":{BLANK}d' if owner.size else f"{BLANK}s"
    return template_of("handle", members(fields | (transfer.attributes or {})) + size)


class _Writer(Watcher):
    """So that the end of a burst does not wait for the next export."""

    def look(self) -> bool:
        for log in list(logs.values()):
            log.write_handles()
        return False


watchers.append(_Writer())
