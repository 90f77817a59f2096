"""Staging takes the modules that the package's build compiled, but only where they are right."""

import importlib.util
import marshal
import zipfile

import pytest

from deploy import installing
from vkgate.deploy import bundle


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A package of two modules, precompiled in one place and then moved."""

    def move_to(folder):
        monkeypatch.setattr(bundle, "PACKAGE", folder / "vkgate")
        monkeypatch.setattr(bundle, "PRECOMPILED", folder / "vkgate/precompiled.bin")

    (entry := tmp_path / "built/vkgate/runtime/entry").mkdir(parents=True)
    (entry / "importer.py").write_text("")
    (entry / "last.py").write_text("def answer():\n    return 1\n")
    move_to(tmp_path / "built")
    bundle.precompile()
    move_to((tmp_path / "built").rename(tmp_path / "installed"))
    return tmp_path / "installed/vkgate"


@pytest.fixture
def staged(package, monkeypatch):
    """Returns the bundle's function, and the names of the files that had to be compiled."""

    def stage():
        compiled, real = [], bundle._compile
        monkeypatch.setattr(
            bundle, "_compile", lambda path, text: compiled.append(path.name) or real(path, text)
        )
        data = bundle.build(bundle.sources())
        _, start = marshal.loads(data)[1]["vkgate.runtime.entry.last"]
        exec(marshal.loads(data[start:]), names := {})
        return names["answer"], compiled

    return stage


def test_the_code_is_reused_and_names_the_installed_file(package, staged):
    answer, compiled = staged()
    assert (answer(), compiled) == (1, [])
    assert answer.__code__.co_filename == str(package / "runtime/entry/last.py")
    assert b"built" not in bundle.PRECOMPILED.read_bytes()


def test_an_edited_module_is_compiled(package, staged):
    (package / "runtime/entry/last.py").write_text("def answer():\n    return 2\n")
    answer, compiled = staged()
    assert (answer(), compiled) == (2, ["last.py"])


def test_a_second_build_compiles_only_what_has_changed(package, staged, monkeypatch):
    (package / "runtime/entry/last.py").write_text("def answer():\n    return 2\n")
    rebuilt, real = [], bundle._compile
    monkeypatch.setattr(bundle, "_compile", lambda path, text: rebuilt.append(path.name) or real(path, text))
    bundle.precompile()
    answer, compiled = staged()
    assert (rebuilt, answer(), compiled) == (["last.py"], 2, [])


@pytest.mark.parametrize("trouble", ["missing", "cut", "another Python"])
def test_code_that_cannot_be_trusted_is_ignored(staged, monkeypatch, trouble):
    if trouble == "missing":
        bundle.PRECOMPILED.unlink()
    elif trouble == "cut":
        bundle.PRECOMPILED.write_bytes(bundle.PRECOMPILED.read_bytes()[:-9])
    else:
        monkeypatch.setattr(importlib.util, "MAGIC_NUMBER", b"\0\0\r\n")
    answer, compiled = staged()
    assert (answer(), compiled) == (1, ["importer.py", "last.py"])


def test_a_wheel_holds_it():
    with zipfile.ZipFile(installing.wheel(installing.SUPPORTED[0].version)) as files:
        assert "vkgate/generated/precompiled.bin" in files.namelist()
