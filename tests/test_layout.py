"""The source stays in folders that can be taken in at a glance."""

import os

from harness.manual import ROOT

MOST_FILES = 20
_NOT_SOURCE = {"__pycache__", "build", "dist", "generated"}


def crowded(root):
    found = {}
    for folder, children, files in os.walk(root):
        children[:] = [name for name in children if name not in _NOT_SOURCE and not name.startswith(".")]
        if len(files) > MOST_FILES:
            found[os.path.relpath(folder, root)] = len(files)
    return found


def test_no_folder_has_more_than_twenty_files():
    assert crowded(ROOT) == {}, "give some of them a folder of their own"


def test_a_crowded_folder_is_found(tmp_path):
    for folder, count in (("full", 20), ("full/over", 21), ("generated", 21)):
        (tmp_path / folder).mkdir()
        for number in range(count):
            (tmp_path / folder / str(number)).touch()
    assert crowded(tmp_path) == {"full/over": 21}
