"""`python -m vkxml [FOLDER]` generates and compiles `vkgate.generated`, by default in the checkout."""

import sys
from pathlib import Path

from vkxml import GeneratorError
from vkxml.generate import PROJECT, project_plan, write_package
from vkxml.native.libraries import build_libraries
from vkxml.native.toolchain import host_toolchain

IN_PLACE = PROJECT / "layer" / "vkgate" / "generated"


def build(folder: Path) -> None:
    try:
        plan = project_plan()
        write_package(plan, folder)
        build_libraries(plan, host_toolchain(), folder)
    except GeneratorError as error:
        raise SystemExit(f"vkxml: {error}") from error


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else IN_PLACE)
