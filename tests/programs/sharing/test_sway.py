"""Sway's Vulkan renderer on a real kernel, with a client that draws into dma-bufs."""

import pytest

from programs.sharing import runs
from programs.sharing.roots import program_roots
from programs.sharing.runs import BARE, DEFAULT, EVERY_MODE

pytestmark = pytest.mark.runs_in("guest", "backports", roots=program_roots)

# For a screenshot, wlroots' vulkan_read_pixels copies from the screen's dma-buf without acquiring it.
FINDINGS = {("VKGATE-not-acquired", "sway")}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    return runs.OncePerMode(runs.sway, tmp_path_factory)


def test_alone_it_shows_the_client_s_gradient(outcomes):
    bare = outcomes[BARE]
    assert (bare.output, bare.status) == ("client: 0\n", 0), bare.errors
    assert len(set(bare.picture)) > 100


@pytest.mark.parametrize(("options", "status"), [(DEFAULT, 0), (EVERY_MODE, 1)], ids=["default", "all"])
def test_it_shows_the_same_and_gets_its_known_findings(outcomes, options, status):
    bare, gated = outcomes[BARE], outcomes[options]
    assert (gated.output, gated.findings, gated.status) == (bare.output, FINDINGS, status), gated.errors
    assert gated.picture_digest == bare.picture_digest
    imported = {
        handle["handle_type"] for handle in gated.records("handle") if handle["operation"] == "import"
    }
    assert "VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT" in imported
