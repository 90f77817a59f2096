"""Vulkan's types as C that both the compiler and cffi read.

Handles and pointer members are declared as integers. cffi then hands Python a plain int, which is several
times cheaper than a pointer object and cannot be dereferenced by accident.
"""

from __future__ import annotations

from vkxml import GeneratorError
from vkxml.plan import Plan
from vkxml.registry import Command, Member

_PLAIN = {"char", "float", "double", "int", "size_t"}
_PLAIN |= {f"{sign}int{width}_t" for sign in ("", "u") for width in (8, 16, 32, 64)}
_PLATFORM = dict.fromkeys(("VkBool32", "VkSampleMask", "DWORD", "zx_handle_t"), "uint32_t")
_PLATFORM |= dict.fromkeys(("VkDeviceSize", "VkDeviceAddress"), "uint64_t")
_PLATFORM |= dict.fromkeys(("HANDLE", "LPCWSTR", "VkRemoteAddressNV", "MTLBuffer_id"), "uintptr_t")
# Unions of pointers.
_PLATFORM |= dict.fromkeys(("VkDescriptorDataEXT", "VkResourceDescriptorDataEXT"), "uint64_t")
_PLATFORM["VkClearValue"] = "VkgateClearValue"  # a union


def value_type(plan: Plan, name: str) -> str:
    registry = plan.registry
    if name in _PLAIN or name in plan.structs:
        return name
    if name in _PLATFORM:
        return _PLATFORM[name]
    if name.startswith("PFN_"):
        return "uintptr_t"
    if name in registry.handles:
        return "uintptr_t" if registry.handles[name] else "uint64_t"
    if name in registry.flags:
        return "uint64_t" if name in registry.wide_flags else "uint32_t"
    if enum := registry.enums.get(name):
        return f"uint{enum.width}_t" if enum.is_bits else "int32_t"
    raise GeneratorError(f"the size of {name} is unknown: add it to _PLATFORM in vkxml/c_types.py")


def member_type(plan: Plan, member: Member) -> str:
    return "uintptr_t" if member.pointers else value_type(plan, member.type)


def pointee_type(plan: Plan, member: Member) -> str:
    """What a pointer points to, or "" where Vulkan does not say."""
    if member.pointers > 1:
        return "uintptr_t"
    if member.type == "SECURITY_ATTRIBUTES":
        return "VkgateSecurityAttributes"
    return "" if member.type == "void" else value_type(plan, member.type)


def argument_type(plan: Plan, param: Member) -> str:
    """How a hook passes a parameter to Python: a typed pointer only where Python will look inside."""
    return f"{param.type} *" if param.pointers == 1 and plan.has_stype(param) else member_type(plan, param)


def result_type(plan: Plan, command: Command) -> str:
    return "void" if command.result == "void" else value_type(plan, command.result)


def declarations(plan: Plan) -> str:
    lines = ["typedef struct { uint32_t words[4]; } VkgateClearValue;"]
    for struct in plan.structs.values():
        lines.append("typedef struct {")
        for member in struct.members:
            dimensions = "".join(f"[{size}]" for size in member.dimensions)
            lines.append(f"    {member_type(plan, member)} {member.name}{dimensions};")
        lines.append(f"}} {struct.name};")
    return "\n".join(lines) + "\n"


def function_types(plan: Plan) -> str:
    """A pointer type for each command, through which Python asks the next layer questions."""
    lines = []
    for command in plan.commands:
        types = [
            "void *" if param.pointers and param.type != "void" else member_type(plan, param)
            for param in command.params
        ]
        lines.append(f"typedef {result_type(plan, command)} (*PFN_{command.name})({', '.join(types)});")
    return "\n".join(lines) + "\n"
