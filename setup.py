"""Runs the generator as part of the package's build. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

sys.path.insert(0, str(Path(__file__).parent))

from vkxml.__main__ import IN_PLACE, build


class GenerateAndBuild(build_py):
    def run(self) -> None:
        super().run()
        build(IN_PLACE if self.editable_mode else Path(self.build_lib, "vkgate", "generated").resolve())


class NativeDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True  # so that the wheel is tagged with its Python and platform


setup(cmdclass={"build_py": GenerateAndBuild}, distclass=NativeDistribution)
