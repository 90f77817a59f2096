"""The layer that plants a mistake in a program. Each mistake is named where its C file calls `plants`."""

import json
from pathlib import Path

from harness import compile_c, paths


def library():
    """Named as layers are, so that vkgate sites a finding in the program and not in it."""
    sources = sorted(Path(__file__).parent.glob("*.c"))
    return compile_c(sources, "-Wall", "-Werror", "-fvisibility=hidden", name="libVkLayer_plant", shared=True)


def environment(mistake, process, folder):
    """An implicit layer in the user's own configuration comes first of all, and so lies above vkgate."""
    layer = {"name": "VK_LAYER_TEST_plant", "type": "GLOBAL", "library_path": str(library())}
    layer |= {"api_version": "1.4.0", "implementation_version": "1", "description": "Plants a mistake"}
    layer["disable_environment"] = {"NO_PLANT": "1"}
    manifest = json.dumps({"file_format_version": "1.2.0", "layer": layer})
    paths.write_whole(folder / "vulkan/implicit_layer.d/plant.json", manifest)
    return {"XDG_CONFIG_HOME": str(folder), "PLANT": mistake, "PLANT_IN": process}
