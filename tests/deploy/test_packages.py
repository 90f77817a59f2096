"""The package works outside the checkout. These tests build it twice; matrix/ has every Python and installer."""

import email
import json
import runpy
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

import pytest

from deploy import installing
from deploy.installing import SUPPORTED
from tools import wheels
from vkgate import __version__, cli
from vkgate.deploy import SetupError, linux, manifest


def test_a_wheel(from_wheel, tmp_path):
    installing.check_main_job(from_wheel, tmp_path)
    installing.check_as_guest(from_wheel, SUPPORTED[0], tmp_path)


def test_a_git_url(tmp_path):
    command = installing.with_pip(SUPPORTED[-1], installing.git_url(tmp_path), tmp_path)
    (tmp_path / "repository").rename(tmp_path / "gone")
    installing.check_main_job(command, tmp_path / "home")
    installing.check_as_guest(command, SUPPORTED[-1], tmp_path / "home")


def test_the_wheels_tag_and_metadata():
    wheel = installing.wheel(SUPPORTED[0].version)
    assert wheel.name.startswith(f"vkgate-{__version__}-cp3") and "manylinux_2_17_" in wheel.name
    with zipfile.ZipFile(wheel) as files:
        metadata = email.message_from_bytes(files.read(f"vkgate-{__version__}.dist-info/METADATA"))
        libraries = {name for name in files.namelist() if ".so" in name}
    assert libraries == {f"vkgate/generated/{name}.so" for name in ("shim", "bridge", "interposer")}
    assert set(metadata["Requires-Python"].split(",")) == {">=3.10", "!=3.14.0", "<3.16"}
    classified = [text.rpartition(" ")[2] for text in metadata.get_all("Classifier") if ":: 3." in text]
    assert classified == wheels.VERSIONS


def test_the_sdist_holds_no_product():
    with tarfile.open(installing.sdist()) as files:
        assert not [
            name for name in files.getnames() if "/generated" in name or name.endswith((".so", ".pyc"))
        ]


def test_the_manifest_has_the_version():
    layer = json.loads(manifest.text(Path("library")))["layer"]
    packed = int(layer["implementation_version"])  # as VK_MAKE_API_VERSION does it
    assert f"{packed >> 22}.{packed >> 12 & 0x3FF}.{packed & 0xFFF}" == __version__
    assert layer["description"].startswith(f"vkgate {__version__}:")


def pretend(monkeypatch, **variables):
    real = sysconfig.get_config_var
    monkeypatch.setattr(sysconfig, "get_config_var", lambda name: variables.get(name, real(name)))


@pytest.mark.parametrize(
    ("prefix", "package"), [("/usr", "libpython3.99"), ("/opt/static", "libpython3-dev")]
)
def test_a_python_without_a_shared_library(monkeypatch, capsys, prefix, package):
    pretend(monkeypatch, LDVERSION="3.99")
    monkeypatch.setattr(sys, "base_prefix", prefix)
    assert cli.main(["install"]) == 3
    said = capsys.readouterr().err
    assert "libpython3.99.so is not in" in said and f" {package})" in said and "--enable-shared" in said


def test_a_conda_python_without_a_shared_library(monkeypatch, capsys, tmp_path):
    pretend(monkeypatch, LDVERSION="3.99")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    (tmp_path / "conda-meta").mkdir()
    assert cli.main(["install"]) == 3
    assert "conda install libpython)" in capsys.readouterr().err


def test_a_free_threaded_python_is_refused(monkeypatch):
    pretend(monkeypatch, Py_GIL_DISABLED=1)
    with pytest.raises(SetupError, match=r"free-threaded.*ordinary build"):
        linux.find_libpython()
    with pytest.raises(SystemExit, match=r"free-threaded.*ordinary build"):
        runpy.run_path(str(wheels.PROJECT / "setup.py"))
