"""cffi runs this in the new interpreter. It imports the layer from the bundle that `vkgate` staged."""

import marshal
import sys
from _frozen_importlib import ModuleSpec

from _vkgate_bridge import ffi, lib


def read_config():
    entries, place = [], lib.vkgate_config()
    while entry := ffi.string(place):
        entries.append(entry.decode("utf-8", "surrogateescape"))
        place += len(entry) + 1
    return entries


class Bundle:
    """One file of compiled modules: faster than a search, and in step with the libraries beside it."""

    def __init__(self, path):
        with open(path, "rb", buffering=0) as file:
            self.modules = marshal.loads(file.read())

    def find_spec(self, name, path=None, target=None):
        if name in self.modules:
            return ModuleSpec(name, self, is_package=self.modules[name][0])
        return None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        exec(marshal.loads(self.modules[module.__name__][1]), module.__dict__)


try:
    config = read_config()
    sys.meta_path.insert(0, Bundle(next(entry[1:] for entry in config if entry[0] == "B")))
    from vkgate.intercept.start import start

    start(config)
except BaseException as error:
    lib.vkgate_refuse_start(f"{type(error).__name__}: {error}".encode("ascii", "replace"))
