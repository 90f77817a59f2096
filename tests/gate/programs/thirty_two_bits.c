/* It needs no 32-bit C library or loader: it maps its "driver" by hand, and sleeps. */
static int call(int number, const void *first) {
    __asm__ volatile("int $0x80" : "+a"(number) : "b"(first), "c"(0) : "memory");
    return number;
}
void vk_icdGetInstanceProcAddr(void) {}
void _start(void) {
    call(90, (int[]){0, 4096, 5, 2, call(5, "driver.so"), 0}); /* mmap, open */
    call(162, (int[]){1, 0}), call(1, 0);                      /* nanosleep, exit */
}
