"""ctypes bindings for all of Vulkan, made on first use: `vk.VK_SUCCESS`, `vk.VkMemoryAllocateInfo`.

A struct fills in its sType, and its positional arguments become its pNext chain. Handles are ints.
A pointer takes None, an address, a ctypes object, a string or a list; in a struct, a list also sets
the count that goes with it.
"""

import ctypes
import functools

from harness import registry

REGISTRY = registry.load()

_BASIC = {
    "void": None,
    "char": ctypes.c_char,
    "int": ctypes.c_int,
    "float": ctypes.c_float,
    "double": ctypes.c_double,
    "size_t": ctypes.c_size_t,
    **{f"{sign}int{n}_t": getattr(ctypes, f"c_{sign}int{n}") for sign in ("", "u") for n in (8, 16, 32, 64)},
    **dict.fromkeys(("VkBool32", "VkSampleMask", "DWORD", "zx_handle_t"), ctypes.c_uint32),
    **dict.fromkeys(("VkDeviceSize", "VkDeviceAddress"), ctypes.c_uint64),
}


class SECURITY_ATTRIBUTES(ctypes.Structure):
    _fields_ = (
        ("nLength", ctypes.c_uint32),
        ("lpSecurityDescriptor", ctypes.c_void_p),
        ("bInheritHandle", ctypes.c_int),
    )


def ctype(name, stars=0, sizes=()):
    """The ctypes type of a declaration. Types of other APIs (HANDLE, PFN_...) count as pointers."""
    name = REGISTRY["aliases"].get(name, REGISTRY["scalars"].get(name, name))
    if stars:
        result = ctypes.c_void_p
    elif name in REGISTRY["structs"]:
        result = _struct(name)
    else:
        result = _BASIC.get(name, ctypes.c_void_p)
    for size in reversed(sizes):
        result = result * size
    return result


def _address(value, type_name, stars, keep):
    """The address for a pointer to `type_name`. What must outlive the pointer goes into `keep`."""
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, str):
        encoding = "utf-16-le" if type_name == "LPCWSTR" else "utf-8"
        value = (value + "\0").encode(encoding, "surrogatepass")
    if isinstance(value, bytes):
        value = ctypes.create_string_buffer(value)
    elif isinstance(value, list | tuple):
        keep.append(value)
        items = [_address(item, type_name, 1, keep) for item in value] if stars > 1 else value
        value = (ctype(type_name, stars - 1) * len(items))(*items)
    keep.append(value)
    if hasattr(value, "argtypes"):
        return ctypes.cast(value, ctypes.c_void_p).value
    return ctypes.addressof(value)


class _Members:
    def __init__(self, *chain, **members):
        if self._stype is not None:
            self.sType = self._stype
        chain = [struct for struct in chain if struct is not None]
        for struct, following in zip([self, *chain], chain, strict=False):
            struct.pNext = following
        # Lists go first, so that a count that is given overrides their length.
        for name in sorted(members, key=lambda name: not isinstance(members[name], list | tuple)):
            setattr(self, name, members[name])

    def __setattr__(self, name, value):
        if name not in self._members:
            raise AttributeError(f"{type(self).__name__} has no member {name}")
        type_name, stars, sizes, count = self._members[name]
        keep = self.__dict__.setdefault("_keep", [])
        keep.append(value)
        if not sizes and ctype(type_name, stars) is ctypes.c_void_p:
            if isinstance(value, list | tuple) and count in self._members:
                setattr(self, count, len(value))
            value = _address(value, type_name, stars, keep)
        super().__setattr__(name, value)


@functools.cache
def _struct(name):
    facts = REGISTRY["structs"][name]
    namespace = {
        "_fields_": [(member, ctype(*declaration)) for member, *declaration, _ in facts["members"]],
        "_members": {member: rest for member, *rest in facts["members"]},
        "_stype": facts["sType"],
    }
    return type(name, (_Members, ctypes.Union if facts["union"] else ctypes.Structure), namespace)


def command(name, address):
    """A callable for the command `name` at `address`. It returns what the command returns."""
    returns, params = REGISTRY["commands"][name]
    types = [ctype(type_name, stars or len(sizes)) for _, type_name, stars, sizes, _ in params]
    function = ctypes.CFUNCTYPE(ctype(returns), *types)(address)

    def call(*arguments):
        keep = []
        return function(
            *(
                _address(argument, param[1], param[2] or 1, keep) if kind is ctypes.c_void_p else argument
                for argument, param, kind in zip(arguments, params, types, strict=True)
            )
        )

    return call


class Commands:
    """Commands as attributes. `find` gives a name's address, or None."""

    def __init__(self, find):
        self.find = find

    def __getattr__(self, name):
        address = name in REGISTRY["commands"] and self.find(name)
        if not address:
            raise AttributeError(f"{name} is not offered")
        setattr(self, name, command(name, address))
        return getattr(self, name)


def version(major, minor):
    return major << 22 | minor << 12


def __getattr__(name):
    if name in REGISTRY["constants"]:
        return REGISTRY["constants"][name]
    if name in REGISTRY["structs"] or name in REGISTRY["aliases"] or name in REGISTRY["scalars"]:
        return ctype(name)
    raise AttributeError(f"vk.xml has no {name}")
