"""What is known of a payload from its export: all that an import must agree with."""

from __future__ import annotations

from typing import Any, TypeAlias

# The facts from `kind` to `flags`, which an exporter and its importer should have in common.
Terms: TypeAlias = tuple[str, str, str, str, int, int, int, str, str, int, int]

IMAGE = "image="  # in `parameters`, before each description
NOT_VULKANS = -1  # as the memory type: another API made the memory
_SEPARATOR = "\x1f"
_PRIME = (1 << 64) - 59
_FIELD_TYPES = (str, int, str, str, str, str, str, str, int, int, int, str, str, int, int)  # as encoded
_ENCODED = _SEPARATOR.join(["%s"] * len(_FIELD_TYPES))
_forms: dict[tuple[str, ...], str] = {}  # of descriptions, by their parameters' names


def checksum_of(data: bytes) -> int:
    return int.from_bytes(data, "little") % _PRIME


def seal_of(data: bytes) -> int:
    """A 64-bit checksum, and above it the length."""
    return checksum_of(data) | len(data) << 64


class Facts:
    """Never changed, as an export and its imports share one."""

    __slots__ = (
        *(
            "handle_types",
            "pid",
            "process",
            "site",
            "terms",
            "encoded",
            "seal",
            "kind",
            "device_uuid",
            "driver_uuid",
        ),
        *("group", "size", "memory_type", "device_mask", "dedicated", "parameters", "timeline", "flags"),
    )

    def __init__(self, handle_types: str, pid: int, process: str, site: str, terms: Terms) -> None:
        self.handle_types = handle_types  # as in "OPAQUE_FD DMA_BUF"
        self.pid, self.process, self.site, self.terms = pid, process, site, terms
        (
            self.kind,  # memory, semaphore or fence
            self.device_uuid,
            self.driver_uuid,
            self.group,  # the start of each physical device's UUID
            self.size,  # -1 if the payload decides it
            self.memory_type,
            self.device_mask,
            self.dedicated,  # image or buffer
            self.parameters,  # of the dedicated resource, and for a dma-buf the images in it
            self.timeline,
            self.flags,
        ) = terms
        self.encoded = (_ENCODED % (handle_types, pid, process, site, *terms)).encode()
        self.seal = seal_of(self.encoded)

    def __str__(self) -> str:
        return f"process {self.pid} ({self.process})"

    @property
    def where(self) -> str:
        return f" at {self.site}" if self.site else ""

    @property
    def is_vulkans(self) -> bool:
        return self.memory_type != NOT_VULKANS

    @property
    def images(self) -> list[str]:
        """The encoded description of each image that lay in a dma-buf when it was exported."""
        return [word.removeprefix(IMAGE) for word in self.parameters.split() if word.startswith(IMAGE)]

    def with_types(self, handle_types: str) -> Facts:
        merged = " ".join(dict.fromkeys(f"{self.handle_types} {handle_types}".split()))
        if merged == self.handle_types:
            return self
        return Facts(merged, self.pid, self.process, self.site, self.terms)


# Its empty `kind` marks a handle that several payloads have used, about which nothing can be said.
AMBIGUOUS = Facts("", 0, "", "", ("", "", "", "", -1, 0, 0, "", "", 0, 0))


def decode(data: bytes) -> Facts | None:
    try:
        texts = data.decode().split(_SEPARATOR)
        values: Any = tuple([kind(text) for kind, text in zip(_FIELD_TYPES, texts, strict=True)])
    except ValueError:
        return None
    return Facts(values[0], values[1], values[2], values[3], values[4:])


def describe_parameters(parameters: dict[str, object]) -> str:
    names = tuple(parameters)
    form = _forms.get(names) or _forms.setdefault(names, " ".join([f"{name}=%s" for name in names]))
    return form % tuple(parameters.values())


def differences(ours: dict[str, object], described: str) -> list[tuple[str, str, str]]:
    """Each parameter that differs, with our value and theirs."""
    theirs = dict(pair.partition("=")[::2] for pair in described.split())
    return [
        (name, str(value), theirs[name])
        for name, value in ours.items()
        if theirs.get(name, str(value)) != str(value)
    ]
