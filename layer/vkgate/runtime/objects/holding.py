"""One object's hold on a payload that it shares, or may come to share."""

from __future__ import annotations

from time import time_ns
from typing import Any

from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.reporting.stacks import Site
from vkgate.runtime.system import process

_WORD = (1 << 64) - 1
_serials = iter(range(1 << 62))


def key_from(*numbers: int) -> int:
    """The same in every process."""
    return hash(numbers) & _WORD


def new_key() -> int:
    """A number that nothing else in any process has."""
    return key_from(process.pid(), time_ns(), next(_serials)) or 1


class Holding:
    """The model of hand-overs learns of it only when it has to: most exports and imports lead to no work."""

    key = 0  # what the model calls the payload, once it has been told
    # Of its import or first export:
    action = ""  # empty until there has been one
    payload = 0  # the handle's id, or 0 if it has none
    handle_type = ""  # as in "OPAQUE_FD"
    command = ""
    site: Site
    audience: Audience
    time = 0

    is_trusted = False  # of an import: both its exporter and this side tell the model all that they do
    is_translated = False  # a GL driver has imported it, and the program's GL calls speak for it
    is_distrusted = False  # the model knows that it will not be told all
    exports = 0  # after the first
    exports_in_a_row = 0  # with nothing else told of the payload in between
    unsettled_exports = 0  # that the model has been told of, and that have not happened
    early_report: Any = None  # of a mistake that matters only if the payload is ever shared
