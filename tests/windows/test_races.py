"""Races between two processes, each beside its valid twin. programs/races.c explains the words."""

import pytest

from windows import wine

pytestmark = pytest.mark.usefixtures("installed")

MISTAKES = [
    ("handle", "host", "no_wait"),
    ("handle", "binary", "no_wait"),
    ("name", "binary", "no_wait"),
    ("kmt", "binary", "no_wait"),
    ("handle", "timeline", "old_value"),
    ("handle", "d3d12_fence", "old_value"),
    ("name", "d3d12_fence", "no_wait"),
    ("texture", "keyed_mutex", "no_wait"),
    ("texture_kmt", "nv_keyed_mutex", "no_wait"),
    ("texture", "keyed_mutex", "no_mutex"),
]


@pytest.fixture
def run(program):
    def run(shared_by, ordered_by, mistake):
        variables = {"SHARED_BY": shared_by, "ORDERED_BY": ordered_by, "MISTAKE": mistake}
        variables["VKGATE_MESSAGE_ID_FILTER"] = "VUID-vkDestroyDevice-device-05137"
        return wine.validated(program("races"), "parent", **variables)

    return run


@pytest.mark.parametrize(("shared_by", "ordered_by", "mistake"), MISTAKES)
def test_a_race_and_its_twin(run, shared_by, ordered_by, mistake):
    run(shared_by, ordered_by, "none").reports()
    finished = run(shared_by, ordered_by, mistake)
    (race,) = finished.reports("VKGATE-race")
    parent, child = (start["pid"] for start in finished.records("start"))
    gave_nothing_to_wait_for = ordered_by == "host" or mistake == "no_mutex"
    assert race["pid"] == (parent if gave_nothing_to_wait_for else child)


@pytest.mark.parametrize("mistake", ["none", "no_wait"])
def test_a_texture_of_direct3d_s_is_not_judged(run, mistake):
    """Direct3D may see a release and pass it on, and two processes cannot tell that they have one texture."""
    run("strangers_texture", "keyed_mutex", mistake).reports()
