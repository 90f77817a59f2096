"""For each name in layer/native/interposer/calls.c: the class that reads it, and the kind whose rules it has."""

from __future__ import annotations

from vkgate.runtime.interop import calls, cuda, egl, gl
from vkgate.runtime.interop import egl_images as egl_images  # for its rules
from vkgate.runtime.interop.gl_work import (
    buffers,
    draws,
    framebuffers,
    resources,
    semaphores,
    syncs,
    textures,
)

# A word stands for every name that begins with it. The longest that fits decides.
_READERS: dict[type[calls.ForeignCall], str] = {
    gl.SetMemoryParameter: "glMemoryObjectParameteriv",
    gl.ImportMemory: "glImportMemoryFd",
    gl.ImportSemaphore: "glImportSemaphoreFd",
    gl.TextureStorage: "glTexStorageMem glTextureStorageMem",
    gl.BufferStorage: "glBufferStorageMem glNamedBufferStorageMem",
    gl.Delete: "glDeleteMemoryObjects glDeleteSemaphores",
    resources.DeleteResources: "glDeleteTextures glDeleteBuffers",
    buffers.WriteBuffer: "glBufferSubData glNamedBufferSubData",
    buffers.ClearBuffer: "glClearBufferData glClearBufferSubData glClearNamedBuffer",
    buffers.CopyBuffer: "glCopyBufferSubData glCopyNamedBufferSubData",
    buffers.ReadBuffer: "glGetBufferSubData glGetNamedBufferSubData",
    textures.WriteTexture: "glTexSubImage glTextureSubImage glCompressedTex",
    textures.ClearTexture: "glClearTex",
    textures.ReadTexture: "glGetTexImage glGetnTexImage glGetTextureImage glGetTextureSubImage "
    "glGetCompressedTex glGetnCompressedTex",
    textures.CopyIntoTexture: "glCopyTex",
    textures.CopyImage: "glCopyImageSubData",
    framebuffers.Attach: "glFramebufferTexture glNamedFramebufferTexture",
    framebuffers.Clear: "glClear",
    framebuffers.Blit: "glBlit",
    framebuffers.ReadPixels: "glReadPixels glReadnPixels",
    draws.Draw: "glDraw glMultiDraw glDispatchCompute glBegin",
    semaphores.HandOver: "glWaitSemaphoreEXT glSignalSemaphoreEXT",
    syncs.Finish: "glFinish eglWaitClient eglWaitGL glXWaitGL",
    syncs.MakeFence: "glFenceSync",
    syncs.WaitOnHost: "glClientWaitSync eglClientWaitSync",
    syncs.PollFence: "glGetSynciv eglGetSyncAttrib",
    syncs.WaitInContext: "glWaitSync eglWaitSync",
    syncs.DeleteFence: "glDeleteSync",
    syncs.DestroyContext: "eglDestroyContext glXDestroyContext",
    syncs.MapInAnotherApi: "cuGraphicsMap cuGLMap hipGraphicsMap clEnqueueAcquireGL",
    syncs.OrderUnseen: "glWaitSemaphoreui64 glSignalSemaphoreui64 glClientWaitSemaphore glGetSemaphoreParameter "
    "glAsyncCopy glWaitVk glAcquireKeyedMutex",
    # Also each name that fits no word.
    syncs.MayTellHost: "glFinishAsync glFinishObject glFinishTexture eglCreateSync64 "
    "glGetTextureImageEXT glGetCompressedTextureImageEXT",
    egl.CreateImage: "eglCreateImage",
    egl.ExportImage: "eglExportDMABUFImageMESA",
    egl.CreateSync: "eglCreateSync",
    egl.ExportSync: "eglDupNativeFenceFDANDROID",
    egl.Destroy: "eglDestroyImage eglDestroySync eglTerminate",
    cuda.ImportMemory: "cuImportExternalMemory",
    cuda.ImportSemaphore: "cuImportExternalSemaphore",
    cuda.MapBuffer: "cuExternalMemoryGetMappedBuffer",
    cuda.MapArray: "cuExternalMemoryGetMappedMipmappedArray",
    cuda.DestroyContext: "cuCtxDestroy cuDevicePrimaryCtxRelease cuDevicePrimaryCtxReset",
    cuda.Allocate: "cuMemCreate",
    cuda.ExportAllocation: "cuMemExportToShareableHandle",
    cuda.Destroy: "cuDestroyExternalMemory cuDestroyExternalSemaphore cuMemRelease",
}
_BY_WORD = {word: reader for reader, words in _READERS.items() for word in words.split()}
_COMMON = calls.Importing, calls.PlacingImage, calls.Placing, calls.Deleting


def classes_for(command: str) -> tuple[type[calls.ForeignCall], type[calls.ForeignCall]]:
    word = max(filter(command.startswith, _BY_WORD), key=len, default="")
    reader = _BY_WORD.get(word, syncs.MayTellHost)
    kind = next((kind for kind in _COMMON if issubclass(reader, kind)), reader)
    return type(command, (reader,), {"command": command}), kind
