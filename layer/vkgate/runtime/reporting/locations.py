"""Turns a problem's field into its path from the command's parameters, and finds the objects concerned."""

from __future__ import annotations

from typing import Any

from vkgate.runtime.reporting.call import Call
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.reporting.problem import Rule
from vkgate.runtime.reporting.record import Record
from vkgate.runtime.system.bridge import ffi


def function_of(call: Call) -> str:
    """The name that the program called, which may be an alias."""
    slot = ffi.cast("VkgateFrame *", call.frame).slot
    return str(names().SLOTS[slot]) if slot >= 0 else call.command


def _has_member(struct: str, name: str) -> bool:
    return any(member == name for member, _ in ffi.typeof(struct).fields)


def location_of(call: Call, rule: Rule, field: str) -> str:
    info = call.info_path.format(getattr(call, "index", 0))
    if field.startswith("Vk"):
        struct, dot, rest = field.partition(".")
        return f"{info}pNext<{struct}>{dot}{rest}"
    first = field.replace("->", ".").replace("[", ".").partition(".")[0]
    if not field:
        return info.removesuffix("->").removesuffix(".")
    if first in call.parameters or not call.info_type:
        return field
    # A bare name is looked for in the struct that the id is about, the info struct, then the rest.
    owner = [part for part in rule.id.split("-")[1:2] if part in call.chain]
    others = [key for key in call.chain if isinstance(key, str)]
    for struct in (*owner, call.info_type, *([rule.struct] if rule.struct else []), *others):
        if _has_member(struct, first) and (first != "pNext" or struct == call.info_type):
            return info + field if struct == call.info_type else f"{info}pNext<{struct}>.{field}"
    return field


def objects_of(call: Call) -> list[Record]:
    values: list[Any] = [getattr(call, name, None) for name in type(call).__slots__]
    values += [getattr(call, name, None) for name in ("image", "buffer")]  # a barrier's
    values += [getattr(value, "dedicated", None) for value in values if isinstance(value, Record)]
    values.append(getattr(call, "device", None))
    return list({id(value): value for value in values if isinstance(value, Record) and value.handle}.values())
