"""What every tracked Vulkan object has."""

from __future__ import annotations

from vkgate.log.encode import Encoded, encode


class Record:
    """Defaults stand in the class, so that making a record costs only what differs from them."""

    type_name = ""
    object_type = 0
    handle = 0  # until the driver has made the object
    name: str | None = None

    def __str__(self) -> str:
        return f"{self.type_name} {self.handle:#x}" + (f' "{self.name}"' if self.name else "")

    def as_json(self) -> Encoded:
        return Encoded(
            f'{{"type":"{self.type_name}","handle":"{self.handle:#x}","name":{encode(self.name)}}}'
        )
