"""How to run ffmpeg on Vulkan, and GL programs such as piglit's on top of a Vulkan driver."""

ZINK = {"LIBGL_ALWAYS_SOFTWARE": "1", "MESA_LOADER_DRIVER_OVERRIDE": "zink", "GALLIUM_DRIVER": "zink"}
FFMPEG = (
    "ffmpeg -nostdin -init_hw_device vulkan=vk:0 -filter_hw_device vk -f lavfi -i testsrc=s=1024x512 "
    "-frames:v 5 -vf format=yuv420p,hwupload,hwdownload,format=yuv420p -f framemd5 -"
).split()
# ffmpeg imports bytes around its frames, and 5.1 frees a frame before its VkDeviceMemory. Whether those pages
# are still mapped is malloc's choice, which these settings fix: one heap with room to spare, that never shrinks.
STEADY_HEAP = {"MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_MAX_": "0", "MALLOC_TOP_PAD_": str(2**29)}


def piglit_command(piglit, name):
    return [piglit / "bin" / f"ext_external_objects-vk-{name}", "-auto"]


def piglit_variables(piglit, display):
    return ZINK | {
        "DISPLAY": display,
        "MESA_GL_VERSION_OVERRIDE": "4.6",
        "MESA_GLSL_VERSION_OVERRIDE": "460",
        "PIGLIT_PLATFORM": "glx",
        "PIGLIT_SOURCE_DIR": str(piglit),
        "LD_LIBRARY_PATH": str(piglit / "lib"),
    }
