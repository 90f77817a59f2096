/* A library that tidies up in its destructor, which runs after the layer's. */
#include "gpu.h"

static HANDLE handle;

CASE(share) { open_device(0, 0), handle = exported(SIZE_A, NT); }

__attribute__((destructor)) static void tidy_up(void) { CloseHandle(handle); }
