"""Runs the generator as part of the package's build. Everything else is in pyproject.toml."""

import os
import runpy
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

if sysconfig.get_config_var("Py_GIL_DISABLED"):
    sys.exit(
        f"vkgate: {sys.executable} is a free-threaded Python, and the layer relies on the interpreter's lock; "
        "install vkgate in an ordinary build. Your program may still use this one"
    )

sys.path.insert(0, str(Path(__file__).parent))

from vkxml.__main__ import IN_PLACE, build

# For another system's wheel, tools/wheels.py gives `vkgate.generated` ready-made, and the tag that fits it.
CROSS_BUILT, CROSS_TAG = os.environ.get("VKXML_CROSS_BUILT"), os.environ.get("VKXML_CROSS_TAG")


class GenerateAndBuild(build_py):
    def run(self) -> None:
        super().run()
        folder = IN_PLACE if self.editable_mode else Path(self.build_lib, "vkgate", "generated").resolve()
        if CROSS_BUILT:
            shutil.copytree(CROSS_BUILT, folder, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            build(folder)
            runpy.run_path(str(folder.parent / "deploy" / "bundle.py"))["precompile"]()


class TaggedWheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        python, abi, platform = CROSS_TAG.split("-") if CROSS_TAG else super().get_tag()
        return python, abi, platform


class NativeDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True  # so that the wheel is tagged with its Python and platform


setup(cmdclass={"build_py": GenerateAndBuild, "bdist_wheel": TaggedWheel}, distclass=NativeDistribution)
