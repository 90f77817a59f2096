"""The facts of vk.xml that the bindings need, taken from vulkan-object and cached as JSON.

Reading the cache needs only the standard library, so it also works under Windows Python.
"""

import importlib.util
import json
import zlib
from pathlib import Path

from harness.paths import BUILD, write_whole

CACHE = BUILD / "harness" / "registry.json"


def load():
    package = importlib.util.find_spec("vulkan_object")
    cached = json.loads(CACHE.read_bytes()) if CACHE.exists() else {}
    if package is None and cached:
        return cached
    if package is None:
        raise ModuleNotFoundError("the tests need the PyPI package vulkan-object")
    stamp = [zlib.crc32(Path(__file__).read_bytes()), Path(package.origin).with_name("vk.xml").stat().st_size]
    if cached.get("stamp") != stamp:
        cached = {"stamp": stamp, **_derive()}
        write_whole(CACHE, json.dumps(cached, separators=(",", ":")))
    return cached


def _derive():
    from vulkan_object import get_vulkan_object

    model = get_vulkan_object()
    constants = {constant.name: constant.value for constant in model.constants.values()}
    values = [field for enum in model.enums.values() for field in enum.fields]
    values += [flag for bitmask in model.bitmasks.values() for flag in bitmask.flags]
    constants |= {name: value.value for value in values for name in (value.name, *value.aliases)}

    scalars = {
        name: "uint64_t" for handle in model.handles.values() for name in (handle.name, *handle.aliases)
    }
    scalars |= {name: "int32_t" for enum in model.enums.values() for name in (enum.name, *enum.aliases)}
    for flags in (*model.bitmasks.values(), *model.flags.values()):
        scalars |= dict.fromkeys((flags.name, *flags.aliases), f"uint{flags.bitWidth}_t")

    def describe(member):
        sizes = [int(constants.get(size, size)) for size in member.fixedSizeArray]
        return [member.name, member.type, member.cDeclaration.count("*"), sizes, member.length]

    structs = {
        struct.name: {
            "sType": constants.get(struct.sType),
            "union": struct.union,
            "extends": struct.extends,
            "members": [describe(member) for member in struct.members],
        }
        for struct in model.structs.values()
    }
    return {
        "constants": constants,
        "scalars": scalars,
        "structs": structs,
        "aliases": {alias: struct.name for struct in model.structs.values() for alias in struct.aliases},
        "commands": {
            command.name: [command.returnType, [describe(param) for param in command.params]]
            for command in model.commands.values()
        },
    }
