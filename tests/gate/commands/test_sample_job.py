"""The GitHub job that the manual offers."""

import re

import yaml

from harness import paths


def test_the_job_may_upload_sarif_in_a_private_repository():
    page = (paths.TESTS.parent / "docs" / "ci.md").read_text(encoding="utf-8")
    (job,) = [block for block in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL) if "upload-sarif" in block]
    needed = {"actions": "read", "contents": "read", "security-events": "write"}
    assert yaml.safe_load(job)["permissions"] == needed
