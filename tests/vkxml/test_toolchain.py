"""A source is compiled again exactly when it, a header or a flag has changed."""

import ctypes
import itertools

import pytest

from vkxml import GeneratorError, build_cache
from vkxml.native.toolchain import Library, host_toolchain

LOGGING_COMPILER = '#!/bin/sh\ncase " $* " in *" -c "*) echo >>"$0.log" ;; esac\nexec cc "$@"\n'
SOURCE = (
    '#include "value.h"\n__attribute__((visibility("default"))) int answer(void) { return VALUE + EXTRA; }\n'
)


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Returns the library's answer, and how many compilations there have been."""
    (compiler := tmp_path / "compiler").write_text(LOGGING_COMPILER)
    compiler.chmod(0o755)
    monkeypatch.setenv("CC", str(compiler))
    monkeypatch.setattr(build_cache, "FOLDER", tmp_path / "cache")
    numbers = itertools.count()

    def build(value, extra):
        (work := tmp_path / f"work{next(numbers)}").mkdir()
        (work / "value.h").write_text(f"#define VALUE {value}\n")
        (work / "answer.c").write_text(SOURCE)
        (work / "out").mkdir()
        library = Library(work / "out/answer.so", [work / "answer.c"], [f"-DEXTRA={extra}"])
        host_toolchain().build([library], work)
        return ctypes.CDLL(str(library.output)).answer(), len((tmp_path / "compiler.log").read_text())

    return build


def test_only_a_change_is_compiled(build):
    assert [build(1, 0), build(1, 0), build(2, 0), build(2, 5), build(1, 0)] == [
        (1, 1),
        (1, 1),
        (2, 2),
        (7, 3),
        (1, 3),
    ]


def test_a_failure_is_not_kept(build):
    for _ in range(2):
        with pytest.raises(GeneratorError, match=r"did not compile: .*answer\.c"):
            build("}", 0)
