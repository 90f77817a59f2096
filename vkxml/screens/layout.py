"""What C copies of a screened call, and keeps of the object that it makes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from vkxml import GeneratorError
from vkxml.plan import Hooked, Plan
from vkxml.py_calls import is_record
from vkxml.registry import Member


@dataclass(frozen=True)
class Reference:
    """A handle among the call's arguments. C copies that object's record into `field`."""

    member: Member
    value: str  # where the handle is, in the copy
    field: str


@dataclass(frozen=True)
class Screened:
    hooked: Hooked
    links: list[str]  # the structs that its chain may hold
    references: list[Reference]

    @property
    def struct(self) -> str:
        return f"Plain{self.hooked.class_name}"

    @property
    def makes(self) -> str:
        """The handle type, or "" for a command that makes nothing."""
        return self.hooked.output.type if self.hooked.output and not self.maps else ""

    @property
    def maps(self) -> bool:
        return self.hooked.name.startswith(("vkMap", "vkUnmap"))

    @property
    def destroys(self) -> bool:
        return self.hooked.name.startswith(("vkDestroy", "vkFree"))

    @property
    def values(self) -> list[Member]:
        return [param for param in self.hooked.arguments if not param.pointers]


@cache
def screened(plan: Plan) -> list[Screened]:
    """Each after the commands that make the objects which it names."""
    found = []
    for name, links in plan.screened.items():
        hooked = next((hooked for hooked in plan.hooked if hooked.name == name), None)
        if hooked is None:
            raise GeneratorError(f"{name} is screened, but not hooked")
        holders = {"": hooked.arguments}
        if hooked.root:
            holders["info."] = plan.structs[hooked.root.type].members
        holders |= {f"{link}.": plan.structs[link].members for link in links}
        references = [
            Reference(member, prefix + member.name, f"{member.name}_record")
            for prefix, members in holders.items()
            for member in members
            if is_record(plan, member)
        ]
        found.append(Screened(hooked, links, references))
    return found


def may_be_taken_over(command: Screened, reference: Reference) -> bool:
    """Whether C goes on judging calls on an object that Python has too. Only a block of memory lasts long enough."""
    return reference.member.type == "VkDeviceMemory" and not command.destroys


def makers(plan: Plan) -> dict[str, Screened]:
    """By handle type. Its position is that type's number in C."""
    return {command.makes: command for command in screened(plan) if command.makes}
