"""Lets a rule read of a record only what C's copy tells, and write nothing, while it is explored.

C has the arguments that made an object. Once Python has taken the object over, a step may change its record,
for instance give it a name, and C does not hear of that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from vkxml.screens.symbols import decide, refuse

# No step changes these in the record of a plain object. To leave one out only sends more calls to Python.
_SETTLED = {
    *("handle", "serial", "type_name", "object_type", "kind", "sparse_flags", "protected_flag"),
    *("size", "flags", "usage", "sharing_mode", "handle_types", "dedicated_nv", "exotic", "external_struct"),
    *("image_type", "format", "tiling", "mip_levels", "array_layers", "samples", "extent", "stencil_usage"),
    *(
        "type_index",
        "given_mask",
        "export_types",
        "export_types_nv",
        "source",
        "dedicated",
        "size_is_ignored",
    ),
    *("needs", "live_copy", "taken_over"),  # a cache of the driver's answer, and the explorer's own
}
_is_in_rule = False


def is_in_rule() -> bool:
    return _is_in_rule


def as_rule(function: Callable[[Any], object], call: object) -> object:
    global _is_in_rule
    _is_in_rule = True
    try:
        return function(call)
    finally:
        _is_in_rule = False


def restrict(record_class: Any, call_class: Any) -> None:
    """A record's `taken_over` is a condition in C, or True where C cannot tell."""
    read = object.__getattribute__

    def guarded_read(record: Any, name: str) -> Any:
        if name not in _SETTLED and not _is_code(type(record), name):
            taken_over = read(record, "taken_over")
            if taken_over is True or (taken_over and decide(taken_over)):
                refuse()
        return read(record, name)

    def guarded_write(owner: object, name: str, value: object) -> None:
        if _is_in_rule and name != "needs":  # it would outlast the path on which it was worked out
            refuse()
        object.__setattr__(owner, name, value)

    record_class.taken_over = ""
    record_class.__getattribute__ = guarded_read
    record_class.__setattr__ = call_class.__setattr__ = guarded_write


def _is_code(record_class: type, name: str) -> bool:
    found = getattr(record_class, name, None)
    return callable(found) or isinstance(found, property)
