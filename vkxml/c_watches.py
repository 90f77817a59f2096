"""The C that tells whether a call names a followed handle. Only such a hit enters Python."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from vkxml import GeneratorError
from vkxml.c_types import member_type, value_type
from vkxml.plan import Hooked, Plan
from vkxml.registry import Member
from vkxml.source import Source

_Test = Callable[[str, Member], str]


def test(hooked: Hooked) -> str:
    """An expression for the command's hook."""
    if not hooked.watches:
        return "table->shares & VKGATE_SHARES_MEMORY"
    return f"hits_{hooked.name}(table->records, {', '.join(param.name for param in hooked.command.params)})"


def with_records(call: str, records: str) -> str:
    """A call that a table spells out, with the device's records as its first argument."""
    return call.replace("(", f"({records}, ", 1)


def define(out: Source, plan: Plan, hooked: Hooked) -> None:
    params = hooked.command.params
    signature = ", ".join(f"{member_type(plan, param)} {param.name}" for param in params)
    with out.block(f"static inline int hits_{hooked.name}(Records *records, {signature}) {{"):
        paths = [path for path in hooked.watches or () if "(" not in path]
        for call in (call for call in hooked.watches or () if call not in paths):
            out.add(f"if ({with_records(call, 'records')}) return 1;")
        is_submit = params[0].type == "VkQueue"
        is_anywhere = not is_submit and hooked.name.startswith(("vkCmd", "vkCreate"))
        is_any = "is_anything_followed()" if is_anywhere else "records->followed"
        out.add(*([f"if (!{is_any}) return 0;"] if paths else []))
        for path in paths:
            _descend(out, plan, path.split("."), params, "", partial(_test, is_submit, is_anywhere))
        out.add("return 0;")
    out.add("}", "")


def _test(is_submit: bool, is_anywhere: bool, value: str, member: Member) -> str:
    """`is_anywhere`: a resource that another device follows counts too, so that a rule can tell the mistake."""
    if is_anywhere and member.type in ("VkImage", "VkImageView", "VkBuffer"):
        return f"if (is_followed_anywhere({value})) return 1;"
    late = f" || has_followed_late_set(records, {value})" * (is_submit and member.type == "VkCommandBuffer")
    return f"if (is_followed(records, {value}){late}) return 1;"


def _descend(
    out: Source, plan: Plan, path: list[str], members: Sequence[Member], prefix: str, test_of: _Test
) -> None:
    step, *rest = path
    item = f"item{len(rest)}"
    member = next((member for member in members if member.name == step), None)
    if step in plan.structs and not rest:
        stype = plan.registry.stype_value(plan.structs[step])
        out.add(f"if (in_chain({prefix}pNext, {stype}, sizeof({step}))) return 1;")
        return
    if step in plan.structs:
        stype = plan.registry.stype_value(plan.structs[step])
        kind, head = (
            step,
            f"for ({step} *{item} = in_chain({prefix}pNext, {stype}, sizeof *{item}); {item}; {item} = NULL) {{",
        )
    elif member is None:
        raise GeneratorError(f"a watched path names {step}, which is no parameter or member there")
    elif not member.pointers:
        out.add(test_of("~" * (rest == ["disjoint"]) + prefix + step, member))
        return
    else:
        kind, count = value_type(plan, member.type), prefix + member.length if member.length else "1"
        first = f"*{item} = ({kind} *){prefix}{step}"
        end = f"*end{len(rest)} = {item} + readable_count({item}, {count}, sizeof *{item})"
        head = f"for ({kind} {first}, {end}; {item} < end{len(rest)}; {item}++) {{"
    with out.block(head):
        if rest:
            _descend(out, plan, rest, plan.structs[kind].members, f"{item}->", test_of)
        elif member:
            out.add(test_of(f"*{item}", member))
    out.add("}")
