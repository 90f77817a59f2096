"""Installs the package outside the checkout, and does with it what a user would."""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness.drivers import driver_environment
from harness.layers import VKGATE, read_log
from runtime.entry.support import UNDECLARED, User, program, pythons
from tools import wheels
from vkgate import __version__
from vkgate.gate.commands.demo.show import BUGS

SUPPORTED = [python for python in pythons() if "{}.{}".format(*python.version) in wheels.VERSIONS]
_PLUGIN = """
import decimal, json, os, yaml
if not (child := os.fork()):
    os._exit(0)
os.waitpid(child, 0)
"""
_products = tempfile.TemporaryDirectory(prefix="vkgate-dist-")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@functools.cache
def sdist():
    return wheels.sdist(Path(_products.name))


@functools.cache
def wheel(version):
    """As `make wheel` builds it, once in a run. Any build of that version of Python can install it."""
    builder = wheels.find_python("{}.{}".format(*version))
    return wheels.manylinux(sdist(), builder, Path(_products.name))


def without_compiler(folder):
    """Variables whose PATH has only `uname`, which installers may ask."""
    (folder := folder / "bare path").mkdir(exist_ok=True)
    if not (folder / "uname").exists():
        (folder / "uname").symlink_to(shutil.which("uname"))
    return {name: value for name, value in os.environ.items() if name != "CC"} | {"PATH": str(folder)}


def with_pip(python, package, folder, **options):
    """Returns the installed command."""
    run(python.executable, "-m", "venv", "--without-pip", venv := folder / "a venv")
    pip = sys.executable, "-m", "pip", "--python", venv / "bin/python"
    run(*pip, "install", "--no-compile", package, **options)
    return venv / "bin/vkgate"


def git_url(folder):
    source = wheels.copy_sources(folder / "repository")
    settings = "-c commit.gpgsign=false -c user.name=test -c user.email=test@localhost".split()
    for words in ("init", "add .", "commit --message source"):
        run("git", *settings, *words.split(), cwd=source)
    return f"git+{source.as_uri()}"


def check_main_job(command, home):
    user = User(home, vkgate=[command])
    user.variables["PATH"] = without_compiler(home)["PATH"]
    assert user.vkgate("--version").stdout == f"vkgate {__version__}\n"
    user.vkgate("doctor")
    assert user.vkgate("demo", **driver_environment("lavapipe")).stdout.count("caught: ") == len(BUGS)
    user.vkgate("run", "--", program("plain"), "correct")
    assert UNDECLARED in user.vkgate("run", "--", program("plain"), "faulty", status=1).stderr
    for name in ("renderer", "encoder"):
        run("cc", "-g", wheels.PROJECT / f"examples/two_processes/{name}.c", "-o", home / name, "-lvulkan")
    for arguments, status in ([], 0), (["bug"], 1):
        user.vkgate(
            "run", "--all", "--", "./renderer", *arguments, status=status, **driver_environment("lavapipe")
        )


def check_as_guest(command, python, home):
    """Each version of Python has its own ways with threads, stacks and forks."""
    user = User(home, vkgate=[command])
    user.vkgate("install")
    (home / "plugin.py").write_text(_PLUGIN)

    def misuses(*command, **variables):
        user.log.unlink(missing_ok=True)
        user.run(*command, VK_INSTANCE_LAYERS=VKGATE, VKGATE_LOG=user.log, **variables)
        assert not read_log(user.log, "fault")
        assert read_log(user.log, "start")[0]["python"].startswith("{}.{}.".format(*python.version))
        return [violation["id"] for violation in read_log(user.log, "violation")].count(UNDECLARED)

    assert misuses(program("untouched"), "process", VKGATE_PLUGINS="plugin.py") == 1
    assert misuses(program("lifetimes"), "fork_while_threads_call") == 60
    assert misuses(program("plain", "-fsanitize=address"), "faulty") == 1
    for scenario in ("small_stacks", "fibers", "thread_destructors"):
        assert misuses(program("threads"), scenario, VKGATE_DUPLICATE_MESSAGE_LIMIT=0) == 16
    script = f"import ctypes; ctypes.CDLL({str(program('plain', shared=True))!r}).faulty()"
    for host in {python.executable, SUPPORTED[0].executable, SUPPORTED[-1].executable}:
        assert misuses(host, "-c", script) == 1
