"""Builds HTML and SVG in which every plain string is escaped."""

from html import escape

from vkgate.log.text import printable

_VOID = ("input", "meta")


class Markup(str):
    """Text that is markup already."""


def tag(element: str, /, *children: str, **attributes: object) -> Markup:
    """`class_` and `data_state` become `class` and `data-state`. An attribute of None is left out."""
    listed = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(printable(str(value)))}"'
        for name, value in attributes.items()
        if value is not None
    )
    inner = "".join(child if isinstance(child, Markup) else escape(printable(child)) for child in children)
    return Markup(f"<{element}{listed}>" if element in _VOID else f"<{element}{listed}>{inner}</{element}>")


def shorten(text: str, length: int, keeps_end: bool = False) -> str:
    if len(text) <= length:
        return text
    return "\u2026" + text[1 - length :] if keeps_end else text[: length - 1] + "\u2026"
