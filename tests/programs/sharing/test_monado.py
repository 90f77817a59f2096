"""Monado's compositor and hello_xr, which share their images and, if the driver can, a timeline."""

import re

import pytest

from programs.sharing import runs
from programs.sharing.monado_session import CLEAR_COLOUR, FEWEST_FRAMES
from programs.sharing.roots import KHRONOS_FOLDER, program_roots
from programs.sharing.runs import BARE, DEFAULT, EVERY_MODE

pytestmark = pytest.mark.runs_in("chroot", "stable", roots=program_roots)

# The compositor samples its clients' images, and never acquires them.
FINDINGS = {("VKGATE-not-acquired", "monado-service")}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    return runs.OncePerMode(runs.monado, tmp_path_factory)


def test_alone_it_shows_the_client_s_cubes(outcomes):
    bare = outcomes[BARE]
    assert bare.output == "client: 0\nservice: 0\n", bare.errors
    assert CLEAR_COLOUR in bare.picture and bytes((0, 255, 0)) in bare.picture


@pytest.mark.parametrize(("options", "status"), [(DEFAULT, 0), (EVERY_MODE, 1)], ids=["default", "all"])
def test_it_shows_the_same_and_gets_its_known_findings(outcomes, options, status):
    bare, gated = outcomes[BARE], outcomes[options]
    assert (gated.output, gated.findings, gated.status) == (bare.output, FINDINGS, status), gated.errors
    assert gated.picture_digest == bare.picture_digest


@pytest.mark.parametrize("options", [DEFAULT, EVERY_MODE], ids=["default", "all"])
def test_the_summary_counts_its_hand_overs(outcomes, options):
    errors = outcomes[options].errors
    judged, total = map(int, re.search(r"vkgate: judged (\d+) of (\d+) hand-overs", errors).groups())
    assert total >= judged >= FEWEST_FRAMES, errors


def test_with_emulated_semaphores_it_hands_frames_over_by_a_timeline(outcomes):
    def frames(options):
        """By the names that its own log gives the client's messages."""
        errors = outcomes[options].errors
        return [
            errors.count(f"Dispatching compositor_layer_sync{way}\n") >= FEWEST_FRAMES
            for way in ("", "_with_semaphore")
        ]

    assert (frames(BARE), frames(DEFAULT), frames(EVERY_MODE)) == (
        [True, False],
        [True, False],
        [False, True],
    )


def test_the_khronos_layer_is_silent_on_its_timeline_path(tmp_path):
    gated = runs.monado(tmp_path, ("--emulate-semaphores", "--khronos"), VK_ADD_LAYER_PATH=KHRONOS_FOLDER)
    assert (gated.findings, gated.status) == (FINDINGS, 0), gated.errors
    assert "compositor_layer_sync_with_semaphore" in gated.errors
