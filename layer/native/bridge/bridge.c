/* Compiled into the cffi module, after Python.h and Vulkan's types and before the generated enter_hook(). */

static const VkgateShim *shim;
static volatile int stepped_aside;
static volatile unsigned long breaking_thread;
static char *start_reason;
static size_t start_reason_size;

static int cffi_start_python(void);
static int enter_hook(VkgateFrame *frame);
static int on_event(VkgateFrame *frame);
static void on_finish(uintptr_t frame, int result, uint64_t output);

static void enter_python(VkgateFrame *frame) {
    /* The strict driver goes on, as the program relies on what it has been told. */
    if ((stepped_aside && frame->entry != VKGATE_STRICT_QUESTION) || !host_before_entry(frame)) return;
    if (frame->entry >= 0) frame->verdict = enter_hook(frame);
    else if (frame->entry == VKGATE_FINISH) on_finish((uintptr_t)frame, frame->result, frame->output);
    else frame->verdict = on_event(frame);
    if (breaking_thread && breaking_thread == PyThread_get_thread_ident()) breaking_thread = 0, frame->breaks = 1;
    host_after_entry();
}

/* Called from Python. */
static void vkgate_step_aside(void) { stepped_aside = 1; }
static void vkgate_break_on_return(void) { breaking_thread = PyThread_get_thread_ident(); }
static void vkgate_refuse_start(const char *reason) { snprintf(start_reason, start_reason_size, "%s", reason); }
static const char *vkgate_config(void) { return shim->config; }
static int vkgate_readable(uintptr_t address, uint64_t size) { return shim->readable(address, size); }
static int vkgate_backtrace(uintptr_t frame, void *addresses) { return shim->backtrace((VkgateFrame *)frame, addresses); }
static uintptr_t vkgate_next(uintptr_t table, const char *name) { return (uintptr_t)shim->next((void *)table, name); }
static int vkgate_recall(void *screen, int kind, uint64_t handle, void *copy) { return shim->recall(screen, kind, handle, copy); }
static uint64_t vkgate_plain_calls(void) { return shim->plain_calls(); }
static void vkgate_follow(void *screen, uint64_t handle, int is_wanted) { shim->follow(screen, handle, is_wanted); }
static void vkgate_mapping(void *screen, uint64_t memory, void *mapping) { shim->mapping(screen, memory, mapping); }
static void *vkgate_note(void *screen, int kind, uint64_t handle, int is_wanted) { return shim->note(screen, kind, handle, is_wanted); }
static void vkgate_remind(int milliseconds) { shim->remind(milliseconds); }

static uint64_t vkgate_stack_hash(uintptr_t frame) {
    void *addresses[VKGATE_MAX_FRAMES];
    uint64_t hash = 0;
    for (int depth = vkgate_backtrace(frame, addresses); depth--; hash ^= hash >> 32)
        hash = (hash ^ (uintptr_t)addresses[depth]) * 0x9e3779b97f4a7c15u;
    return hash >> 4; /* two of Python's digits */
}

static int64_t vkgate_structure_type(uintptr_t address) {
    int32_t type;
    if (!shim->readable(address, sizeof(VkBaseInStructure))) return -((int64_t)1 << 32);
    memcpy(&type, (void *)address, sizeof type);
    return type;
}

/* One step: between two calls from Python, the host would have the time to finalise its own. */
static int vkgate_lock_host_python(int (*is_running)(void), int (*lock)(void)) { return is_running() ? lock() : -1; }

/* The messenger through which a layer below reports. Like a hook, it runs on the application's thread. */
static uint32_t neighbour_message(uint32_t severity, uint32_t types, uintptr_t data, uintptr_t listener) {
    VkgateFrame frame = {.args = {severity, types, data, listener}, .caller = VKGATE_CALLER(), .slot = -1};
    shim->cross(&frame, VKGATE_NEIGHBOUR_MESSAGE);
    return 0;
}
static uintptr_t vkgate_neighbour_callback(void) { return (uintptr_t)neighbour_message; }

static PyStatus read_config(PyConfig *config) {
    PyStatus status = PyStatus_Ok();
    for (const char *entry = shim->config; *entry && !PyStatus_Exception(status); entry += strlen(entry) + 1) {
        wchar_t *value = Py_DecodeLocale(entry + 1, NULL);
        if (!value) return PyStatus_NoMemory();
        if (*entry == 'P') status = PyWideStringList_Append(&config->module_search_paths, value);
        if (*entry == 'H') status = PyConfig_SetString(config, &config->home, value);
        if (*entry == 'E') status = PyConfig_SetString(config, &config->executable, value);
        PyMem_RawFree(value);
    }
    return status;
}

/* Isolated: the host's locale, signal handlers, variables and working directory are neither read nor changed. */
static PyStatus initialize(void) {
    PyPreConfig pre;
    PyConfig config;
    PyPreConfig_InitIsolatedConfig(&pre);
    pre.utf8_mode = 1;
    PyStatus status = Py_PreInitialize(&pre);
    if (PyStatus_Exception(status)) return status;
    PyConfig_InitIsolatedConfig(&config);
    config.site_import = config.write_bytecode = 0;
    config.module_search_paths_set = config.use_hash_seed = 1;
    status = read_config(&config);
    if (!PyStatus_Exception(status)) status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    return status;
}

VKGATE_EXPORT VkgateTask vkgate_bridge_start(const VkgateShim *from, char *reason, size_t size) {
    shim = from, start_reason = reason, start_reason_size = size;
    host_before_start();
    PyStatus status = initialize();
    if (PyStatus_Exception(status)) {
        vkgate_refuse_start(status.err_msg ? status.err_msg : "it asked to exit");
        return NULL;
    }
    PyEval_SaveThread();
    if (cffi_start_python() != 0) vkgate_refuse_start("cffi could not be imported");
    if (*reason) return NULL;
    host_after_start();
    return enter_python;
}
