"""A shader's read of an image from another process, on the test driver."""

import pytest

from harness.shaders import spirv_file
from runtime.checks.shaders.scenes import FETCHES, NOT_ACQUIRED
from windows import wine

pytestmark = pytest.mark.usefixtures("installed")


@pytest.mark.parametrize(
    ("child", "ids"), [("child_acquires", []), ("child_does_not_acquire", [NOT_ACQUIRED])]
)
def test_sampling_needs_an_acquire(program, child, ids):
    variables = {
        "SAMPLING_SHADER": spirv_file(FETCHES),
        "VKGATE_MESSAGE_ID_FILTER": "VUID-vkDestroyDevice-device-05137",
    }
    found = wine.validated(program("sampling"), "frame_for", child, **variables).reports(*ids)
    assert [record["function"] for record in found] == ["vkCmdDispatch"] * len(ids)
