"""A program that runs without the interposer runs the same with it."""

import functools
import os
import re
import shutil
import subprocess

import pytest

from harness import compile_c
from interop.cases import watched
from interop.sharing import PROGRAMS, large_tls, libegl
from vkgate.deploy import interposer

SMALLEST_STACK = os.sysconf("SC_THREAD_STACK_MIN")


@functools.cache
def bystander(*flags):
    return compile_c(PROGRAMS / "bystander.c", *flags, "-ldl")


def runs_alike(*command, status=0, **variables):
    """Returns the output."""
    assert shutil.which(command[0]), f"{command[0]} is missing; run tools/system-packages test"
    base = os.environ | variables
    outcomes = []
    for environment in base, base | watched(base=base):
        done = subprocess.run(
            list(map(str, command)), env=environment, capture_output=True, text=True, timeout=120
        )
        outcomes.append((done.returncode, done.stdout, re.sub(r"==\d+==|0x\w+", "", done.stderr)))
    assert outcomes[1] == outcomes[0]
    assert outcomes[0][0] == status, outcomes[0]
    return "".join(outcomes[0][1:])


def test_rustc(tmp_path):
    (tmp_path / "it.rs").write_text("pub fn double(n: u32) -> u32 { n * 2 }")
    runs_alike("rustc", "--crate-type=lib", "--emit=metadata", "--out-dir", tmp_path, tmp_path / "it.rs")


def test_jemalloc_linked_and_preloaded():
    linked = bystander("-Wl,--no-as-needed", "-l:libjemalloc.so.2")
    assert runs_alike(linked, "threads", 65536) == "0\n"
    assert runs_alike(bystander(), "next", "mallctl", LD_PRELOAD="libjemalloc.so.2") == "libjemalloc.so.2\n"


@pytest.mark.parametrize("sanitizer", ["address", "address -static-libasan", "leak", "thread", "undefined"])
def test_sanitizers(sanitizer):
    program = bystander(*f"-fsanitize={sanitizer}".split())
    assert runs_alike("setarch", "-R", program, "open", "libEGL.so.1") == "opened\n"
    assert runs_alike("setarch", "-R", program, "threads", 65536) == "0\n"


def test_address_sanitizer_still_finds_a_leak():
    assert "24 byte(s) leaked" in runs_alike(bystander("-fsanitize=address"), "leak", status=1)


def test_valgrind_finds_no_more():
    options = "-q", "--error-exitcode=9", "--leak-check=full"
    assert runs_alike("valgrind", *options, bystander(), "open", libegl()) == "opened\n"


def test_large_initial_exec_tls():
    assert runs_alike(bystander(*large_tls()), "threads", 1 << 20) == "0\n"


def test_the_smallest_stack():
    assert runs_alike(bystander(), "threads", SMALLEST_STACK) == "0\n"


def test_another_c_library(tmp_path):
    (tmp_path / "it.c").write_text('int puts(const char *); int main(void) { puts("musl"); }')
    runs_alike("musl-gcc", tmp_path / "it.c", "-o", tmp_path / "it")
    assert runs_alike(tmp_path / "it") == "musl\n"


def test_dlopen_searches_the_callers_runpath():
    program = bystander(f"-Wl,--enable-new-dtags,-rpath,{libegl().parent}")
    assert runs_alike(program, "open", libegl().name) == "opened\n"


@pytest.mark.parametrize("name", ["dlopen", "dlsym", "malloc", "__cxa_atexit"])
def test_the_next_definition_is_libcs(name):
    assert runs_alike(bystander(), "next", name).startswith(("libc.so", "libdl.so"))


def test_errno_and_dlerror_stay():
    assert runs_alike(bystander(), "error").startswith("No such file or directory; libabsent.so")


def test_a_library_is_loaded_more_often_than_there_are_stubs():
    assert runs_alike(bystander(), "reload", libegl(), 1500) == ""


def test_a_cleared_environment_stays_clear():
    assert runs_alike("env", "-i", "A=1", "/usr/bin/env") == "A=1\n"


@pytest.mark.parametrize(("glibc", "options"), [("2.31", "verify_asan_link_order=0:a=1"), ("2.34", None)])
def test_address_sanitizer_is_told_where_the_interposer_starts_late(monkeypatch, tmp_path, glibc, options):
    monkeypatch.setattr(os, "confstr", lambda name: f"glibc {glibc}")
    assert interposer.environment(tmp_path, ["gl"], {"ASAN_OPTIONS": "a=1"}).get("ASAN_OPTIONS") == options
