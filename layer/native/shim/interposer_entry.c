/* The shim's door for the interposer, which has no libc and so cannot start Python itself. */
#include "interposer/interposer.h"
#include "shim.h"

/* One library may pass a call on to another, and the program made only the first. */
static __thread int is_inside;

static void leave(int *unused) { (void)unused, is_inside = 0; }

VKGATE_EXPORT uint64_t vkgate_interposed(const VkgateInterposedCall *call) {
    if (is_inside) return vkgate_forward(call->function, call);
    __attribute__((cleanup(leave))) int guard = is_inside = 1; /* a debug callback may throw */
    VkgateFrame frame = {.args = {(uintptr_t)call}, .caller = (void *)call->caller, .slot = -1};
    vkgate_start();
    int verdict = vkgate_cross(&frame, VKGATE_INTERPOSED);
    if (verdict & VKGATE_SKIP) return call->refusal;
    frame.output = vkgate_forward(call->function, call);
    if (verdict & VKGATE_AFTER) vkgate_cross(&frame, VKGATE_FINISH);
    return frame.output;
}

/* The door of the copy that the Vulkan loader will be led to. */
VKGATE_EXPORT VkgateFunction vkgate_interposer_entry(void) {
    VkgateFunction chosen = vkgate_in_chosen_copy("vkgate_interposed");
    return chosen ? chosen : (VkgateFunction)vkgate_interposed;
}
