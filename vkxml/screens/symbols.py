"""Numbers that stand for C expressions, and the exploration of every path that Python code takes on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

_MAX = (1 << 64) - 1
_MAX_DECISIONS = 64  # on one path; more means a loop


class NeedsPython(BaseException):
    """This path finds a problem, or cannot be followed. No `except Exception` in a rule catches it."""


class Branch(NamedTuple):
    condition: str
    if_true: Any
    if_false: Any


def branch(condition: str, if_true: object, if_false: object) -> Any:
    return if_true if if_true == if_false else Branch(condition, if_true, if_false)


_decided: dict[str, bool] = {}  # on the present path, in order


def decide(condition: str) -> bool:
    """A new condition is taken to hold. `explore` comes back for the other side."""
    if condition not in _decided and len(_decided) >= _MAX_DECISIONS:
        raise NeedsPython
    return _decided.setdefault(condition, True)


def explore(run: Callable[[], object]) -> Any:
    """A tree of what `run` returns on each path, with True where it needs Python. It may be nested."""
    given = len(_decided)
    try:
        tree = run()
    except (NeedsPython, Exception):
        tree = True
    while len(_decided) > given:
        condition = next(reversed(_decided))
        _decided[condition] = False
        tree = branch(condition, tree, explore(run))
        del _decided[condition]
    return tree


def refuse(*arguments: object, **options: object) -> NoReturn:
    raise NeedsPython


def _text(value: object) -> str:
    if type(value) is Number:
        return value.c
    if (type(value) is int or type(value) is bool) and 0 <= value <= _MAX:
        return f"UINT64_C({value:d})"
    raise NeedsPython


def _unless(overflows: str, result: str) -> Number:
    """Python's integers never wrap, so C may go on only where its own do not."""
    if decide(overflows):
        raise NeedsPython
    return Number(result)


def _and(left: object, right: object) -> Number | int:
    left, right = (side & _MAX if type(side) is int else side for side in (left, right))
    return 0 if any(type(side) is int and not side for side in (left, right)) else _plain("&")(left, right)


def _plain(operator: str) -> Callable[[object, object], Number]:
    return lambda left, right: Number(f"({_text(left)} {operator} {_text(right)})")


def _guarded(operator: str, overflows: str) -> Callable[[object, object], Number]:
    def apply(left: object, right: object) -> Number:
        a, b = _text(left), _text(right)
        return _unless(overflows.format(a=a, b=b), f"({a} {operator} {b})")

    return apply


def _comparison(operator: str) -> Callable[[object, object], bool]:
    return lambda left, right: decide(f"{_text(left)} {operator} {_text(right)}")


def _swapped(apply: Callable[[object, object], Any]) -> Callable[[object, object], Any]:
    return lambda right, left: apply(left, right)


_OPERATORS = "add sub mul truediv floordiv mod divmod pow lshift rshift and or xor".split()
_PROTOCOLS = "hash str repr format bool int index float round neg pos abs invert eq ne lt le gt ge".split()
_PROTOCOLS += "len iter contains getitem call".split()
SPECIAL_METHODS = [f"__{name}__" for name in (*_PROTOCOLS, *_OPERATORS, *(f"r{name}" for name in _OPERATORS))]


class Symbol:
    """Whatever it does not define needs Python. A TypeError or AttributeError would not do: a rule may catch it."""

    def __init__(self, c: str = "") -> None:
        self.c = c

    def __getattr__(self, name: str) -> Any:
        refuse()


for _name in SPECIAL_METHODS:
    setattr(Symbol, _name, refuse)


class Number(Symbol):
    """An unsigned 64-bit value."""

    __class__ = int  # type: ignore[assignment]  # for isinstance()
    __hash__ = refuse
    __and__, __or__, __xor__ = _and, _plain("|"), _plain("^")
    __add__, __sub__ = _guarded("+", "{a} > UINT64_MAX - {b}"), _guarded("-", "{a} < {b}")
    __mod__, __floordiv__, __rshift__ = (
        _guarded("%", "!{b}"),
        _guarded("/", "!{b}"),
        _guarded(">>", "{b} > 63"),
    )
    __rand__, __ror__, __rxor__ = map(_swapped, (__and__, __or__, __xor__))
    __radd__, __rsub__, __rmod__, __rrshift__ = map(_swapped, (__add__, __sub__, __mod__, __rshift__))
    __eq__, __lt__, __le__ = map(_comparison, ("==", "<", "<="))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __gt__(self, other: object) -> bool:
        return not self.__le__(other)

    def __ge__(self, other: object) -> bool:
        return not self.__lt__(other)

    def __bool__(self) -> bool:
        return decide(self.c)


class Float(Symbol):
    def _compare(self, operator: str, other: object) -> bool:
        if isinstance(other, float) or (type(other) is int and abs(other) < 1 << 53):
            return decide(f"{self.c} {operator} {float(other)!r}")
        raise NeedsPython

    def __lt__(self, other: object) -> bool:
        return self._compare("<", other)

    def __le__(self, other: object) -> bool:
        return self._compare("<=", other)

    def __gt__(self, other: object) -> bool:
        return self._compare(">", other)

    def __ge__(self, other: object) -> bool:
        return self._compare(">=", other)


def as_c(tree: Any) -> str:
    """A tree of True and False as an expression that evaluates conditions in the order that Python did."""
    if not isinstance(tree, Branch):
        return "1" if tree else "0"
    condition, yes, no = f"({tree.condition})", tree.if_true, tree.if_false
    if yes is True or yes is False:
        rest = "" if isinstance(no, bool) else f" {'||' if yes else '&&'} {as_c(no)}"
        return f"({'' if yes else '!'}{condition}{rest})"
    if no is True or no is False:
        return f"(!{condition} || {as_c(yes)})" if no else f"({condition} && {as_c(yes)})"
    return f"({condition} ? {as_c(yes)} : {as_c(no)})"
