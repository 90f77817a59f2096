void exported(void) {}
__attribute__((noinline)) void vulkan(void) { __asm__ volatile(""); }
static inline __attribute__((always_inline)) void inlined(void) {
    vulkan();
    __asm__ volatile("nop");
}
__attribute__((noinline)) static void hidden(void) {
    inlined();
}
int main(void) { hidden(); return 0; }
/* The tests name these lines by number. */
