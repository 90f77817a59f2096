"""What is known of a payload from its export: all that an import must agree with."""

from __future__ import annotations

from vkgate.text import printable

_SEPARATOR = "\x1f"
_MAX_LABEL = 60


class Facts:
    """An empty `kind` marks a handle that several payloads have used, about which nothing can be said."""

    kind = ""  # memory, semaphore or fence
    handle_types = ""  # as in "OPAQUE_FD DMA_BUF"
    exporter = ""  # tells the exporting object from every other
    pid = 0
    process = ""
    site = ""
    device_uuid = ""
    driver_uuid = ""
    group = ""  # the start of each physical device's UUID
    size = -1
    memory_type = 0
    device_mask = 0
    dedicated = ""  # image or buffer
    parameters = ""  # of the dedicated resource
    timeline = 0
    flags = 0

    def __str__(self) -> str:
        return f"process {self.pid} ({self.process})"

    @property
    def where(self) -> str:
        return f" at {self.site}" if self.site else ""

    def with_type(self, handle_type: str) -> Facts:
        if handle_type not in self.handle_types.split():
            self.handle_types = f"{self.handle_types} {handle_type}".strip()
        return self

    def agrees_with(self, other: Facts) -> bool:
        return all(
            getattr(self, name) == getattr(other, name) for name in _FIELDS if name not in _CIRCUMSTANCES
        )

    def encode(self) -> bytes:
        return _LAYOUT.format(*(_DEFAULTS | vars(self)).values()).encode()


_DEFAULTS = {
    name: value for name, value in vars(Facts).items() if name[0] != "_" and type(value) in (int, str)
}
_FIELDS = {name: type(value) for name, value in _DEFAULTS.items()}
_LAYOUT = _SEPARATOR.join(["{}"] * len(_FIELDS))
_CIRCUMSTANCES = ("handle_types", "exporter", "pid", "process", "site")


def decode(data: bytes) -> Facts | None:
    facts = Facts()
    try:
        values = data.decode().split(_SEPARATOR)
        vars(facts).update(
            {name: kind(value) for (name, kind), value in zip(_FIELDS.items(), values, strict=True)}
        )
    except ValueError:
        return None
    return facts


def label(text: str) -> str:
    """A name of the user's, fit to be a field."""
    return printable(text)[-_MAX_LABEL:]


def describe_parameters(parameters: dict[str, object]) -> str:
    return " ".join(f"{name}={value}" for name, value in parameters.items())


def differences(ours: dict[str, object], described: str) -> list[tuple[str, str, str]]:
    """Each parameter that differs, with our value and theirs."""
    theirs = dict(pair.partition("=")[::2] for pair in described.split())
    return [
        (name, str(value), theirs[name])
        for name, value in ours.items()
        if theirs.get(name, str(value)) != str(value)
    ]
