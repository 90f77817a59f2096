"""The interposer's table of calls, against Khronos' headers and against Python's readers."""

import functools
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from harness import compile_c, paths, run_child

NATIVE = paths.TESTS.parent / "layer/native/interposer"
HEADERS = "GL/gl.h GL/glext.h GL/glx.h GL/glxext.h EGL/egl.h EGL/eglext.h GLES2/gl2ext.h GLES3/gl32.h"
PRINT_TABLE = """
#include <stdio.h>
#include "calls.c"
int main(void) {
    for (const Watched *it = watched; it->name; it++) {
        int is_followed = it->role <= CREATES_EGL_SYNC || it->role == DESTROYS_CONTEXT ||
                          it->role == FOLLOWS || it->role >= DRAWS;
        int may_only_tell = it->role >= TELLS_HOST && it->role <= SWAPS && !it->operands[0].kind;
        printf("%s %d %d %d\\n", it->name, it->arguments, is_followed, may_only_tell);
    }
    for (int i = 0; i < QUESTIONS; i++) fprintf(stderr, "%s\\n", questions[i]);
}
"""
# What a name has in it if its call could tell a host that work is over, or order work.
MAY_TELL = (
    "Finish|Wait|Fence|Signal|Sync|Poll|Test|Swap|Present|PostSub|Mutex|Read.?Pixels|Map(Named|Object)?Buffer|MapTexture"
    "|Get.*(Tex.*Image|SubData|QueryObject|Occlusion|Data(AMD|INTEL)|Semaphore)"
)
TELL_NOTHING = (
    r"gl(Is|Gen|Create|Delete).*"
    r"|gl(Finish|Test)Fence.*|glGetFenceivNV|egl(ClientWaitSync|DestroySync|GetSyncAttrib)NV"  # their fence has
    r"|egl(Client|Un)?[sS]ignalSync.*|eglCreateStreamSyncNV|glImportSyncEXT|glMulticastWaitSyncNV"  # not GL's work
    r"|eglWaitNative|glXWaitX|glX.*(Video|Channel|SyncValues|For[MS][sb]c).*"  # the window system's
    r"|.*Swap(Interval|Group|Barrier|Policy).*|glXDelayBeforeSwapNV|eglPresentationTimeANDROID"
    r"|glGetSemaphoreParameterivNV"
)


class Row(NamedTuple):
    arguments: int
    reaches_python: int
    may_only_tell: int


@functools.cache
def printed():
    stamp = [path.stat().st_mtime for path in NATIVE.glob("*calls.[ch]")]
    program = compile_c(f"{PRINT_TABLE}/* {stamp} */", f"-I{NATIVE}")
    return subprocess.run([program], capture_output=True, text=True, check=True)


def table():
    rows = [line.split() for line in printed().stdout.splitlines()]
    assert len({name for name, *_ in rows}) == len(rows)
    return {name: Row(*map(int, numbers)) for name, *numbers in rows}


@functools.cache
def prototypes():
    text = "".join(Path("/usr/include", header).read_text() for header in HEADERS.split())
    return {name: given.split(",") for name, given in re.findall(r"\b(e?gl[A-Z]\w+) ?\(([^()]*)\)\s*;", text)}


def test_every_argument_is_passed_on():
    known = {name: row for name, row in table().items() if name in prototypes()}
    assert len(known) > 250
    for name, row in known.items():
        reals = [it for it in prototypes()[name] if re.search("float|double|clamp", it) and "*" not in it]
        count = len(prototypes()[name]) - len(reals)
        assert len(reals) <= 1 and row.arguments == (count if count > 6 else 0), name


def test_no_name_is_misspelt():
    unknown = [name for name in table() if re.match("e?gl", name) and name not in prototypes()]
    assert [name for name in unknown if not name.endswith("ANGLE")] == []


def test_whatever_may_tell_a_host_of_finished_work_is_caught():
    left = {name for name in prototypes() if re.search(MAY_TELL, name)} - table().keys()
    assert sorted(name for name in left if not re.fullmatch(TELL_NOTHING, name)) == []


def print_readers(*names):
    import sys
    import types

    from vkxml.no_bridge import NoBridge

    sys.modules["_vkgate_bridge"] = types.SimpleNamespace(ffi=NoBridge(), lib=NoBridge())
    from vkgate.runtime.interop.commands import classes_for

    print(*(classes_for(name)[0].__base__.__name__ for name in names))


def test_python_has_a_reader_for_each_call_that_needs_one():
    rows = {name: row for name, row in table().items() if row.reaches_python}
    readers = dict(
        zip(
            rows,
            run_child(print_readers, *rows, cwd=paths.TESTS.parent, check=False).stdout.split(),
            strict=True,
        )
    )
    assert [
        name for name, row in rows.items() if readers[name] == "MayTellHost" and not row.may_only_tell
    ] == []
    others = {readers[name] for name, row in rows.items() if row.may_only_tell}
    assert others == {"MayTellHost", "ReadBuffer", "ReadPixels", "ReadTexture"}  # under a vendor's name


def test_each_question_to_gl_is_prepared():
    """eglGetProcAddress would clear EGL's error."""
    folder = paths.TESTS.parent / "layer/vkgate/runtime/interop"
    text = "".join(path.read_text() for path in folder.rglob("*.py"))
    asked = re.findall(r'\.(?:ask|integer|is_true|_uuid|_note_tiling)\(\s*"(gl\w+)"', text)
    assert set(asked) == set(printed().stderr.split())
