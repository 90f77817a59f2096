"""GL, EGL and the stand-in CUDA driver through ctypes, with short calls for what the tests do often."""

import ctypes
import struct
from ctypes import c_int32, c_int64, c_uint32, c_uint64

TEXTURE_2D, TEXTURE_3D, TEXTURE_2D_ARRAY, CUBE_MAP, ARRAY_BUFFER = 0x0DE1, 0x806F, 0x8C1A, 0x8513, 0x8892
RGBA8, SRGB8_ALPHA8, R8, R32F, RGBA16F = 0x8058, 0x8C43, 0x8229, 0x822E, 0x881A
TILING, DEDICATED, LINEAR_TILING, OPAQUE_FD = 0x9580, 0x9581, 0x9585, 0x9586
GENERAL, SHADER_READ_ONLY, TRANSFER_SRC, TRANSFER_DST = 0x958D, 0x9591, 0x9592, 0x9593
EGL_NONE, EGL_SUCCESS, EGL_DMA_BUF, EGL_NATIVE_FENCE, EGL_FENCE_FD = 0x3038, 0x3000, 0x3270, 0x3144, 0x3145
FRAMEBUFFER, READ_FRAMEBUFFER, DRAW_FRAMEBUFFER, COLOR_0, DEPTH = 0x8D40, 0x8CA8, 0x8CA9, 0x8CE0, 0x8D00
RGBA, BYTES, TRIANGLES, COLOR_BIT, DEPTH_BIT, TEXTURE_0 = 0x1908, 0x1401, 4, 0x4000, 0x100, 0x84C0
EGL_GL_TEXTURE_2D = 0x30B1
_SURFACELESS, _OPENGL, _OPENGL_ES, _VERSION = 0x31DD, 0x30A2, 0x30A0, 0x3098
_SHADER = "300 es", "out lowp vec4 color; void main() { color"
_OLD_SHADER = "100", "void main() { gl_FragColor"


def _callable(address):
    function = ctypes.CFUNCTYPE(c_uint64)(address)
    return lambda *given: function(*(c_uint64(a % 2**64) if isinstance(a, int) else a for a in given))


def words(*values, ctype=c_uint32):
    return (ctype * len(values))(*values)


class Egl:
    """Any function of EGL or GL is an attribute."""

    def __init__(self, library="libEGL.so.1", without_drm=False):
        self._find = ctypes.CDLL(str(library)).eglGetProcAddress
        self._find.restype = ctypes.c_void_p
        self.display = self.eglGetPlatformDisplay(_SURFACELESS, 0, 0)
        # Mesa lists its software device last. On a DRM node, it takes only that node's buffers.
        if without_drm:
            self.eglQueryDevicesEXT(16, devices := (c_uint64 * 16)(), count := words(0))
            self.display = self.eglGetPlatformDisplay(0x313F, devices[count[0] - 1], 0)
        assert self.eglInitialize(self.display, 0, 0) & 1, "EGL has no driver; install libgl1-mesa-dri"

    def __getattr__(self, name):
        setattr(self, name, function := _callable(self._find(name.encode())))  # asking clears EGL's error
        return function

    def image(self, *planes, size=(64, 64), fourcc=b"AB24", modifier=None, form=""):
        """Each plane is a descriptor, an offset and a pitch. `form` is "" or "KHR"."""
        given = [0x3057, size[0], 0x3056, size[1], 0x3271, int.from_bytes(fourcc, "little")]
        for index, plane in enumerate(planes):
            given += [n for key, value in enumerate(plane) for n in (0x3272 + 3 * index + key, value)]
            if modifier is not None:
                given += [0x3443 + 2 * index, modifier % 2**32, 0x3444 + 2 * index, modifier >> 32]
        attributes = words(*given, EGL_NONE, ctype=c_int32 if form else c_int64)
        return getattr(self, f"eglCreateImage{form}")(self.display, 0, EGL_DMA_BUF, 0, attributes)

    def export(self, image):
        """The first plane's descriptor, offset and pitch."""
        fds, pitches, offsets = (words(-1, -1, -1, -1, ctype=c_int32) for _ in range(3))
        assert self.eglExportDMABUFImageMESA(self.display, image, fds, pitches, offsets) & 1
        return fds[0], offsets[0], pitches[0]

    def fence(self, fd=-1):
        attributes = words(EGL_FENCE_FD, fd, EGL_NONE, ctype=c_int32)
        return self.eglCreateSyncKHR(self.display, EGL_NATIVE_FENCE, attributes)

    def fence_fd(self, fence):
        return c_int32(self.eglDupNativeFenceFDANDROID(self.display, fence)).value


class Gl(Egl):
    def __init__(self, **options):
        super().__init__(**options)
        self.context = self.new_context()

    def new_context(self, shares_with=0, is_es=False):
        self.eglBindAPI(_OPENGL_ES if is_es else _OPENGL)
        attributes = words(_VERSION, 3, EGL_NONE) if is_es else 0
        self.use(context := self.eglCreateContext(self.display, 0, shares_with, attributes))
        return context

    def use(self, context):
        assert context and self.eglMakeCurrent(self.display, 0, 0, context) & 1

    def error(self):
        return self.glGetError() % 2**32

    def new(self, function, *arguments):
        getattr(self, function)(*arguments, 1, name := words(0))
        return name[0]

    def delete(self, kind, *names):
        getattr(self, f"glDelete{kind}")(len(names), words(*names))

    def memory(self, fd, size, dedicated=False):
        name = self.new("glCreateMemoryObjectsEXT")
        if dedicated:
            self.glMemoryObjectParameterivEXT(name, DEDICATED, words(1))
        self.glImportMemoryFdEXT(name, size, OPAQUE_FD, fd)
        return name

    def texture(
        self, memory, *size, offset=0, levels=1, form=RGBA8, target=TEXTURE_2D, tiling=0, bound=False
    ):
        size = size or (64, 64)
        self.glBindTexture(target, name := self.new("glGenTextures"))
        if tiling:
            self.glTexParameteri(target, TILING, tiling)
        storage = getattr(self, f"gl{'Tex' if bound else 'Texture'}StorageMem{len(size)}DEXT")
        storage(target if bound else name, levels, form, *size, memory, offset)
        return name

    def framebuffer(self, texture, point=COLOR_0, level=0):
        self.glBindFramebuffer(FRAMEBUFFER, name := self.new("glGenFramebuffers"))
        self.glFramebufferTexture2D(FRAMEBUFFER, point, TEXTURE_2D, texture, level)
        self.glViewport(0, 0, 64, 64)
        return name

    def plain_texture(self):
        self.glBindTexture(TEXTURE_2D, name := self.new("glGenTextures"))
        self.glTexStorage2D(TEXTURE_2D, 1, RGBA8, 64, 64)
        return name

    def use_program(self, color, is_old=False):
        """`color` may use the sampler `picture`."""
        program, (version, output) = self.glCreateProgram(), _OLD_SHADER if is_old else _SHADER
        for stage, text in (
            (0x8B31, "void main() { gl_Position = vec4(0); }"),
            (0x8B30, f"uniform sampler2D picture; {output} = {color}; }}"),
        ):
            source = ctypes.c_char_p(f"#version {version}\n{text}".encode())
            self.glShaderSource(shader := self.glCreateShader(stage), 1, ctypes.byref(source), 0)
            self.glCompileShader(shader)
            self.glAttachShader(program, shader)
        self.glLinkProgram(program)
        self.glUseProgram(program)
        return program

    def draw(self, count=3):
        self.glDrawArrays(TRIANGLES, 0, count)

    def fence_sync(self):
        return self.glFenceSync(0x9117, 0)

    def semaphore(self, fd):
        self.glImportSemaphoreFdEXT(name := self.new("glGenSemaphoresEXT"), OPAQUE_FD, fd)
        return name

    def hand_over(self, verb, semaphore, texture, layout):
        getattr(self, f"gl{verb}SemaphoreEXT")(semaphore, 0, 0, 1, words(texture), words(layout))
        self.glFlush()


class Cuda:
    """As the runtime API does, it finds each function through cuGetProcAddress."""

    def __init__(self, library):
        self.library = ctypes.CDLL(str(library))

    def __getattr__(self, name):
        found = c_uint64()
        assert not self.library.cuGetProcAddress_v2(
            name.encode(), ctypes.byref(found), 12000, c_uint64(), None
        )
        return _callable(found.value)

    def _made(self, function, *arguments):
        """The new handle, or 0."""
        status = getattr(self, function)(handle := words(0, ctype=c_uint64), *arguments)
        return 0 if status % 2**32 else handle[0]

    def memory(self, fd, size, dedicated=False, kind=1):
        return self._made("cuImportExternalMemory", struct.pack("<I4xi12xQI68x", kind, fd, size, dedicated))

    def semaphore(self, fd, timeline=False):
        return self._made("cuImportExternalSemaphore", struct.pack("<I4xi84x", 9 if timeline else 1, fd))

    def buffer(self, memory, offset, size):
        return self._made("cuExternalMemoryGetMappedBuffer", memory, struct.pack("<QQ72x", offset, size))

    def array(self, memory, size=(64, 64, 0), offset=0, levels=1, form=1, channels=4, flags=0):
        described = struct.pack("<4Q3I4xI68x", offset, *size, form, channels, flags, levels)
        return self._made("cuExternalMemoryGetMappedMipmappedArray", memory, described)

    def export(self, size, device=0):
        allocation = self._made("cuMemCreate", size, struct.pack("<IIIi16x", 1, 1, 1, device), 0)
        fd = words(-1, ctype=c_int32)
        assert not self.cuMemExportToShareableHandle(fd, allocation, 1, 0) % 2**32
        self.cuMemRelease(allocation)
        return fd[0]
