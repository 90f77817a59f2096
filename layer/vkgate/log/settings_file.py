"""Reads vkgate's lines of a vk_layer_settings.txt. `vkgate doctor` uses this too, outside the layer."""

from __future__ import annotations

import errno

from vkgate.log.text import decode

NAME = "vk_layer_settings.txt"
_PREFIX = "vkgate_interop."
_MAX_SIZE = 1 << 20


def read(
    named: str | None, usual: list[str], complaints: list[str], prefix: str = _PREFIX
) -> list[tuple[str, str, str]]:
    """The source, name and value of each setting in the first file that exists.

    `named` is the value of VK_LAYER_SETTINGS_PATH: a file or its folder, in place of the `usual` files.
    """
    for path in [f"{named}/{NAME}", named] if named else usual:
        try:
            with open(path, "rb") as file:
                data = file.read(_MAX_SIZE + 1)
        except OSError as error:
            if error.errno == errno.EACCES and _is_file(path):
                complaints.append(f"{path}: the file cannot be read; check its permissions")
                return []
            continue
        if len(data) > _MAX_SIZE:
            complaints.append(f"{path}: the file is over 1 MiB, so it is not read")
            return []
        return _parse(path, decode(data, "replace"), complaints, prefix)
    return []


def _is_file(path: str) -> bool:
    import os.path  # off the start path

    return os.path.isfile(path)


def _parse(path: str, text: str, complaints: list[str], prefix: str) -> list[tuple[str, str, str]]:
    found = []
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        if not key.lower().startswith(prefix):
            continue
        value, rest = _bare(value)
        if rest:
            complaints.append(
                f"{path}:{number}: {rest!r}, after the closing quote; quote the value as a whole"
            )
        if not equals:
            complaints.append(f"{path}:{number}: the line has no '='; write {prefix}NAME = VALUE")
        elif "\ufffd" in value:
            complaints.append(f"{path}:{number}: the value is not UTF-8; save the file as UTF-8")
        elif "\0" in value:
            complaints.append(f"{path}:{number}: the value has a NUL character; remove it")
        elif value:  # an empty value, as vkconfig writes for an unset list, is no value
            found.append((f"{path}:{number}", key.lower().removeprefix(prefix), value))
    return found


def _bare(value: str) -> tuple[str, str]:
    """Without its quotes, or the comment after it; and whatever else follows the quotes."""
    if value.startswith('"') or (value.startswith("'") and "'" in value[1:]):
        inner, _, rest = value[1:].partition(value[0])
        return inner, rest.partition("#")[0].strip(" \t;")
    return f" {value}".replace("\t#", " #").partition(" #")[0].strip(), ""
