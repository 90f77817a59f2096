"""For each name in layer/native/interposer/calls.h: the class that reads it, and the kind whose rules it has."""

from __future__ import annotations

from vkgate.runtime.interop import calls, cuda, egl, gl
from vkgate.runtime.interop import egl_images as egl_images  # for its rules
from vkgate.runtime.interop.gl_hand_overs import HandOver

_DIMENSIONS = ("1D", "2D", "3D", "2DMultisample", "3DMultisample")
_READERS: dict[type[calls.ForeignCall], str] = {
    gl.SetMemoryParameter: "glMemoryObjectParameterivEXT",
    gl.ImportMemory: "glImportMemoryFdEXT",
    gl.ImportSemaphore: "glImportSemaphoreFdEXT",
    gl.TextureStorage: " ".join(f"glTexStorageMem{n}EXT glTextureStorageMem{n}EXT" for n in _DIMENSIONS),
    gl.BufferStorage: "glBufferStorageMemEXT glNamedBufferStorageMemEXT",
    gl.Delete: "glDeleteMemoryObjectsEXT glDeleteSemaphoresEXT",
    gl.DeleteTextures: "glDeleteTextures",
    gl.DestroyContext: "eglDestroyContext glXDestroyContext",
    HandOver: "glWaitSemaphoreEXT glSignalSemaphoreEXT",
    egl.CreateImage: "eglCreateImage eglCreateImageKHR",
    egl.ExportImage: "eglExportDMABUFImageMESA",
    egl.CreateSync: "eglCreateSync eglCreateSyncKHR",
    egl.ExportSync: "eglDupNativeFenceFDANDROID",
    egl.Destroy: "eglDestroyImage eglDestroyImageKHR eglDestroySync eglDestroySyncKHR eglTerminate",
    cuda.ImportMemory: "cuImportExternalMemory",
    cuda.ImportSemaphore: "cuImportExternalSemaphore",
    cuda.MapBuffer: "cuExternalMemoryGetMappedBuffer",
    cuda.MapArray: "cuExternalMemoryGetMappedMipmappedArray",
    cuda.DestroyContext: "cuCtxDestroy cuCtxDestroy_v2 cuDevicePrimaryCtxRelease cuDevicePrimaryCtxRelease_v2 "
    "cuDevicePrimaryCtxReset cuDevicePrimaryCtxReset_v2",
    cuda.Allocate: "cuMemCreate",
    cuda.ExportAllocation: "cuMemExportToShareableHandle",
    cuda.Destroy: "cuDestroyExternalMemory cuDestroyExternalSemaphore cuMemRelease",
}
_COMMON = calls.Importing, calls.PlacingImage, calls.Placing, calls.Deleting


def classes_for(command: str) -> tuple[type[calls.ForeignCall], type[calls.ForeignCall]]:
    reader = next(reader for reader, commands in _READERS.items() if command in commands.split())
    kind = next((kind for kind in _COMMON if issubclass(reader, kind)), reader)
    return type(command, (reader,), {"command": command}), kind
