"""The APIs that the interposer watches, for the layer and the gate alike."""

# How the names of their libraries begin, by the option.
API_LIBRARIES = {
    "gl": ("libGL.so", "libEGL.so", "libGLX.so", "libGLESv2.so", "libOpenGL.so"),
    "cuda": ("libcuda.so",),
}
