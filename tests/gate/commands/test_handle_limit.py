"""The gate counts every export and import, whether or not its log has their records."""

import json
import sys
from importlib import resources
from pathlib import Path

import jsonschema
import pytest

from harness import paths

SHARES_OFTEN = """import os, shutil
from harness import Gpu
with Gpu("lavapipe") as gpu:
    exporter = gpu.allocate(export=1)
    for _ in range(600):
        gpu.free(gpu.import_fd(gpu.export_fd(exporter)))
shutil.copy(os.environ["VKGATE_LOG"], "seen.jsonl")
"""
COUNTED = "saw 600 exports, 600 imports (600 with a known exporter)"


@pytest.mark.parametrize(
    ("options", "settings", "logged"),
    [
        ([], "{}", 1000),
        (["--html", "report.html"], "{}", 1200),
        (["--log", "kept.jsonl"], "{}", 1200),
        (["--log", "kept.jsonl"], "{handle_record_limit: 20}", 20),
    ],
)
def test_records_are_left_out_only_where_nobody_wants_them(run, monkeypatch, options, settings, logged):
    monkeypatch.setenv("PYTHONPATH", str(paths.TESTS))
    Path("vkgate.yaml").write_text(f"settings: {settings}\nrequire: {{exports: 600, imports: 600}}")
    Path("share.py").write_text(SHARES_OFTEN)
    status, _, err = run(*options, "--", sys.executable, "share.py")
    assert status == 0 and COUNTED in err
    records = list(map(json.loads, Path("seen.jsonl").read_text().splitlines()))
    assert sum(record["type"] == "handle" for record in records) == logged
    jsonschema.validate(records[-1], json.loads((resources.files("vkgate.log") / "schema.json").read_text()))
