"""A copy of the working tree, built for the roots' Python, with all done that would be slow under QEMU."""

import contextlib
import os
import shutil
from pathlib import Path

from harness.paths import BUILD, TESTS
from kernel.machine import chroot
from kernel.machine.commands import locked, output_of

FOLDER = BUILD / "kernel"

_PREPARE = """
make --old-file=.venv/installed BIN=/usr/bin build
python3 -m compileall -q layer tests/harness tests/kernel/machine
python3 -c 'from kernel import programs; from vkgate.deploy.stage import stage; stage(); programs.build_all()'
python3 -c 'from programs.sharing import runs; runs.build_all()'
# This compiles the tests' asserts.
python3 -m pytest --collect-only -q -p no:cacheprovider tests/kernel tests/programs/sharing
mkdir -p build/triggered
"""


def _sources():
    """Committed or not, but without what git ignores."""
    listing = output_of(
        "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=TESTS.parent
    )
    return sorted({name for name in listing.split("\0") if (TESTS.parent / name).is_file()})


def _update(tree, root):
    """Only a changed file gets a new time, which is what `make` goes by. It would not notice a removed one."""
    names, record = _sources(), FOLDER / "contents"
    contents = {str(root), *names}
    if not record.exists() or not set(os.fsdecode(record.read_bytes()).split("\0")) <= contents:
        shutil.rmtree(tree, ignore_errors=True)
    record.write_bytes(os.fsencode("\0".join(contents)))
    for name in names:
        source, copy = Path(TESTS.parent, name), tree / name
        if not copy.exists() or copy.read_bytes() != source.read_bytes():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, copy)


@contextlib.contextmanager
def prepared(root):
    """Yields the copy. A second run in this checkout waits until the block ends."""
    with locked(FOLDER / "lock"):
        _update(tree := FOLDER / "tree", root)
        chroot.run(root, _PREPARE, tree)
        yield tree
