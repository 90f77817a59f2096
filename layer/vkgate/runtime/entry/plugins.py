"""Loads a team's own rules into the layer."""

from __future__ import annotations

import _imp
import os
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

from vkgate import released_names
from vkgate.generated.entries import COMMANDS
from vkgate.log.text import decode
from vkgate.runtime.checks.declare import declared_classes, rules_of
from vkgate.runtime.entry.hook import attach_entry
from vkgate.runtime.entry.start import config
from vkgate.runtime.reporting import faults
from vkgate.runtime.reporting.notices import notice
from vkgate.runtime.system import process
from vkgate.runtime.system.bridge import load

_loaded: set[str] = set()
_create_extension = _imp.create_dynamic


def load_all(paths: str) -> None:
    _imp.acquire_lock()  # another thread's instance must not run ahead of the rules
    try:
        if not _loaded:
            for number in range(len(COMMANDS)):  # so that the layer's own rules come first
                attach_entry(number)
            released_names.install()
            process.import_signal_module()
            _imp.create_dynamic = _create_private_extension
            sys.path += [entry[1:] for entry in config if entry[0] == "S"]
        for path in filter(None, paths.split(os.pathsep)):
            if path not in _loaded:
                _loaded.add(path)
                _load(path)
    finally:
        _imp.release_lock()


def _load(path: str) -> None:
    module = ModuleType(f"vkgate_plugin_{len(_loaded)}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    rules_before = _count_rules()
    try:
        with open(path, "rb") as file:
            source = decode(file.read())
        exec(compile(source, path, "exec", dont_inherit=True), module.__dict__)
    except BaseException as error:
        faults.fault(f"the plugin {path} did not load: {faults.describe(error)}")
        return
    if _count_rules() == rules_before:
        notice(f"the plugin {path} defines no rule; decorate a function with @api.rule")


def _count_rules() -> int:
    return sum(len(rules_of(call_class).rules) for call_class in declared_classes())


def _create_private_extension(spec: ModuleSpec, file: object = None) -> ModuleType:
    """A compiled module must be renamed like the interpreter before it can bind to it."""
    if spec.origin is None:
        return _create_extension(spec)
    copy = load("vkgate.runtime.entry.compiled_modules").private_extension(spec.origin, _folder())
    return _create_extension(ModuleSpec(spec.name, spec.loader, origin=copy))


def _folder() -> str:
    return os.path.dirname(next(entry[1:] for entry in config if entry[0] == "B"))
