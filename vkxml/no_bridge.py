"""What the layer's modules get in place of the bridge, when the build imports them."""

from __future__ import annotations

from collections.abc import Iterator

_OPERATORS = "getitem add radd sub rsub mul rmul floordiv lshift rlshift and rand or ror neg invert"


class NoBridge(int):
    """Lets modules be imported. What they work out from it is one too, and a rule that uses it needs Python."""

    def __getattr__(self, name: str) -> NoBridge:
        return self

    def __call__(self, *arguments: object, **options: object) -> NoBridge:
        return self

    def __iter__(self) -> Iterator[NoBridge]:
        """Else Python would iterate by `__getitem__`, for ever."""
        return iter(())


for _operator in _OPERATORS.split():
    setattr(NoBridge, f"__{_operator}__", NoBridge.__call__)
