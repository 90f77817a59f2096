# What `vkgate explain` adds to a rule's summary.
#   id    the rule that the wrong code breaks
#   also  rules that the same mistake breaks with another command, object or handle
#   why   what goes wrong for the program, and what to do
#   code  C. "- " marks a line of the wrong version only, and "+ " one of the right version only.
# tests/gate/commands/explain/ runs both versions under the layer. Its program.c declares the names that they take as given.

# vkgate's own rules

- id: VKGATE-bad-setting
  why: >-
    The layer carries on without the setting, so the run is not the one that you asked for: a job that should stop at
    the first error does not, or a log is never written. The message names the variable, file or struct that held the
    value, and what is allowed there.
  code: |
    - setenv("VKGATE_ACTION", "stop", 1);
    + setenv("VKGATE_ACTION", "abort", 1);
    vkCreateInstance(&instance_info, NULL, &instance);

- id: VKGATE-beyond-buffer
  why: >-
    A dma-buf has a fixed size, and not every driver compares your figures with it. If the allocation, or a plane's
    offset and rows, run past its end, the import fails, the GPU faults or the process crashes in the driver. A pitch
    shorter than a row makes the rows overlap, and is most often a count of texels where bytes are meant. Use the
    producer's figures, and check those of an untrusted one against lseek(fd, 0, SEEK_END).
  code: |
    - VkSubresourceLayout plane = {.rowPitch = width}; /* texels, not bytes */
    + VkSubresourceLayout plane = {.offset = sent.planes[0].offset, .rowPitch = sent.planes[0].rowPitch};
    explicit_modifier.pPlaneLayouts = &plane;
    vkCreateImage(device, &image_info, NULL, &image);
    alloc_info.allocationSize = lseek(import_info.fd, 0, SEEK_END);
    alloc_info.pNext = &import_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);
    vkBindImageMemory(device, image, memory, 0);

- id: VKGATE-chain-too-long
  why: >-
    The layer gives up after 256 structs, so a mistake in this call, or later with the object that it makes, passes
    unseen. A chain that long is seldom meant. Look for a create info that is used again and again, and gains a link
    each time.
  code: |
    for (int i = 0; i < 300; i++) {
        options[i] = (VkExportMetalObjectCreateInfoEXT){
            .sType = VK_STRUCTURE_TYPE_EXPORT_METAL_OBJECT_CREATE_INFO_EXT,
    -         .pNext = alloc_info.pNext, /* all the earlier ones */
    +         .pNext = NULL,
            .exportObjectType = VK_EXPORT_METAL_OBJECT_TYPE_METAL_BUFFER_BIT_EXT};
        alloc_info.pNext = &options[i];
        vkAllocateMemory(device, &alloc_info, NULL, &memories[i]);
    }

- id: VKGATE-contents-discarded
  why: >-
    An imported image is created as UNDEFINED, so that looks like its first old layout. But a barrier from UNDEFINED
    allows the driver to drop the contents, and one that compresses images does: the frame is black, or noise, on
    some GPUs only. Name the layout that the producer left the image in.
  code: |
    - barrier.oldLayout = VK_IMAGE_LAYOUT_UNDEFINED;
    + barrier.oldLayout = VK_IMAGE_LAYOUT_GENERAL; /* as the producer released it */
    record_barrier(&barrier);
    record_read(image);
    submit();

- id: VKGATE-fd-used-after-import
  why: >-
    The driver closes an imported descriptor when it likes, and some do so at once. By the time of your own close(),
    the number may belong to a socket or file that another thread has just opened. The failure then shows far from
    here, and only now and then. Close it only if the import failed, and import a dup() if you still need it.
  code: |
    import_info.fd = fd;
    alloc_info.pNext = &import_info;
    VkResult result = vkAllocateMemory(device, &alloc_info, NULL, &memory);
    - close(fd);
    + if (result != VK_SUCCESS)
    +     close(fd);

- id: VKGATE-handle-leaked
  why: >-
    An open handle keeps its payload alive, even after vkFreeMemory. A leak in every frame uses up video memory, or
    the process's descriptors: the usual 1,024 last 17 seconds at 60 frames a second. Sending a descriptor gives the
    peer a copy, and a failed import leaves it with you. Unlike a descriptor, an NT handle is yours to close after a
    successful import too.
  code: |
    vkGetMemoryFdKHR(device, &get_fd_info, &fd);
    send_to_peer(fd);
    + close(fd);

- id: VKGATE-host-memory-gone
  why: >-
    An import of host memory borrows the pages and keeps nothing alive. Once they are unmapped, a software driver
    crashes at the next use, and a GPU may fault or write to whatever is mapped there next. Wait for the work, free
    the VkDeviceMemory, and only then give the pages back.
  code: |
    - munmap(host_memory, alloc_info.allocationSize);
    vkFreeMemory(device, memory, NULL);
    + munmap(host_memory, alloc_info.allocationSize);

- id: VKGATE-import-differs
  why: >-
    GL and CUDA cannot ask an opaque descriptor what it is, and most drivers believe what they are told. With the
    image's size in place of the allocation's, with no word of a dedicated allocation, or on another GPU, the import
    works on one driver and gives black or scrambled frames on the next. Send the allocation's size and its dedication
    along with the descriptor, and pick both devices by one UUID.
  code: |
    vkGetMemoryFdKHR(device, &get_fd_info, &fd);
    CUDA_EXTERNAL_MEMORY_HANDLE_DESC handle = {.type = CU_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD};
    handle.handle.fd = fd;
    - handle.size = width * 4; /* what is used of it */
    + handle.size = alloc_info.allocationSize;
    cuImportExternalMemory(&cuda_memory, &handle);

- id: VKGATE-ignored-struct
  why: >-
    The call succeeds as if the struct were not there, so the failure comes later and elsewhere: the export is
    refused, or the peer cannot open the name. Chain the struct that it qualifies, with the handle type that it is
    for. If you meant an import, see whether its sType was copied from the export struct.
  code: |
    VkExportMemoryWin32HandleInfoKHR named = {
        .sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR, .name = shared_name};
    - alloc_info.pNext = &named;
    + VkExportMemoryAllocateInfo exportable = {
    +     .sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, .pNext = &named,
    +     .handleTypes = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT};
    + alloc_info.pNext = &exportable;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VKGATE-layout-differs
  why: >-
    A driver trusts the layout that you name, and reads the bytes as that layout has them. With a wrong one it skips
    a decompression or does one twice, and the picture has blocks or stale patches. Agree on one layout for every
    hand-over, or send it with each frame. A barrier must also cover every layer and level that is then used.
  code: |
    - barrier.oldLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL; /* a guess */
    + barrier.oldLayout = VK_IMAGE_LAYOUT_GENERAL; /* as the producer released it */
    barrier.srcQueueFamilyIndex = VK_QUEUE_FAMILY_EXTERNAL;
    record_barrier(&barrier);
    submit();

- id: VKGATE-not-acquired
  why: >-
    A semaphore says when the other side is done, and no more. The acquire is where your driver drops its caches and
    takes over what the other one wrote, so without it a frame can be stale or torn. It is needed in every frame, by
    the exporter too, unless the whole image is overwritten before it is read.
  code: |
    - barrier.srcQueueFamilyIndex = barrier.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;
    + barrier.srcQueueFamilyIndex = VK_QUEUE_FAMILY_EXTERNAL;
    + barrier.dstQueueFamilyIndex = queue_family;
    record_barrier(&barrier);
    record_read(image);
    submit();

- id: VKGATE-not-released
  why: >-
    The release is where a driver flushes its caches and undoes a compression that only it can read. Without one the
    next owner sees an old or scrambled frame. A side that only read need not release, unless the other side
    acquires the image back and relies on its contents.
  code: |
    vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &black, 1, &barrier.subresourceRange);
    + barrier.oldLayout = barrier.newLayout = VK_IMAGE_LAYOUT_GENERAL;
    + barrier.srcQueueFamilyIndex = queue_family;
    + barrier.dstQueueFamilyIndex = VK_QUEUE_FAMILY_EXTERNAL;
    + record_barrier(&barrier);
    submit();
    vkQueueWaitIdle(queue);
    hand_to_consumer(); /* which acquires it and reads it */

- id: VKGATE-race
  why: >-
    A submit only queues work. Unless something orders the two sides, the consumer reads a frame that is half drawn, or
    the producer overwrites one that is being read. Barriers do not order two processes, and nor does a message that is
    sent after the submit. It works on an idle GPU, and tears or flickers on a busy one. Signal a shared semaphore and
    wait for it on the other side, or wait for a fence before you tell the other side. Do the same on the way back.
  code: |
    /* the producer */
    + frame_submit.signalSemaphoreCount = 1;
    + frame_submit.pSignalSemaphores = &exported_semaphore;
    vkQueueSubmit(producer_queue, 1, &frame_submit, VK_NULL_HANDLE);
    /* the consumer, once it has heard of the frame */
    + submit_info.waitSemaphoreCount = 1;
    + submit_info.pWaitSemaphores = &imported_semaphore;
    vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE);

- id: VKGATE-shared-image-differs
  why: >-
    A handle carries bytes, and not how to read them. If the importer's modifier, stride, offset or tiling
    is not the exporter's, every call succeeds and the picture is sheared, striped or in the wrong colours. A
    guess often holds at one width or on one GPU. Send the description with the handle: the exporter has it from
    vkGetImageDrmFormatModifierPropertiesEXT and vkGetImageSubresourceLayout.
  code: |
    - explicit_modifier.drmFormatModifier = 0; /* a guess: linear, with no padding */
    - explicit_modifier.pPlaneLayouts = &(VkSubresourceLayout){.rowPitch = width * 4};
    + explicit_modifier.drmFormatModifier = sent.modifier;
    + explicit_modifier.drmFormatModifierPlaneCount = sent.plane_count;
    + explicit_modifier.pPlaneLayouts = sent.planes;
    vkCreateImage(device, &image_info, NULL, &image);
    vkBindImageMemory(device, image, imported_memory, 0);

- id: VKGATE-stale-handle
  why: >-
    A KMT handle is only a number, and keeps nothing alive. Once the last object with its payload is gone, the import
    fails or, if the number was given out again, opens something else. Keep the exporter's object until the import is
    done, or use an NT handle.
  code: |
    get_handle_info.handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_KMT_BIT;
    vkGetMemoryWin32HandleKHR(device, &get_handle_info, &win32_import_info.handle);
    - vkFreeMemory(device, get_handle_info.memory, NULL);
    alloc_info.pNext = &win32_import_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);
    + vkFreeMemory(device, get_handle_info.memory, NULL);

- id: VKGATE-sync-access-rights
  why: >-
    Samples often copy these two rights from the export of memory. They are DXGI's, and neither is a right to
    signal. So the import, or the importer's first signal, may fail on one driver and work on another.
  code: |
    VkExportSemaphoreWin32HandleInfoKHR rights = {
        .sType = VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_WIN32_HANDLE_INFO_KHR};
    - rights.dwAccess = DXGI_SHARED_RESOURCE_READ | DXGI_SHARED_RESOURCE_WRITE;
    + rights.dwAccess = GENERIC_ALL;
    VkExportSemaphoreCreateInfo exportable = {
        .sType = VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO, .pNext = &rights,
        .handleTypes = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_WIN32_BIT};
    VkSemaphoreCreateInfo info = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, .pNext = &exportable};
    vkCreateSemaphore(device, &info, NULL, &semaphore);

- id: VKGATE-unknown-struct
  why: >-
    If the struct is from an extension newer than this vkgate, nothing is wrong, but the struct is not checked: update
    vkgate. Otherwise its sType is mistyped or was never set, or the struct has gone out of scope. The driver then
    skips it too, and what you asked for silently does not happen.
  code: |
    VkMemoryDedicatedAllocateInfo dedicated = {.image = image};
    - dedicated.sType = 1000127100; /* copied by hand, and two digits off */
    + dedicated.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO;
    alloc_info.pNext = &dedicated;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

# Creating a resource to share

- id: VUID-VkBufferCreateInfo-pNext-00920
  why: >-
    An extension in the device's list does not promise that every buffer can be shared through it, nor that two handle
    types go together. vkCreateBuffer has no error for this, so the export or the import fails later, and only on some
    drivers. Ask with the buffer's own usage and flags, and name only the types that the answer allows.
  code: |
    external_buffer_info.handleTypes = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT |
                                       VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT;
    + VkPhysicalDeviceExternalBufferInfo question = {
    +     .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO,
    +     .flags = buffer_info.flags, .usage = buffer_info.usage,
    +     .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    + VkExternalBufferProperties answer = {.sType = VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};
    + vkGetPhysicalDeviceExternalBufferProperties(gpu, &question, &answer);
    + if (!answer.externalMemoryProperties.externalMemoryFeatures)
    +     return copy_instead();
    + external_buffer_info.handleTypes &= answer.externalMemoryProperties.compatibleHandleTypes;
    buffer_info.pNext = &external_buffer_info;
    vkCreateBuffer(device, &buffer_info, NULL, &buffer);

- id: VUID-VkImageCreateInfo-pNext-00990
  why: >-
    Whether an image can be shared depends on its format, tiling, modifier, usage and flags together, and differs
    between GPUs. The driver may create the image all the same, and then draw it wrongly or refuse the import. Ask
    with exactly the image's parameters, and keep a path that copies.
  code: |
    external_image_info.handleTypes = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
    + VkPhysicalDeviceExternalImageFormatInfo shared = {
    +     .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO,
    +     .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    + VkPhysicalDeviceImageFormatInfo2 question = {
    +     .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2, .pNext = &shared,
    +     .format = image_info.format, .type = image_info.imageType, .tiling = image_info.tiling,
    +     .usage = image_info.usage, .flags = image_info.flags};
    + VkImageFormatProperties2 answer = {.sType = VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2};
    + if (vkGetPhysicalDeviceImageFormatProperties2(gpu, &question, &answer) != VK_SUCCESS)
    +     return copy_instead();
    image_info.pNext = &external_image_info;
    vkCreateImage(device, &image_info, NULL, &image);

- id: VUID-VkImageCreateInfo-pNext-01443
  why: >-
    PREINITIALIZED looks like the way to keep what the exporter drew, but it is meant for texels that the host wrote,
    and promises nothing for a shared image. The contents are kept by the first barrier instead: acquire the image
    from VK_QUEUE_FAMILY_EXTERNAL or VK_QUEUE_FAMILY_FOREIGN_EXT, and name the layout that the exporter left it in.
  code: |
    image_info.pNext = &external_image_info;
    - image_info.initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED;
    + image_info.initialLayout = VK_IMAGE_LAYOUT_UNDEFINED;
    vkCreateImage(device, &image_info, NULL, &image);

- id: VUID-VkImageCreateInfo-tiling-02261
  why: >-
    This tiling says only that a modifier describes the layout. Without one the driver may crash, or pick a layout
    that the other side cannot read. An exporter chains the list of modifiers that both sides support. An importer
    chains the one modifier that it was sent, in VkImageDrmFormatModifierExplicitCreateInfoEXT. Never chain both.
  code: |
    image_info.tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT;
    + VkImageDrmFormatModifierListCreateInfoEXT choices = {
    +     .sType = VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT,
    +     .drmFormatModifierCount = common_count, .pDrmFormatModifiers = common_modifiers};
    + external_image_info.pNext = &choices;
    image_info.pNext = &external_image_info;
    vkCreateImage(device, &image_info, NULL, &image);

- id: VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-drmFormatModifierPlaneCount-02265
  why: >-
    A modifier's planes are not the format's. Compression adds planes of metadata, so even an RGBA image can have two
    or three. The driver may read past a short array, or show compressed data as if it were pixels. Pass on every
    plane that the exporter sent.
  code: |
    explicit_modifier.drmFormatModifier = sent.modifier;
    - explicit_modifier.drmFormatModifierPlaneCount = 1; /* "RGBA has one plane" */
    + explicit_modifier.drmFormatModifierPlaneCount = sent.plane_count;
    explicit_modifier.pPlaneLayouts = sent.planes;
    vkCreateImage(device, &image_info, NULL, &image);

- id: VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-size-02267
  also:
    - VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-arrayPitch-02268
    - VUID-VkImageDrmFormatModifierExplicitCreateInfoEXT-depthPitch-02269
  why: >-
    The driver works out each plane's size itself, and may refuse a layout that states one. The mistake comes from
    handing over all of what vkGetImageSubresourceLayout gave the exporter. Take the offset and the row pitch alone,
    with the array or depth pitch only if the image has several layers or slices.
  code: |
    - VkSubresourceLayout plane = exporter_layout;
    + VkSubresourceLayout plane = {
    +     .offset = exporter_layout.offset, .rowPitch = exporter_layout.rowPitch};
    explicit_modifier.pPlaneLayouts = &plane;
    vkCreateImage(device, &image_info, NULL, &image);

# Allocating, exporting and importing memory

- id: VUID-vkAllocateMemory-pAllocateInfo-01713
  why: >-
    Some heaps are small: the one that is both device-local and mappable often has 256 MiB or less. An allocator with
    a fixed block size overruns it on such a GPU, and cannot count on a clean out-of-memory error. Fit the block to
    the heap, or take another memory type.
  code: |
    alloc_info.allocationSize = 256 << 20;
    + uint32_t heap = memory_properties.memoryTypes[alloc_info.memoryTypeIndex].heapIndex;
    + if (alloc_info.allocationSize > memory_properties.memoryHeaps[heap].size / 8)
    +     alloc_info.allocationSize = memory_properties.memoryHeaps[heap].size / 8;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VUID-VkMemoryAllocateInfo-flags-03331
  why: >-
    A feature that the GPU supports is still off until vkCreateDevice turns it on, and a driver need not prepare for
    device addresses until then. Allocators often set this flag on every block. Enable bufferDeviceAddress, or tell
    the allocator that it is off.
  code: |
    VkMemoryAllocateFlagsInfo flags = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO};
    - flags.flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT;
    + if (enabled_features.bufferDeviceAddress)
    +     flags.flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT;
    alloc_info.pNext = &flags;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VUID-VkMemoryAllocateInfo-pNext-00639
  why: >-
    Some drivers store an image's tiling and compression with its allocation, and can do so only if they know the
    image when they allocate. Without that the other side sees stripes or noise, while a software driver works. Look
    for VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT, or always dedicate what you share. Tell the importer too: GL
    has GL_DEDICATED_MEMORY_OBJECT_EXT, and CUDA has cudaExternalMemoryDedicated.
  code: |
    + VkMemoryDedicatedAllocateInfo dedicated = {
    +     .sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, .image = image};
    + export_info.pNext = &dedicated;
    alloc_info.pNext = &export_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);
    vkBindImageMemory(device, image, memory, 0);

- id: VUID-VkMemoryDedicatedAllocateInfo-image-02964
  also: [VUID-VkMemoryDedicatedAllocateInfo-buffer-02965]
  why: >-
    A GPU pads rows, rounds up to whole tiles and adds metadata, so a resource needs more than its contents. A size
    that you work out yourself may fit on a software driver, and let a real GPU write past the allocation. Ask for it.
  code: |
    - alloc_info.allocationSize = width * height * 4;
    + vkGetImageMemoryRequirements(device, image, &requirements);
    + alloc_info.allocationSize = requirements.size;
    dedicated_info.image = image;
    alloc_info.pNext = &dedicated_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VUID-VkMemoryGetFdInfoKHR-handleType-00671
  also:
    - VUID-VkMemoryGetWin32HandleInfoKHR-handleType-00662
    - VUID-VkSemaphoreGetFdInfoKHR-handleType-01132
    - VUID-VkSemaphoreGetWin32HandleInfoKHR-handleType-01126
    - VUID-VkFenceGetFdInfoKHR-handleType-01453
    - VUID-VkFenceGetWin32HandleInfoKHR-handleType-01448
  why: >-
    A driver decides how to back an object when it makes it, and what backs an ordinary one may be impossible to
    share. One driver exports it anyway, the next returns an error or a useless handle. Name the handle type when you
    make the memory, semaphore or fence. Naming it for the image or buffer is not enough.
  code: |
    + VkExportMemoryAllocateInfo exportable = {
    +     .sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
    +     .handleTypes = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    + alloc_info.pNext = &exportable;
    vkAllocateMemory(device, &alloc_info, NULL, &get_fd_info.memory);
    get_fd_info.handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
    vkGetMemoryFdKHR(device, &get_fd_info, &fd_to_send);

- id: VUID-VkMemoryAllocateInfo-allocationSize-01742
  also: [VUID-VkMemoryAllocateInfo-allocationSize-01743]
  why: >-
    An opaque handle stands for one whole allocation, and Vulkan cannot be asked for its size or memory type. The
    importer's own figures often agree with the exporter's, until the exporter pads or pools its memory. Then the
    import fails, or covers the wrong range. Send both values along with the handle.
  code: |
    - alloc_info.allocationSize = width * height * 4;
    + alloc_info.allocationSize = sent.allocation_size;
    + alloc_info.memoryTypeIndex = sent.memory_type_index;
    import_info.fd = sent.fd;
    alloc_info.pNext = &import_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VUID-VkMemoryDedicatedAllocateInfo-image-01878
  also:
    - VUID-VkMemoryDedicatedAllocateInfo-image-01876
    - VUID-VkMemoryDedicatedAllocateInfo-buffer-01877
    - VUID-VkMemoryDedicatedAllocateInfo-buffer-01879
  why: >-
    With an opaque handle each side works out the memory's layout from its own create info. Even one more usage bit
    can switch compression on or off, and the importer then reads noise. Make the resource from the same parameters
    on both sides, and dedicate the memory on both or on neither.
  code: |
    - image_info.usage = VK_IMAGE_USAGE_SAMPLED_BIT; /* all that this side needs */
    + image_info.usage = sent.usage;
    vkCreateImage(device, &image_info, NULL, &dedicated_info.image);
    import_info.fd = sent.fd;
    import_info.pNext = &dedicated_info;
    alloc_info.pNext = &import_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VUID-VkImportMemoryFdInfoKHR-handleType-00670
  also:
    - VUID-VkImportMemoryWin32HandleInfoKHR-handleType-00661
    - VUID-VkImportSemaphoreFdInfoKHR-fd-01544
    - VUID-VkImportFenceFdInfoKHR-fd-01541
  why: >-
    The driver trusts handleType. On some drivers two types are the same thing underneath, so the mix-up works until
    the program meets another. Opaque descriptors, dma-bufs, sync files and syncobjs are all different, as are NT and
    KMT handles. Send the type with the handle. Send the handle with SCM_RIGHTS or DuplicateHandle: the bare number of
    a descriptor or an NT handle means nothing in another process.
  code: |
    import_info.fd = sent.fd;
    - import_info.handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT; /* a guess */
    + import_info.handleType = sent.handle_type;
    alloc_info.pNext = &import_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VUID-VkMemoryAllocateInfo-memoryTypeIndex-01744
  also:
    - VUID-VkMemoryAllocateInfo-memoryTypeIndex-00645
    - VUID-VkMemoryAllocateInfo-memoryTypeIndex-00648
  why: >-
    Memory from the host, a camera or another API already lies somewhere, and only some memory types describe that
    place. A software driver has one type, so any choice works there. Ask which types the pointer or handle allows,
    and pick one that the resource allows too.
  code: |
    - alloc_info.memoryTypeIndex = first_type_in(requirements.memoryTypeBits);
    + VkMemoryHostPointerPropertiesEXT allowed = {VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT};
    + void *pointer = host_import_info.pHostPointer;
    + vkGetMemoryHostPointerPropertiesEXT(device, host_import_info.handleType, pointer, &allowed);
    + alloc_info.memoryTypeIndex = first_type_in(requirements.memoryTypeBits & allowed.memoryTypeBits);
    alloc_info.pNext = &host_import_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

- id: VUID-VkImportMemoryHostPointerInfoEXT-pHostPointer-01749
  also:
    - VUID-VkMemoryAllocateInfo-allocationSize-01745
    - VUID-vkGetMemoryHostPointerPropertiesEXT-pHostPointer-01753
  why: >-
    The GPU maps host memory in whole pages, and its pages can be larger than 4,096 bytes. With a pointer or a size
    that ends inside one, the import fails or takes in your other data too. Read the alignment from
    VkPhysicalDeviceExternalMemoryHostPropertiesEXT, and apply it to both.
  code: |
    VkDeviceSize alignment = host_properties.minImportedHostPointerAlignment;
    alloc_info.allocationSize = (size + alignment - 1) / alignment * alignment;
    - host_import_info.pHostPointer = malloc(alloc_info.allocationSize);
    + host_import_info.pHostPointer = aligned_alloc(alignment, alloc_info.allocationSize);
    alloc_info.pNext = &host_import_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);

# Binding

- id: VUID-vkBindImageMemory-memory-02728
  also:
    - VUID-VkBindImageMemoryInfo-memory-02728
    - VUID-vkBindBufferMemory-memory-02726
    - VUID-VkBindBufferMemoryInfo-memory-02726
  why: >-
    A driver fixes a resource's layout when it creates it. Unless it is told that the resource will be shared, it may
    choose one that GL, CUDA or another process cannot read. Name the handle type twice: for the resource, and for
    its memory.
  code: |
    + VkExternalMemoryImageCreateInfo shared = {
    +     .sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
    +     .handleTypes = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    + image_info.pNext = &shared;
    vkCreateImage(device, &image_info, NULL, &image);
    vkBindImageMemory(device, image, exportable_memory, 0);

- id: VUID-vkBindImageMemory-memory-02989
  also: [VUID-VkBindImageMemoryInfo-memory-02989]
  why: >-
    An ordinary image may get a private layout or compression, which is not how the exporter wrote the memory. The
    bind succeeds, and the picture is black or scrambled on some GPUs. Name the import's handle type when you create
    the image.
  code: |
    + VkExternalMemoryImageCreateInfo shared = {
    +     .sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
    +     .handleTypes = import_info.handleType};
    + image_info.pNext = &shared;
    vkCreateImage(device, &image_info, NULL, &image);
    vkBindImageMemory(device, image, imported_memory, 0);

- id: VUID-vkBindBufferMemory-memory-02985
  also: [VUID-VkBindBufferMemoryInfo-memory-02985]
  why: >-
    A shared buffer can need another alignment, size or memory type than an ordinary one, so the requirements that
    you were given may not hold for this memory. Name the import's handle type when you create the buffer. That goes
    for host pointers too.
  code: |
    + VkExternalMemoryBufferCreateInfo shared = {
    +     .sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
    +     .handleTypes = import_info.handleType};
    + buffer_info.pNext = &shared;
    vkCreateBuffer(device, &buffer_info, NULL, &buffer);
    vkBindBufferMemory(device, buffer, imported_memory, 0);

- id: VUID-vkBindImageMemory-image-01445
  also:
    - VUID-VkBindImageMemoryInfo-image-01445
    - VUID-vkBindBufferMemory-buffer-01444
    - VUID-VkBindBufferMemoryInfo-buffer-01444
  why: >-
    Many GPUs want a shared resource to have an allocation of its own, because they keep facts about it there.
    Software drivers do not, so the fault first shows on a user's machine. Only the second version of the requirements
    query gives the answer, in VkMemoryDedicatedRequirements.
  code: |
    + VkMemoryDedicatedRequirements wish = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};
    + VkMemoryRequirements2 answer = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, .pNext = &wish};
    + VkImageMemoryRequirementsInfo2 question = {
    +     .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, .image = image};
    + vkGetImageMemoryRequirements2(device, &question, &answer);
    + dedicated_info.image = image;
    + if (wish.requiresDedicatedAllocation)
    +     alloc_info.pNext = &dedicated_info;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);
    vkBindImageMemory(device, image, memory, 0);

- id: VUID-vkBindImageMemory-None-10737
  also:
    - VUID-VkBindImageMemoryInfo-pNext-01617
    - VUID-vkBindBufferMemory-None-10741
    - VUID-VkBindBufferMemoryInfo-None-10741
  why: >-
    The resource runs past the end of its memory, so the GPU faults or overwrites something else. Padding and
    metadata make it larger than its contents, by an amount that differs between GPUs. Take the size from the
    driver, and count it from the offset of the bind.
  code: |
    - alloc_info.allocationSize = width * height * 4;
    + vkGetImageMemoryRequirements(device, image, &requirements);
    + alloc_info.allocationSize = requirements.size;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);
    vkBindImageMemory(device, image, memory, 0);

- id: VUID-vkBindImageMemory-memory-01047
  also:
    - VUID-VkBindImageMemoryInfo-pNext-01615
    - VUID-vkBindBufferMemory-memory-01035
    - VUID-VkBindBufferMemoryInfo-memory-01035
  why: >-
    A software driver has one memory type that suits everything. A real GPU has several, some with the same property
    flags, and a resource can live in only some of them. Sharing can narrow the choice further. Choose among each
    resource's own memoryTypeBits, and only then by the flags.
  code: |
    vkGetImageMemoryRequirements(device, image, &requirements);
    - alloc_info.memoryTypeIndex = 0;
    + alloc_info.memoryTypeIndex = first_type_in(requirements.memoryTypeBits);
    vkAllocateMemory(device, &alloc_info, NULL, &memory);
    vkBindImageMemory(device, image, memory, 0);

- id: VUID-vkBindBufferMemory-bufferDeviceAddress-03339
  also: [VUID-VkBindBufferMemoryInfo-bufferDeviceAddress-03339]
  why: >-
    A shader reaches such a buffer through a bare address, which no descriptor tells the driver about. Unless the
    memory was allocated for that, it may not be mapped on the GPU when the shader runs. Code that builds its own
    chain for an export or an import easily loses the flag that the usual allocator sets.
  code: |
    buffer_info.usage |= VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    vkCreateBuffer(device, &buffer_info, NULL, &buffer);
    + VkMemoryAllocateFlagsInfo flags = {
    +     .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, .pNext = alloc_info.pNext,
    +     .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    + alloc_info.pNext = &flags;
    vkAllocateMemory(device, &alloc_info, NULL, &memory);
    vkBindBufferMemory(device, buffer, memory, 0);

# Semaphores and fences

- id: VUID-VkImportSemaphoreFdInfoKHR-handleType-07307
  also: [VUID-VkImportFenceFdInfoKHR-handleType-07306]
  why: >-
    A sync file stands for one signal, and cannot be reset or signalled again. So it can only stand in for the
    object's own payload, until the semaphore's next wait or the fence's next reset. Import it as temporary, and
    import a new one for each frame.
  code: |
    VkImportSemaphoreFdInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, .semaphore = semaphore,
    +     .flags = VK_SEMAPHORE_IMPORT_TEMPORARY_BIT,
        .handleType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT, .fd = sync_file};
    vkImportSemaphoreFdKHR(device, &info);

- id: VUID-vkImportSemaphoreFdKHR-semaphore-01142
  also:
    - VUID-vkImportFenceFdKHR-fence-01463
    - VUID-vkImportFenceWin32HandleKHR-fence-04448
  why: >-
    The import swaps the payload under work that is still queued. That work may then wait for the wrong frame, or for
    ever, and only when the GPU falls behind. Keep one object for each frame in flight, and wait for that frame's
    work before you import into it again.
  code: |
    submit_info.waitSemaphoreCount = 1;
    submit_info.pWaitSemaphores = &semaphore;
    vkQueueSubmit(queue, 1, &submit_info, fence);
    + vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX);
    semaphore_import_info.semaphore = semaphore;
    semaphore_import_info.fd = next_sync_file;
    vkImportSemaphoreFdKHR(device, &semaphore_import_info);

# Using a shared object

- id: VUID-VkImageMemoryBarrier-oldLayout-01208
  also: [VUID-VkImageMemoryBarrier2-oldLayout-01208]
  why: >-
    The usage is fixed when the image is created, and the driver chooses its tiling and compression by it. An image
    that is imported for sampling cannot be drawn to later. Create it with all that either side does to it.
  code: |
    - image_info.usage = VK_IMAGE_USAGE_SAMPLED_BIT;
    + image_info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    vkCreateImage(device, &image_info, NULL, &barrier.image);
    barrier.newLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
    record_barrier(&barrier);

- id: VUID-vkCmdClearColorImage-image-00002
  why: >-
    A clear outside a render pass counts as a transfer, even if the image is an attachment. Shared images are often
    created with the least usage that works, and the clear is added later. Add the bit on both sides.
  code: |
    - image_info.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    + image_info.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    vkCreateImage(device, &image_info, NULL, &image);
    vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &black, 1, &barrier.subresourceRange);

- id: VUID-vkDestroyDevice-device-05137
  why: >-
    An import holds the whole payload alive, whatever the producer frees. One that is made for each frame and never
    freed fills the GPU's memory within minutes. Free each import once its frame is done, or import each buffer of
    the producer's pool only once.
  code: |
    vkDeviceWaitIdle(device);
    + vkFreeMemory(device, imported_memory, NULL);
    vkDestroyDevice(device, NULL);

- id: VUID-vkGetImageMemoryRequirements-image-01588
  also: [VUID-VkImageMemoryRequirementsInfo2-image-01589, VUID-VkImageMemoryRequirementsInfo2-image-02279]
  why: >-
    Each plane of a disjoint image has memory of its own, so there is no answer for the whole. A driver may give the
    sum of the planes, and an import of one plane with that size then runs past its dma-buf.
  code: |
    image_info.flags = VK_IMAGE_CREATE_DISJOINT_BIT;
    vkCreateImage(device, &image_info, NULL, &image);
    - vkGetImageMemoryRequirements(device, image, &requirements);
    + VkImagePlaneMemoryRequirementsInfo plane = {
    +     VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO, NULL, VK_IMAGE_ASPECT_PLANE_0_BIT};
    + VkImageMemoryRequirementsInfo2 question = {
    +     VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &plane, image};
    + VkMemoryRequirements2 answer = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    + vkGetImageMemoryRequirements2(device, &question, &answer);

- id: VUID-vkGetImageSubresourceLayout-tiling-09433
  also: [VUID-vkGetImageSubresourceLayout2-tiling-09435]
  why: >-
    A modifier has memory planes of its own, such as one for compression, and they need not match the format's. The
    colour aspect names none of them, so the stride that you then send to the consumer may be anything.
  code: |
    - VkImageSubresource plane = {VK_IMAGE_ASPECT_COLOR_BIT};
    + VkImageSubresource plane = {VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT};
    vkGetImageSubresourceLayout(device, image, &plane, &exporter_layout);
