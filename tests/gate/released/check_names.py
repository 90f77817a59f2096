"""Says which of the names in names*.txt no longer work. It runs anywhere: inside the layer, and under Wine."""

import functools
import importlib
import inspect
import re
from pathlib import Path

_INSIDE = re.compile(r"vkgate\.(api|native|wording|rules|state|log\.writer)\b")
_Parameter = inspect.Parameter


def place_of(module):
    return "layer" if _INSIDE.match(module) else "windows" if "windows" in module else "linux"


def released():
    modules = {}
    for listing in sorted(Path(__file__).parent.glob("names*.txt")):
        for line in listing.read_text().splitlines():
            if line[0] != " ":
                names = modules.setdefault(line, [])
            else:
                names.append(line.strip())
    return modules


def _calls(arguments):
    """With all arguments and with only the required ones, by position and by keyword. Each is given its name."""
    parameters = inspect.signature(eval(f"lambda {arguments}: None")).parameters.values()
    named = [it for it in parameters if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)]
    for given in (named, [it for it in named if it.default is it.empty]):
        for by_position in (_Parameter.POSITIONAL_OR_KEYWORD, _Parameter.POSITIONAL_ONLY):
            positional = [it.name for it in given if it.kind <= by_position]
            yield positional, {it.name: it.name for it in given if it.kind > by_position}


def check_arguments(function, arguments):
    """Raises TypeError unless each released call binds, and each value reaches the parameter of its name."""
    for positional, keywords in _calls(arguments):
        for parameter, value in inspect.signature(function).bind(*positional, **keywords).arguments.items():
            if isinstance(value, str) and value != parameter and "/" not in arguments:
                raise TypeError(f"{value} would be taken for {parameter}")


def _problems_of(module, names):
    for line in names:
        name, has_arguments, arguments = line.removesuffix(")").partition("(")
        try:
            found = functools.reduce(getattr, name.split("."), module)
            if has_arguments:
                check_arguments(found, arguments)
        except (AttributeError, TypeError) as error:
            yield f"{line}: {error}"


def problems(place):
    found = []
    for module, names in released().items():
        if place_of(module) == place:
            try:
                found += [f"{module}.{it}" for it in _problems_of(importlib.import_module(module), names)]
            except ImportError as error:
                found.append(f"{module}: {error}")
    return found
