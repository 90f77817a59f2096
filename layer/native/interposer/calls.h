/* The calls that the interposer catches. It is built once for each API. vkgate/runtime/interop/commands.py reads them. */
#pragma once

typedef enum {
    SHARES,          /* goes to Python, and starts it */
    SHARES_IF,       /* the same, if the argument has the value */
    FOLLOWS,         /* goes to Python only once something is shared */
    RETURNS_ADDRESS, /* of the function that its first argument names */
    STORES_ADDRESS,  /* the same, through its second argument */
    CREATES_CONTEXT, /* that shares objects with the argument */
    MAKES_CURRENT,   /* the argument */
} Role;

typedef struct {
    const char *name;
    Role role;
    int argument;
    uint32_t value;
} Watched;

/* What vkgate/runtime/interop/gl.py asks GL with. */
static const char questions[][24] = {
    "glGetString", "glGetStringi", "glGetIntegerv", "glGetUnsignedBytevEXT", "glGetUnsignedBytei_vEXT",
    "glIsMemoryObjectEXT", "glIsSemaphoreEXT", "glIsTexture", "glGetTexParameteriv", "glGetTextureParameteriv",
};

#ifdef VKGATE_CUDA
enum { REFUSAL = 1 /* CUDA_ERROR_INVALID_VALUE */ };
static const Watched watched[] = {
    {"cuGetProcAddress", STORES_ADDRESS},
    {"cuGetProcAddress_v2", STORES_ADDRESS},
    {"cuImportExternalMemory", SHARES},
    {"cuImportExternalSemaphore", SHARES},
    {"cuMemCreate", SHARES},
    {"cuMemExportToShareableHandle", SHARES},
    {"cuExternalMemoryGetMappedBuffer", FOLLOWS},
    {"cuExternalMemoryGetMappedMipmappedArray", FOLLOWS},
    {"cuDestroyExternalMemory", FOLLOWS},
    {"cuDestroyExternalSemaphore", FOLLOWS},
    {"cuMemRelease", FOLLOWS},
    {"cuCtxDestroy", FOLLOWS},
    {"cuCtxDestroy_v2", FOLLOWS},
    {"cuDevicePrimaryCtxRelease", FOLLOWS},
    {"cuDevicePrimaryCtxRelease_v2", FOLLOWS},
    {"cuDevicePrimaryCtxReset", FOLLOWS},
    {"cuDevicePrimaryCtxReset_v2", FOLLOWS},
};
#else
enum { REFUSAL = 0, EGL_LINUX_DMA_BUF = 0x3270, EGL_SYNC_NATIVE_FENCE = 0x3144 };
static const Watched watched[] = {
    {"eglGetProcAddress", RETURNS_ADDRESS},
    {"glXGetProcAddress", RETURNS_ADDRESS},
    {"glXGetProcAddressARB", RETURNS_ADDRESS},
    /* Followed here, since asking EGL for the current context would clear its error. */
    {"eglCreateContext", CREATES_CONTEXT, 2},
    {"glXCreateContext", CREATES_CONTEXT, 2},
    {"glXCreateContextAttribsARB", CREATES_CONTEXT, 2},
    {"glXCreateNewContext", CREATES_CONTEXT, 3},
    {"eglMakeCurrent", MAKES_CURRENT, 3},
    {"glXMakeCurrent", MAKES_CURRENT, 2},
    {"glXMakeContextCurrent", MAKES_CURRENT, 3},
    {"glXMakeCurrentReadSGI", MAKES_CURRENT, 3},
    {"glMemoryObjectParameterivEXT", SHARES},
    {"glImportMemoryFdEXT", SHARES},
    {"glImportSemaphoreFdEXT", SHARES},
    {"glTexStorageMem1DEXT", FOLLOWS},
    {"glTexStorageMem2DEXT", FOLLOWS},
    {"glTexStorageMem3DEXT", FOLLOWS},
    {"glTexStorageMem2DMultisampleEXT", FOLLOWS},
    {"glTexStorageMem3DMultisampleEXT", FOLLOWS},
    {"glTextureStorageMem1DEXT", FOLLOWS},
    {"glTextureStorageMem2DEXT", FOLLOWS},
    {"glTextureStorageMem3DEXT", FOLLOWS},
    {"glTextureStorageMem2DMultisampleEXT", FOLLOWS},
    {"glTextureStorageMem3DMultisampleEXT", FOLLOWS},
    {"glBufferStorageMemEXT", FOLLOWS},
    {"glNamedBufferStorageMemEXT", FOLLOWS},
    {"glWaitSemaphoreEXT", FOLLOWS},
    {"glSignalSemaphoreEXT", FOLLOWS},
    {"glDeleteMemoryObjectsEXT", FOLLOWS},
    {"glDeleteSemaphoresEXT", FOLLOWS},
    {"glDeleteTextures", FOLLOWS},
    {"eglCreateImage", SHARES_IF, 2, EGL_LINUX_DMA_BUF},
    {"eglCreateImageKHR", SHARES_IF, 2, EGL_LINUX_DMA_BUF},
    {"eglExportDMABUFImageMESA", SHARES},
    {"eglCreateSync", SHARES_IF, 1, EGL_SYNC_NATIVE_FENCE},
    {"eglCreateSyncKHR", SHARES_IF, 1, EGL_SYNC_NATIVE_FENCE},
    {"eglDupNativeFenceFDANDROID", SHARES},
    {"eglDestroyImage", FOLLOWS},
    {"eglDestroyImageKHR", FOLLOWS},
    {"eglDestroySync", FOLLOWS},
    {"eglDestroySyncKHR", FOLLOWS},
    {"eglTerminate", FOLLOWS},
    {"eglDestroyContext", FOLLOWS},
    {"glXDestroyContext", FOLLOWS},
};
#endif
