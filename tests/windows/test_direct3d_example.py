"""examples/direct3d.c, on the test driver and with a stand-in for Direct3D."""

import re
import shlex
import shutil
import subprocess

import pytest

from harness import compile_c, manual
from harness.build import MINGW, driver_manifest
from harness.drivers import MISUSE_PREFIX
from windows import parts, wine


def build_as_the_manual_says(folder):
    """Runs the page's gcc line with the cross compiler, and with an SDK made of this machine's headers."""
    (sdk := folder / "Vulkan SDK").mkdir()
    for name in ("vulkan", "vk_video"):
        shutil.copytree(f"/usr/include/{name}", sdk / "Include" / name)
    source = shutil.copytree(manual.ROOT / "examples", folder / "examples") / "direct3d.c"
    exports = sorted(set(re.findall(r"\b(vk[A-Z]\w+)\(", source.read_text())))
    (folder / "vulkan-1.def").write_text("\n".join(["LIBRARY vulkan-1.dll", "EXPORTS", *exports, ""]))
    (sdk / "Lib").mkdir()
    dlltool = [MINGW.replace("gcc", "dlltool"), "-d", "vulkan-1.def", "-l", sdk / "Lib/vulkan-1.lib"]
    subprocess.run(dlltool, cwd=folder, check=True)
    [line] = re.findall(r"^gcc (.*)", (manual.ROOT / "docs/windows.md").read_text(), re.MULTILINE)
    words = shlex.split(line.replace("\\", "/").replace("%VULKAN_SDK%", str(sdk)))
    subprocess.run([MINGW, *words, "-Wall", "-Werror"], cwd=folder, check=True)


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    """The stand-in gets a folder of its own, so that no other program loads it."""
    folder, loader = tmp_path_factory.mktemp("direct3d"), parts.RUNTIME / "vulkan-1.dll"
    stand_in = compile_c(parts.HERE / "programs" / "d3d11.c", "-Wall", "-Werror", shared=True, windows=True)
    build_as_the_manual_says(folder)
    for file in (loader, stand_in):
        shutil.copy(file, folder)
    wine.set_value(r"HKCU\Software\Wine\AppDefaults\direct3d.exe\DllOverrides", "d3d11", "native")

    def run(*arguments):
        command = ["run", "--fail-on", "warning", "--", "direct3d.exe", *arguments]
        only_the_test_driver = {"VK_LOADER_DRIVERS_SELECT": driver_manifest(windows=True).name}
        done = wine.vkgate(*command, cwd=folder, **only_the_test_driver)
        assert MISUSE_PREFIX not in done.stderr
        assert done.stdout.startswith("cleared the texture\n"), done.stderr
        return done

    return run


def test_the_correct_mode_passes(gated):
    done = gated()
    assert done.returncode == 0, done.stderr
    assert "D3D11_TEXTURE: 0 exports, 1 import" in done.stderr


def test_the_bug_is_found_as_the_manual_shows(gated):
    done = gated("bug")
    assert done.returncode == 1 and "FAILED: 1 error, 0 warnings" in done.stderr, done.stderr
    manual.shows_finding("windows.md", done.stderr)
