"""Debian 13's ffmpeg 7.1, whose Vulkan filters the host's 5.1 lacks."""

import pytest

from programs.recipes import STEADY_HEAP
from programs.sharing import runs
from programs.sharing.roots import program_roots
from programs.sharing.runs import BARE, DEFAULT, EVERY_MODE

pytestmark = pytest.mark.runs_in("chroot", "stable", roots=program_roots)

COMMAND = (
    "ffmpeg -nostdin -init_hw_device vulkan=vk:0 -filter_hw_device vk -f lavfi -i testsrc=s=320x240 "
    "-frames:v 5 -vf format=rgba,hwupload,hflip_vulkan,hwdownload,format=rgba -f framemd5 -"
).split()
# A barrier from its own queue family to IGNORED, which is only a warning.
FINDINGS = {("VUID-VkImageMemoryBarrier2-image-09118", "ffmpeg")}


@pytest.mark.parametrize(("options", "status"), [(DEFAULT, 0), (EVERY_MODE, 1)], ids=["default", "all"])
def test_it_gives_the_same_frames_and_gets_its_known_findings(tmp_path, options, status):
    bare, gated = (runs.run(COMMAND, tmp_path, mode, **STEADY_HEAP) for mode in (BARE, options))
    assert bare.output.count("307200") == 5, bare.errors
    assert (gated.output, gated.findings, gated.status) == (bare.output, FINDINGS, status), gated.errors
