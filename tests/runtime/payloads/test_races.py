"""An order of events between threads that a stress test meets too rarely, played in slow motion."""

import ctypes
import os
import threading
from pathlib import Path

from harness import Gpu, compile_c, run_child
from runtime.payloads.kinds import MEMORY

DUPLICATE_AFTER_CLOSE = Path(__file__).with_name("programs") / "duplicate_after_close.c"


def import_as_the_number_comes_back(library):
    preloaded = ctypes.CDLL(library)
    with Gpu() as gpu:
        original = MEMORY.new_fd(gpu)
        number = os.dup(original)
        ctypes.c_int.in_dll(preloaded, "original").value = original
        ctypes.c_int.in_dll(preloaded, "watched").value = number
        gpu.import_fd(number)
        other_thread = threading.Thread(target=gpu.import_fd, args=[number])
        other_thread.start()
        other_thread.join()
        os.close(original)


def test_another_thread_s_duplicate_is_not_taken_for_a_descriptor_that_the_driver_kept():
    library = str(compile_c(DUPLICATE_AFTER_CLOSE, name="duplicate_after_close", shared=True))
    done = run_child(import_as_the_number_comes_back, library, variables={"LD_PRELOAD": library})
    done.reports()
    assert len(done.records("handle")) == 3
