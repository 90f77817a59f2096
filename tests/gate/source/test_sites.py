"""Symbolising stacks, and choosing the frame to blame."""

import shutil
import subprocess
from pathlib import Path

import pytest

from gate.records import at, log, native, violation
from harness import compile_c
from vkgate.gate.source import symbols
from vkgate.gate.source.frames import Frame, plain_function

SOURCE = (Path(__file__).parents[1] / "programs/inlined.c").read_text()


def return_offset(module, windows=False):
    """Where `vulkan` returns to, by the disassembler's account."""
    objdump = "x86_64-w64-mingw32-objdump" if windows else "objdump"
    listing = subprocess.check_output([objdump, "-dpC", "--no-show-raw-insn", module], text=True).splitlines()
    call = next(n for n, line in enumerate(listing) if "call" in line and "<vulkan" in line)
    base = next((int(line.split()[1], 16) for line in listing if line.startswith("ImageBase")), 0)
    return int(listing[call + 1].partition(":")[0], 16) - base


@pytest.fixture(params=["llvm-addr2line", "addr2line"])
def symbolise(request):
    tool = shutil.which(request.param)
    assert tool, f"{request.param} is missing; install the Debian packages llvm and binutils"

    def frames(module, offset):
        found = symbols.symbolise(str(module), [offset], [tool])[offset]
        return [(frame.function, frame.line) for frame in found]

    return frames


@pytest.mark.parametrize(("flag", "windows"), [("-pie", False), ("-no-pie", False), ("-O2", True)])
def test_the_calling_line_and_what_it_was_inlined_into(symbolise, flag, windows):
    module = compile_c(SOURCE, "-O2", flag, windows=windows)
    assert symbolise(module, return_offset(module, windows)) == [("inlined", 4), ("hidden", 8)]


def test_an_inlined_cpp_function_never_gets_its_hosts_name(symbolise):
    Path("app.cpp").write_text(SOURCE)
    subprocess.run(["g++", "-g", "-O2", "app.cpp", "-o", "app"], check=True)
    assert symbolise("app", return_offset("app"))[0] in [("inlined", 4), ("", 4)]


def test_less_information_gives_less_but_never_a_wrong_name(symbolise):
    module = shutil.copy(compile_c(SOURCE, shared=True), "libapp.so")
    offset = return_offset(module)
    subprocess.run(["strip", "--strip-debug", module], check=True)
    assert symbolise(module, offset) == [("hidden", 0)]
    subprocess.run(["strip", module], check=True)
    assert symbolise(module, offset) == [("", 0)]


def test_without_a_tool_the_site_is_module_and_offset(report, monkeypatch):
    module = compile_c(SOURCE, name="app")
    monkeypatch.setenv("PATH", "")
    out = report(log(violation(native(module, 0x1234)))).out
    assert "at app+0x1234\n" in out
    assert "addr2line on PATH" in out


def test_split_dwarf_gets_its_lines_or_the_advice_that_helps(report, monkeypatch, project):
    Path("app.c").write_text(SOURCE)
    subprocess.run(["gcc", "-g", "-gsplit-dwarf", "app.c", "-o", "app"], check=True)
    logged = log(violation(native(project / "app", return_offset("app"))))
    assert "at app.c:4 in inlined" in report(logged).out
    monkeypatch.setattr(symbols, "TOOLS", ("addr2line",))
    out = report(logged).out
    assert "at app.c:4" in out or "it has split DWARF, so put llvm-addr2line on PATH" in out
    assert "with -g" not in out
    subprocess.run(["gcc", "app.c", "-o", "app"], check=True)
    assert "app has no source lines: build with -g." in report(logged).out


@pytest.mark.parametrize("content", [b"", b"MZ", b"\x7fELF\2\1" + b"\xff" * 99, b"text"])
def test_a_damaged_module_falls_back_too(report, content):
    Path("app").write_bytes(content)
    assert "at app+0x10\n" in report(log(violation(native("app", 0x10)))).out


LOADER, FFI = native("/usr/lib/libvulkan.so.1"), native("/opt/py/libffi.so.8")


@pytest.mark.parametrize(
    ("stack", "site"),
    [
        ([native("/opt/libVkLayer_x.so"), LOADER, native("/opt/app")], "app+0x1000"),
        ([native("C:\\app\\vulkan-1.dll"), native("C:\\app\\game.exe")], "game.exe+0x1000"),
        ([native("/usr/lib/libavutil.so"), native("/home/me/app")], "app+0x1000"),
        ([LOADER, native("/usr/lib/libavutil.so"), native("/usr/bin/ffmpeg")], "libavutil.so+0x1000"),
        ([at("/v/site-packages/vulkan.py"), at("test.py", 7), LOADER, FFI], "test.py:7 in main"),
        ([at("test.py"), native("/home/me/engine.so"), FFI], "engine.so+0x1000"),
        ([at("game.py"), FFI, native("/opt/libpython3.11.so.1.0"), native("/opt/host")], "game.py:1 in main"),
        ([at("/sdk/vulkan_funcs.hpp"), at("/ci/app.cpp", 3)], "/ci/app.cpp:3 in main"),
        ([native("", 0x7F001234)], "app"),
        ([native("/opt/libVkLayer_x.so")], "app"),
    ],
)
def test_the_site_is_the_first_frame_of_the_users(report, stack, site):
    assert report(log(violation(*stack))).out.partition("\n")[0].endswith(f" at {site}")


def test_only_files_of_the_checkout_are_quoted(report, project):
    project.with_name("private").write_text("secret")
    Path("link").symlink_to("../private")
    for name in (project.with_name("private"), "../private", "link"):
        assert "secret" not in report(log(violation(at(name)))).out


@pytest.mark.parametrize(
    ("symbol", "plain"),
    [
        ("share.constprop.0", "share"),
        ("void gfx::Pool<std::pair<int, int> >::get<int>(char const*) const [clone .cold]", "gfx::Pool::get"),
        ("gfx::share(int) (.isra.0)", "gfx::share"),
        ("(anonymous namespace)::share[abi:cxx11](void (*)(int))", "share"),
        ("main::{lambda(int)#2}::operator()(int) const", "main::lambda::operator"),
        ("main::'lambda0'(int)::operator()(int) const", "main::lambda::operator"),
        ("gfx::operator<<(Log&, int)", "gfx::operator"),
        ("app::share::h0123456789abcdef", "app::share"),
        ("<app::Pool as core::ops::Drop>::drop", "app::Pool::drop"),
    ],
)
def test_function_names_lose_what_compilers_vary(symbol, plain):
    assert plain_function(symbol) == plain


@pytest.mark.parametrize(
    ("module", "name"),
    [("/a/libx.so.1.2", "libx.so"), ("x.cpython-311-x86_64.so", "x.so"), ("t-0123456789abcdef", "t")],
)
def test_module_names_lose_their_versions(module, name):
    assert Frame(module).module_name == name
