"""cffi runs this in the new interpreter. It imports the layer from the bundle that `vkgate` staged."""

import _frozen_importlib as importlib
import marshal
import sys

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
            data = memoryview(file.read())
        self.index = marshal.loads(data[4:])  # name -> is a package, offset of its code
        self.code = data[4 + int.from_bytes(data[:4], "little") :]
        self.find_elsewhere = importlib._find_and_load

    def find_spec(self, name, path=None, target=None):
        if name in self.index:
            return importlib.ModuleSpec(name, self, is_package=self.index[name][0])
        return None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        exec(marshal.loads(self.code[self.index[module.__name__][1] :]), module.__dict__)

    def find_and_load(self, name, import_):
        """Stands in for importlib's while there is only one thread: its locks and specs double the cost."""
        if name not in self.index:
            return self.find_elsewhere(name, import_)
        parent, _, child = name.rpartition(".")
        if parent and parent not in sys.modules:
            import_(parent)
        if name not in sys.modules:
            module = sys.modules[name] = type(sys)(name)
            if self.index[name][0]:
                module.__path__, module.__spec__ = [], self.find_spec(name)
            self.exec_module(module)
            if parent:
                setattr(sys.modules[parent], child, module)
        return sys.modules[name]


try:
    config = read_config()
    bundle = Bundle(next(entry[1:] for entry in config if entry[0] == "B"))
    sys.meta_path.insert(0, bundle)
    importlib._find_and_load = bundle.find_and_load
    from vkgate.intercept.start import start

    start(config)
    importlib._find_and_load = bundle.find_elsewhere
except BaseException as error:
    lib.vkgate_refuse_start(f"{type(error).__name__}: {error}".encode("ascii", "replace"))
