"""Reads vk.xml into plain objects, with aliases resolved and Vulkan SC left out."""

from __future__ import annotations

import importlib.util
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree

from vkxml import GeneratorError

Element = etree._Element
_FIRST_EXTENSION_VALUE = 1_000_000_000
_VALUES_PER_EXTENSION = 1000


@dataclass(frozen=True)
class Member:
    """A struct's member or a command's parameter."""

    name: str
    type: str
    pointers: int = 0
    const: bool = False
    dimensions: tuple[int, ...] = ()
    length: str = ""
    optional: bool = False
    automatic: bool = True  # false with noautovalidity


@dataclass
class Struct:
    name: str
    members: list[Member]
    stype: str
    extends: list[str]
    allow_duplicate: bool
    returned_only: bool


@dataclass
class Command:
    name: str
    result: str
    params: list[Member]
    needs_queues: bool
    aliases: list[str] = field(default_factory=list)


@dataclass
class Enum:
    name: str
    is_bits: bool
    width: int
    values: dict[str, int] = field(default_factory=dict)
    added_by: dict[int, set[str]] = field(default_factory=dict)  # the values that need enabling


@dataclass(frozen=True)
class Extension:
    is_of_instance: bool
    depends: str
    promoted_to: str


def packaged_xml() -> Path:
    """The vk.xml in Khronos' vulkan-object package."""
    spec = importlib.util.find_spec("vulkan_object")
    if spec is None or spec.origin is None:
        raise GeneratorError("vk.xml is missing: pip install vulkan-object")
    return Path(spec.origin).with_name("vk.xml")


def _children(parent: Element, path: str) -> Iterator[Element]:
    for child in parent.iterfind(path):
        if "vulkan" in (child.get("api") or child.get("supported") or "vulkan").split(","):
            yield child


def _name(element: Element) -> str:
    return element.get("name") or element.findtext("name") or element.findtext("proto/name") or ""


def _plane_blocks(element: Element, formats: dict[str, Element]) -> tuple[tuple[int, int, int], ...]:
    """For each plane of a format: the bytes in a block, and the image's columns and rows that it covers."""
    if planes := element.findall("plane"):
        return tuple(
            (
                int(formats[str(plane.get("compatible"))].attrib["blockSize"]),
                int(plane.attrib["widthDivisor"]),
                int(plane.attrib["heightDivisor"]),
            )
            for plane in planes
        )
    width, height, _ = element.get("blockExtent", "1,1,1").split(",")
    return ((int(element.attrib["blockSize"]), int(width), int(height)),)


class Registry:
    def __init__(self, path: Path) -> None:
        root = etree.parse(str(path)).getroot()
        etree.strip_elements(root, "comment", with_tail=False)
        self.aliases: dict[str, str] = {}
        self.constants: dict[str, int] = {}
        self.enums: dict[str, Enum] = {}
        self.flags: dict[str, str] = {}  # VkFooFlags -> VkFooFlagBits, or "" while it has no bits
        self.wide_flags: set[str] = set()
        self.handles: dict[str, bool] = {}  # -> is dispatchable
        self.structs: dict[str, Struct] = {}
        self.commands: dict[str, Command] = {}
        self.providers: dict[str, set[str]] = defaultdict(set)  # type or command -> versions, extensions
        self.extensions: dict[str, Extension] = {}
        self.version = (1, 0)
        self._read_enums(root)
        self._read_aliases(root)
        self._read_requirements(root)
        self._read_types(root)
        self._read_commands(root)
        formats = self.enums["VkFormat"].values if "VkFormat" in self.enums else {}
        self.format_planes = {
            formats[_name(element)]: len(element.findall("plane"))
            for element in root.iterfind("formats/format[plane]")
            if _name(element) in formats
        }
        described = {_name(element): element for element in root.iterfind("formats/format")}
        self.format_blocks = {
            formats[name]: _plane_blocks(element, described)
            for name, element in described.items()
            if name in formats and not {"D", "S"} & {_name(part) for part in element.iterfind("component")}
        }

    def canonical(self, name: str) -> str:
        while name in self.aliases:
            name = self.aliases[name]
        return name

    def struct(self, name: str) -> Struct:
        if self.canonical(name) not in self.structs:
            raise GeneratorError(f"vk.xml has no struct {name}")
        return self.structs[self.canonical(name)]

    def command(self, name: str) -> Command:
        if self.canonical(name) not in self.commands:
            raise GeneratorError(f"vk.xml has no command {name}")
        return self.commands[self.canonical(name)]

    def enum_of(self, type_name: str) -> Enum | None:
        """The enumeration that holds the values of an enum, bits or flags type."""
        return self.enums.get(self.flags.get(type_name, type_name))

    def stype_value(self, struct: Struct) -> int:
        return self.enums["VkStructureType"].values[self.canonical(struct.stype)]

    def extending(self, name: str) -> list[Struct]:
        return [struct for struct in self.structs.values() if name in struct.extends]

    def _read_enums(self, root: Element) -> None:
        for block in _children(root, "enums"):
            if block.get("type") not in ("enum", "bitmask"):
                for item in _children(block, "enum"):
                    if item.get("value", "").isdigit():
                        self.constants[_name(item)] = int(item.get("value", ""))
                continue
            enum = Enum(_name(block), block.get("type") == "bitmask", int(block.get("bitwidth", "32")))
            self.enums[enum.name] = enum
            for item in _children(block, "enum"):
                if not item.get("alias"):
                    enum.values[_name(item)] = _enum_value(item, 0)

    def _read_aliases(self, root: Element) -> None:
        for element in root.iter("type", "command", "enum"):
            if alias := element.get("alias"):
                self.aliases[_name(element)] = alias

    def _read_requirements(self, root: Element) -> None:
        additions: list[tuple[Enum, str, str]] = []
        for source in (*_children(root, "feature"), *_children(root, "extensions/extension")):
            provider, number = _name(source), 0
            if source.tag == "feature":
                major, minor = map(int, source.get("number", "1.0").split("."))
                provider, self.version = f"VK_VERSION_{major}_{minor}", max(self.version, (major, minor))
            else:
                number = int(source.get("number", "0"))
                self.extensions[provider] = Extension(
                    source.get("type") == "instance", source.get("depends", ""), source.get("promotedto", "")
                )
            for item in (item for block in _children(source, "require") for item in _children(block, "*")):
                if item.tag in ("type", "command"):
                    self.providers[self.canonical(_name(item))].add(provider)
                elif item.tag == "enum" and (extends := item.get("extends")):
                    enum = self.enums[self.canonical(extends)]
                    additions.append((enum, self.canonical(_name(item)), provider))
                    if not item.get("alias"):
                        enum.values[_name(item)] = value = _enum_value(item, number)
                        enum.added_by.setdefault(value, set())
        for enum, name, provider in additions:
            if enum.values.get(name) in enum.added_by:
                enum.added_by[enum.values[name]].add(provider)

    def _read_types(self, root: Element) -> None:
        for element in _children(root, "types/type"):
            name, category = _name(element), element.get("category")
            if element.get("alias"):
                continue
            if category == "handle":
                self.handles[name] = element.findtext("type") == "VK_DEFINE_HANDLE"
            elif category == "bitmask":
                self.flags[name] = element.get("requires") or element.get("bitvalues") or ""
                if element.findtext("type") == "VkFlags64":
                    self.wide_flags.add(name)
            elif category == "struct" and name in self.providers:
                members = list(_children(element, "member"))
                self.structs[name] = Struct(
                    name,
                    [self._member(member) for member in members],
                    members[0].get("values", ""),
                    [self.canonical(base) for base in element.get("structextends", "").split(",") if base],
                    element.get("allowduplicate") == "true",
                    element.get("returnedonly") == "true",
                )

    def _read_commands(self, root: Element) -> None:
        elements = list(_children(root, "commands/command"))
        for element in elements:
            if not element.get("alias") and _name(element) in self.providers:
                self.commands[_name(element)] = Command(
                    _name(element),
                    element.findtext("proto/type") or "void",
                    [self._member(param) for param in _children(element, "param")],
                    element.get("allownoqueues") != "true",
                )
        for element in elements:
            if element.get("alias") and (command := self.commands.get(self.canonical(_name(element)))):
                command.aliases.append(_name(element))

    def _member(self, element: Element) -> Member:
        text = etree.tostring(element, method="text", encoding="unicode", with_tail=False).strip()
        sizes = re.findall(r"\[(\w+)\]", text)
        return Member(
            name=element.findtext("name") or "",
            type=self.canonical(element.findtext("type") or ""),
            pointers=text.count("*"),
            const=text.startswith("const"),
            dimensions=tuple(int(s) if s.isdigit() else self.constants[self.canonical(s)] for s in sizes),
            length=element.get("len", "").split(",")[0],
            optional=element.get("optional", "").startswith("true"),
            automatic=element.get("noautovalidity") != "true",
        )


def _enum_value(item: Element, extension_number: int) -> int:
    if (bit := item.get("bitpos")) is not None:
        return 1 << int(bit)
    if (offset := item.get("offset")) is not None:
        number = int(item.get("extnumber") or extension_number)
        value = _FIRST_EXTENSION_VALUE + (number - 1) * _VALUES_PER_EXTENSION + int(offset)
        return -value if item.get("dir") == "-" else value
    return int(item.get("value", ""), 0)
