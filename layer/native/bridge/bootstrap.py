"""cffi compiles and runs this in the new interpreter. It hands over to the bundle that `vkgate` staged."""

import gc
import marshal

from _vkgate_bridge import ffi, lib

try:
    gc.disable()  # until the layer has started
    config, place = [], lib.vkgate_config()
    while entry := ffi.string(place):
        config.append(entry.decode("utf-8", "surrogateescape"))
        place += len(entry) + 1
    with open(next(entry[1:] for entry in config if entry[0] == "B"), "rb", buffering=0) as file:
        mapped = lib.vkgate_map(file.fileno(), size := file.seek(0, 2))  # a program needs little of it
        file.seek(0)
        importer, index = marshal.loads(data := ffi.buffer(mapped, size) if mapped else file.read())
    exec(importer, scope := {"__name__": "vkgate.runtime.entry.importer"})
    scope["start"](config, index, data)
except BaseException as error:
    lib.vkgate_refuse_start(f"{type(error).__name__}: {error}".encode("ascii", "replace"))
