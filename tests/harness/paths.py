"""Where the drivers, the loaders and the tests' own products are."""

import ctypes
import os
import platform
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
BUILD = TESTS.parent / "build"
TRIGGERED = BUILD / "triggered"
VKGATE_COMMAND = (sys.executable, "-m", "vkgate")

SYSTEM_LOADER = "vulkan-1.dll" if os.name == "nt" else "libvulkan.so.1"
CHROMIUM_LOADER = Path("/usr/lib/chromium/libvulkan.so.1")
KHRONOS_LAYER = Path("/usr/lib/chromium/libVkLayer_khronos_validation.so")
SWIFTSHADER = Path("/usr/lib/chromium/vk_swiftshader_icd.json")
VULKAN_HEADERS = Path("/usr/include/vulkan")


def require(path, package):
    if not path.exists():
        raise FileNotFoundError(f"{path} is missing; install the Debian package {package}")
    return path


def lavapipe():
    folder = Path("/usr/share/vulkan/icd.d")
    plain = folder / "lvp_icd.json"
    manifest = plain if plain.exists() else folder / f"lvp_icd.{platform.machine()}.json"
    return require(manifest, "mesa-vulkan-drivers")


def swiftshader():
    return require(SWIFTSHADER, "chromium-common")


def chromium_loader():
    return require(CHROMIUM_LOADER, "chromium-common")


def khronos_layer():
    return require(KHRONOS_LAYER, "chromium-common")


def library_of(address):
    info = (ctypes.c_char_p * 4)()  # a Dl_info, whose first member is the path
    assert ctypes.CDLL(None).dladdr(ctypes.c_void_p(address), info)
    return info[0].decode()


def write_whole(path, text):
    """Other test processes see the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)
    return path
