/* Right and wrong uses of Win32 handles, on the test driver. */
#include "gpu.h"

int main(int argc, char **argv) {
    open_device(0, 0);
    run_case(argv);
}

static HANDLE duplicated(HANDLE handle, BOOL inherit) {
    HANDLE self = GetCurrentProcess(), copy;
    REQUIRE(DuplicateHandle(self, handle, self, &copy, 0, inherit, DUPLICATE_SAME_ACCESS | DUPLICATE_CLOSE_SOURCE));
    return copy;
}

/* `duplicated` may give the same value back. This closes the original only once the copy has its own. */
static HANDLE under_another_value(HANDLE handle) {
    HANDLE self = GetCurrentProcess(), copy;
    REQUIRE(DuplicateHandle(self, handle, self, &copy, 0, FALSE, DUPLICATE_SAME_ACCESS));
    CloseHandle(handle);
    return copy;
}

static HANDLE section(LPCWSTR name) { return CreateFileMappingW(INVALID_HANDLE_VALUE, NULL, PAGE_READWRITE, 0, SIZE_B, name); }
static HANDLE event(void) { return CreateEventW(NULL, FALSE, FALSE, NULL); }
static HANDLE unused_value(void) { return (HANDLE)0x7ff0; }

static void import_and_close(VkDeviceSize size, uint32_t type, HANDLE handle) {
    import(size, type, handle);
    CloseHandle(handle);
}

static void query(HANDLE handle) {
    CALL(vkGetMemoryWin32HandlePropertiesKHR, D3D11_TEXTURE, handle, &(VkMemoryWin32HandlePropertiesKHR){S(MEMORY_WIN32_HANDLE_PROPERTIES_KHR)});
}

static VkSemaphore semaphore(uint32_t types, LPCWSTR name, int timeline) {
    VkSemaphore made;
    VkExportSemaphoreWin32HandleInfoKHR options = {S(EXPORT_SEMAPHORE_WIN32_HANDLE_INFO_KHR), .name = name};
    VkExportSemaphoreCreateInfo export = {S(EXPORT_SEMAPHORE_CREATE_INFO), name ? &options : NULL, types};
    VkSemaphoreTypeCreateInfo type = {S(SEMAPHORE_TYPE_CREATE_INFO), &export, timeline};
    vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){S(SEMAPHORE_CREATE_INFO), &type}, NULL, &made);
    return made;
}

static HANDLE semaphore_handle(VkSemaphore from, uint32_t type) {
    HANDLE handle;
    CALL(vkGetSemaphoreWin32HandleKHR, &(VkSemaphoreGetWin32HandleInfoKHR){S(SEMAPHORE_GET_WIN32_HANDLE_INFO_KHR), NULL, from, type}, &handle);
    return handle;
}

static void import_semaphore(uint32_t type, HANDLE handle, LPCWSTR name) {
    VkSemaphore into = semaphore(0, NULL, 0);
    CALL(vkImportSemaphoreWin32HandleKHR, &(VkImportSemaphoreWin32HandleInfoKHR){S(IMPORT_SEMAPHORE_WIN32_HANDLE_INFO_KHR), NULL, into, 0, type, handle, name});
}

static VkFence fence(uint32_t types) {
    VkFence made;
    vkCreateFence(device, &(VkFenceCreateInfo){S(FENCE_CREATE_INFO), &(VkExportFenceCreateInfo){S(EXPORT_FENCE_CREATE_INFO), NULL, types}}, NULL, &made);
    return made;
}

static HANDLE fence_handle(void) {
    HANDLE handle;
    CALL(vkGetFenceWin32HandleKHR, &(VkFenceGetWin32HandleInfoKHR){S(FENCE_GET_WIN32_HANDLE_INFO_KHR), NULL, fence(NT), NT}, &handle);
    return handle;
}

static void import_fence(HANDLE handle, LPCWSTR name) {
    CALL(vkImportFenceWin32HandleKHR, &(VkImportFenceWin32HandleInfoKHR){S(IMPORT_FENCE_WIN32_HANDLE_INFO_KHR), NULL, fence(0), 0, NT, handle, name});
}

static VkMemoryDedicatedAllocateInfo for_image(uint32_t width) {
    VkMemoryDedicatedAllocateInfo dedicated = {S(MEMORY_DEDICATED_ALLOCATE_INFO)};
    VkImageCreateInfo info = {S(IMAGE_CREATE_INFO), &(VkExternalMemoryImageCreateInfo){S(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, NT},
                              .imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {width, 8, 1},
                              .mipLevels = 1, .arrayLayers = 1, .samples = 1, .usage = VK_IMAGE_USAGE_SAMPLED_BIT};
    vkCreateImage(device, &info, NULL, &dedicated.image);
    return dedicated;
}

static VkMemoryDedicatedAllocateInfo for_buffer(uint32_t size) {
    VkMemoryDedicatedAllocateInfo dedicated = {S(MEMORY_DEDICATED_ALLOCATE_INFO)};
    VkBufferCreateInfo info = {S(BUFFER_CREATE_INFO), &(VkExternalMemoryBufferCreateInfo){S(EXTERNAL_MEMORY_BUFFER_CREATE_INFO), NULL, NT},
                               .size = size, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    vkCreateBuffer(device, &info, NULL, &dedicated.buffer);
    return dedicated;
}

static void share_dedicated(VkMemoryDedicatedAllocateInfo exporter, VkMemoryDedicatedAllocateInfo importer) {
    HANDLE handle = handle_of(exportable(SIZE_B, NT, &exporter), NT);
    import_with(SIZE_B, NT, handle, NULL, &importer);
    CloseHandle(handle);
}

static VkDeviceMemory with_attributes(uint32_t types, const SECURITY_ATTRIBUTES *attributes, LPCWSTR name) {
    return exportable(SIZE_A, types, &(VkExportMemoryWin32HandleInfoKHR){S(EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR), NULL, attributes, GENERIC_ALL, name});
}

static VkDeviceMemory nv_exportable(uint32_t types, const SECURITY_ATTRIBUTES *attributes) {
    VkExportMemoryWin32HandleInfoNV options = {S(EXPORT_MEMORY_WIN32_HANDLE_INFO_NV), NULL, attributes, GENERIC_READ};
    return allocate(SIZE_A, &(VkExportMemoryAllocateInfoNV){S(EXPORT_MEMORY_ALLOCATE_INFO_NV), &options, types});
}

static HANDLE nv_handle(VkDeviceMemory memory) {
    HANDLE handle;
    CALL(vkGetMemoryWin32HandleNV, memory, VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT_NV, &handle);
    return handle;
}

static void nv_import(HANDLE handle) { allocate(SIZE_A, &(VkImportMemoryWin32HandleInfoNV){S(IMPORT_MEMORY_WIN32_HANDLE_INFO_NV), NULL, 1, handle}); }

/* Exports */
CASE(attributes_without_nt_type) { with_attributes(KMT, NULL, NULL); }
CASE(undeclared_type) { export_undeclared(); }
CASE(exported_twice) {
    VkDeviceMemory memory = exportable(SIZE_A, NT, NULL);
    for (int i = 0; i < 2; i++) CloseHandle(handle_of(memory, NT));
}
CASE(attributes_of_wrong_length) { with_attributes(NT, &(SECURITY_ATTRIBUTES){12}, NULL); }
CASE(attributes_unreadable) { with_attributes(NT, VirtualAlloc(NULL, 1, MEM_COMMIT, PAGE_NOACCESS), NULL); }
CASE(attributes_on_guard_page) {
    MEMORY_BASIC_INFORMATION after;
    void *page = VirtualAlloc(NULL, 1, MEM_COMMIT, PAGE_READWRITE | PAGE_GUARD);
    with_attributes(NT, page, NULL);
    REQUIRE(VirtualQuery(page, &after, sizeof after) && (after.Protect & PAGE_GUARD));
}
CASE(nv_attributes_of_wrong_length) { nv_exportable(1, &(SECURITY_ATTRIBUTES){12}); }
CASE(nv_attributes_ignored) { nv_exportable(2, NULL); }
CASE(nv_undeclared_type) { CloseHandle(nv_handle(allocate(SIZE_A, NULL))); }
CASE(nv_import_of_event) { nv_import(event()); }
CASE(nv_import_takes_the_handle) { nv_import(nv_handle(nv_exportable(1, NULL))); }
CASE(described_exports) {
    CloseHandle(exported(SIZE_A, NT));
    CloseHandle(handle_of(with_attributes(NT, &(SECURITY_ATTRIBUTES){sizeof(SECURITY_ATTRIBUTES), NULL, TRUE}, L"främe 枠"), NT));
    CloseHandle(nv_handle(nv_exportable(1, NULL)));
}

/* Validity and kind */
CASE(import_of_no_handle) { import(SIZE_A, NT, unused_value()); }
CASE(import_after_close) {
    HANDLE handle = exported(SIZE_A, NT);
    CloseHandle(handle);
    import(SIZE_A, NT, handle);
}
CASE(import_of_event) { import(SIZE_A, NT, event()); }
CASE(import_of_semaphore) { import_and_close(SIZE_A, NT, semaphore_handle(semaphore(NT, NULL, 0), NT)); }
CASE(import_as_other_type) { import_and_close(SIZE_A, D3D12_HEAP, exported(SIZE_A, NT)); }
CASE(nt_as_kmt) { import_and_close(SIZE_A, KMT, exported(SIZE_A, NT)); }
CASE(foreign_nt_as_kmt) { import(SIZE_A, KMT, section(NULL)); }
CASE(nt_semaphore_as_kmt) {
    HANDLE handle = semaphore_handle(semaphore(NT, NULL, 0), NT);
    import_semaphore(KMT, handle, NULL);
    CloseHandle(handle);
}
CASE(nt_fence_as_kmt) {
    HANDLE handle = fence_handle();
    CALL(vkImportFenceWin32HandleKHR, &(VkImportFenceWin32HandleInfoKHR){S(IMPORT_FENCE_WIN32_HANDLE_INFO_KHR), NULL, fence(0), 0, KMT, handle});
    CloseHandle(handle);
}
CASE(query_of_no_handle) { query(unused_value()); }
CASE(query_of_thread) { query(OpenThread(SYNCHRONIZE, FALSE, GetCurrentThreadId())); }
CASE(semaphore_of_no_handle) { import_semaphore(NT, unused_value(), NULL); }
CASE(fence_of_process) { import_fence(OpenProcess(SYNCHRONIZE, FALSE, GetCurrentProcessId()), NULL); }
CASE(foreign_objects) {
    import(SIZE_A, NT, section(NULL));
    import(0, D3D11_TEXTURE, section(NULL));
    import(SIZE_A, NT, CreateFileW(L"NUL", GENERIC_READ, 0, NULL, OPEN_EXISTING, 0, NULL));
    query(section(NULL));
    import_semaphore(NT, event(), NULL);
    import_fence(event(), NULL);
}
CASE(two_types_of_one_object) {
    VkDeviceMemory memory = exportable(SIZE_A, NT | D3D12_HEAP, NULL);
    HANDLE opaque = handle_of(memory, NT), heap = handle_of(memory, D3D12_HEAP);
    import_and_close(SIZE_A, NT, opaque);
    import_and_close(SIZE_A, D3D12_HEAP, heap);
}

/* Names */
CASE(name_for_kmt) { import_with(SIZE_A, KMT, NULL, L"frame", NULL); }
CASE(name_and_handle) { import_with(SIZE_A, NT, section(NULL), L"frame", NULL); }
CASE(name_of_nothing) { import_name(SIZE_A, L"nothing"); }
CASE(semaphore_name_of_nothing) { import_semaphore(NT, NULL, L"nothing"); }
CASE(fence_name_of_nothing) { import_fence(NULL, L"nothing"); }
CASE(name_of_semaphore) { semaphore(NT, L"frame", 0), import_name(SIZE_A, L"frame"); }
CASE(name_with_other_size) { named(SIZE_A, L"frame"), import_name(SIZE_B, L"Local\\frame"); }
CASE(named_handle_with_other_size) { import_and_close(SIZE_B, NT, duplicated(handle_of(named(SIZE_A, L"frame"), NT), FALSE)); }
CASE(foreign_name) { section(L"frame"), REQUIRE(import_name(SIZE_A, L"frame")); }
CASE(name_used_again) {
    VkDeviceMemory first = named(SIZE_A, L"frame");
    HANDLE handle = handle_of(first, NT);
    release(import_name(SIZE_A, L"frame"));
    release(first);
    CloseHandle(handle);
    REQUIRE(section(L"frame") && GetLastError() != ERROR_ALREADY_EXISTS);
    import_name(SIZE_B, L"frame");
}

/* Import against export */
CASE(shared_rightly) {
    import_and_close(SIZE_A, NT, exported(SIZE_A, NT));
    import(SIZE_A, KMT, exported(SIZE_A, KMT));
    share_dedicated(for_image(8), for_image(8));
    share_dedicated(for_buffer(256), for_buffer(256));
    HANDLE handles[] = {semaphore_handle(semaphore(NT, NULL, 0), NT), fence_handle()};
    import_semaphore(NT, handles[0], NULL), import_fence(handles[1], NULL);
    CloseHandle(handles[0]), CloseHandle(handles[1]);
}
CASE(other_size) { import_and_close(SIZE_B, NT, exported(SIZE_A, NT)); }
CASE(other_size_of_duplicate) { import_and_close(SIZE_B, NT, under_another_value(exported(SIZE_A, NT))); }
CASE(other_size_after_free) {
    VkDeviceMemory memory = exportable(SIZE_A, NT, NULL);
    HANDLE handle = handle_of(memory, NT);
    release(memory);
    import_and_close(SIZE_B, NT, handle);
}
CASE(other_size_after_second_export) {
    HANDLE handle = exported(SIZE_A, NT);
    VkDeviceMemory middle = import_with(SIZE_A, NT, handle, NULL, &(VkExportMemoryAllocateInfo){S(EXPORT_MEMORY_ALLOCATE_INFO), NULL, NT});
    CloseHandle(handle);
    import_and_close(SIZE_B, NT, handle_of(middle, NT));
}
CASE(other_image) { share_dedicated(for_image(8), for_image(16)); }
CASE(other_buffer) { share_dedicated(for_buffer(256), for_buffer(512)); }
CASE(other_gpu) {
    HANDLE handle = exported(SIZE_A, NT);
    open_device(0, 1);
    import_and_close(SIZE_A, NT, handle);
}
CASE(timeline_into_binary) {
    HANDLE handle = semaphore_handle(semaphore(NT, NULL, 1), NT);
    import_semaphore(NT, handle, NULL);
    CloseHandle(handle);
}
CASE(value_used_again) {
    HANDLE handle = exported(SIZE_A, NT), other;
    CloseHandle(handle);
    for (int tries = 0; (other = section(NULL)) != handle; tries++) REQUIRE(tries < 1000);
    import(SIZE_B, NT, other);
}

/* Across processes. The child's argument is a handle. */
CASE(child_imports_a) { import(SIZE_A, NT, given_handle()); }
CASE(child_imports_b) { import(SIZE_B, NT, given_handle()); }
CASE(child_imports_name) { import_name(SIZE_B, L"frame"); }
CASE(child_imports_kmt) { import(SIZE_B, KMT, given_handle()); }
CASE(child_holds_kmt) {
    import(SIZE_A, KMT, given_handle());
    SetEvent(OpenEventW(EVENT_ALL_ACCESS, FALSE, L"held"));
    WaitForSingleObject(OpenEventW(SYNCHRONIZE, FALSE, L"done"), INFINITE);
}
CASE(child_exports_and_dies) { exported(SIZE_A, KMT), named(SIZE_A, L"frame"), TerminateProcess(GetCurrentProcess(), 0); }

static void hand_to(const char *child) {
    HANDLE decoy = exported(SIZE_B, NT), handle = duplicated(exported(SIZE_A, NT), TRUE), later = exported(SIZE_B, NT);
    join(spawn(child, handle));
    CloseHandle(decoy), CloseHandle(handle), CloseHandle(later);
}
/* Submits one barrier on a new image in the memory, after drawing a frame if it has none. */
static void hand_over(VkDeviceMemory memory, VkImageLayout from, uint32_t giver, uint32_t taker) {
    VkImage image;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkQueue queue;
    vkCreateImage(device, &(VkImageCreateInfo){S(IMAGE_CREATE_INFO), &(VkExternalMemoryImageCreateInfo){S(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, NT},
        0, VK_IMAGE_TYPE_2D, VK_FORMAT_R8_UNORM, {8, 8, 1}, 1, 1, 1, 0, VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT}, NULL, &image);
    vkBindImageMemory(device, image, memory, 0);
    vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){S(COMMAND_POOL_CREATE_INFO)}, NULL, &pool);
    vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){S(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &commands);
    vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){S(COMMAND_BUFFER_BEGIN_INFO)});
    VkImageMemoryBarrier barrier = {S(IMAGE_MEMORY_BARRIER), NULL, 0, 0, from, VK_IMAGE_LAYOUT_GENERAL, 0, 0, image, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    if (from == VK_IMAGE_LAYOUT_UNDEFINED) {
        vkCmdPipelineBarrier(commands, 1, 1, 0, 0, NULL, 0, NULL, 1, &barrier);
        vkCmdClearColorImage(commands, image, barrier.oldLayout = VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){0}, 1, &barrier.subresourceRange);
    }
    barrier.srcQueueFamilyIndex = giver, barrier.dstQueueFamilyIndex = taker;
    vkCmdPipelineBarrier(commands, 1, 1, 0, 0, NULL, 0, NULL, 1, &barrier);
    vkEndCommandBuffer(commands);
    vkGetDeviceQueue(device, 0, 0, &queue);
    vkQueueSubmit(queue, 1, &(VkSubmitInfo){S(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands}, 0);
    vkQueueWaitIdle(queue);
}
static void acquire_from(VkImageLayout layout) { hand_over(import(SIZE_A, NT, given_handle()), layout, VK_QUEUE_FAMILY_EXTERNAL, 0); }
CASE(child_acquires) { acquire_from(VK_IMAGE_LAYOUT_GENERAL); }
CASE(child_guesses_layout) { acquire_from(VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL); }
static void frame_for(const char *child, uint32_t taker) {
    VkDeviceMemory memory = exportable(SIZE_A, NT, NULL);
    HANDLE handle = duplicated(handle_of(memory, NT), TRUE);
    hand_over(memory, VK_IMAGE_LAYOUT_UNDEFINED, 0, taker);
    join(spawn(child, handle));
    CloseHandle(handle);
}
CASE(frame_handed_over) { frame_for("child_acquires", VK_QUEUE_FAMILY_EXTERNAL); }
CASE(frame_never_released) { frame_for("child_acquires", 0); }
CASE(frame_in_another_layout) { frame_for("child_guesses_layout", VK_QUEUE_FAMILY_EXTERNAL); }
CASE(shared_with_child) { hand_to("child_imports_a"); }
CASE(other_size_in_child) { hand_to("child_imports_b"); }
CASE(name_with_other_size_in_child) { named(SIZE_A, L"frame"), join(spawn("child_imports_name", NULL)); }
CASE(kmt_with_other_size_in_child) { join(spawn("child_imports_kmt", exported(SIZE_A, KMT))); }
CASE(exporter_has_died) {
    join(spawn("child_exports_and_dies", NULL));
    section(L"frame"), import_name(SIZE_B, L"frame");
    import(SIZE_B, KMT, (HANDLE)2);
}

/* Ownership */
CASE(leaks) {
    for (int i = 0; i < 3; i++) {
        VkDeviceMemory memory = exportable(SIZE_A, NT, NULL);
        HANDLE handle = handle_of(memory, NT);
        release(import(SIZE_A, NT, handle));
        release(memory);
    }
    fence_handle();
}
CASE(leak_of_named) { handle_of(named(SIZE_A, L"frame"), NT); }
CASE(leak_after_import) { import(SIZE_A, NT, exported(SIZE_A, NT)); }
CASE(driver_gets_the_closed_value) { import_and_close(SIZE_A, NT, under_another_value(exported(SIZE_A, NT))); }
static HANDLE kept;
static void close_kept(void) { CloseHandle(kept); }
CASE(closed_at_exit) { atexit(close_kept), kept = exported(SIZE_A, NT); }
CASE(stale_kmt) {
    VkDeviceMemory memory = exportable(SIZE_A, KMT, NULL);
    HANDLE handle = handle_of(memory, KMT);
    release(memory);
    import(SIZE_A, KMT, handle);
}
CASE(stale_semaphore) {
    VkSemaphore gone = semaphore(KMT, NULL, 0);
    HANDLE handle = semaphore_handle(gone, KMT);
    vkDestroySemaphore(device, gone, NULL);
    import_semaphore(KMT, handle, NULL);
}
CASE(kmt_held_by_child) {
    HANDLE held = CreateEventW(NULL, FALSE, FALSE, L"held"), done = CreateEventW(NULL, FALSE, FALSE, L"done");
    VkDeviceMemory memory = exportable(SIZE_A, KMT, NULL);
    HANDLE handle = handle_of(memory, KMT), child = spawn("child_holds_kmt", handle);
    WaitForSingleObject(held, 60000);
    release(memory);
    import(SIZE_A, KMT, handle);
    SetEvent(done), join(child);
}

static int open_handles(void) {
    int count = 0;
    for (uintptr_t value = 4; value < 0x1000; value += 4) count += GetHandleInformation((HANDLE)value, &(DWORD){0});
    return count;
}

static void share_and_let_go(int close_first) {
    VkDeviceMemory memory = exportable(SIZE_A, NT, NULL);
    HANDLE handle = handle_of(memory, NT);
    if (close_first) CloseHandle(handle);
    release(memory);
    if (!close_first) CloseHandle(handle);
}
CASE(nothing_is_retained) {
    share_and_let_go(1);
    int before = open_handles();
    for (int i = 0; i < 100; i++) share_and_let_go(0);
    REQUIRE(open_handles() <= before + 1);
    share_and_let_go(1);
    REQUIRE(open_handles() == before);
}
