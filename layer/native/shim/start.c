/* Loads the layer's private Python and starts it, or says once why not and steps aside. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "recording/notes.h"
#include "shim.h"

enum { CONFIG_SIZE = 32768, TEXT_SIZE = 4096 };

static char config[CONFIG_SIZE], reason[TEXT_SIZE];
static VkgateTask volatile enter_python;
volatile uint64_t vkgate_reminder;

static void remind(int milliseconds) { vkgate_reminder = milliseconds ? vkgate_milliseconds() + milliseconds : 1; }

static const VkgateShim shim = {config, vkgate_readable, vkgate_backtrace, vkgate_next, vkgate_cross, vkgate_recall,
                                vkgate_plain_calls, vkgate_follow, vkgate_mapping, remind, vkgate_find_note};

int vkgate_cross(VkgateFrame *frame, int entry) {
    if (!enter_python) return 0;
    frame->entry = entry;
    frame->verdict = frame->breaks = 0;
    vkgate_run_as_guest(enter_python, frame);
    /* Only here: a debugger cannot unwind through the private Python, nor from a borrowed stack. */
    if (frame->breaks) vkgate_break();
    return frame->verdict;
}

void vkgate_cross_if_reminded(void) {
    if (vkgate_milliseconds() < vkgate_reminder) return;
    VkgateFrame frame = {.slot = -1};
    vkgate_reminder = 0;
    vkgate_cross(&frame, VKGATE_REMINDER);
}

static VkgateTask load_and_start(void) {
    void *library = NULL;
    if (!vkgate_read_config(config, sizeof config - 2)) {
        snprintf(reason, sizeof reason, "layer.conf is missing from the layer's folder");
        return NULL;
    }
    for (const char *entry = config; *entry; entry += strlen(entry) + 1) {
        if (*entry == 'P' && !vkgate_exists(entry + 1)) {
            snprintf(reason, sizeof reason, "Python's library folder %.2000s is gone", entry + 1);
            return NULL;
        }
        if (*entry != 'L' && *entry != 'G') continue;
        library = vkgate_load(entry + 1, *entry == 'G', reason, sizeof reason);
        if (!library) return NULL;
    }
    VkgateBridgeStart start = library ? (VkgateBridgeStart)vkgate_symbol(library, "vkgate_bridge_start") : NULL;
    if (start) return start(&shim, reason, sizeof reason);
    snprintf(reason, sizeof reason, "layer.conf is damaged");
    return NULL;
}

static void report_failure(void) {
    static char message[TEXT_SIZE + 256], text[2 * TEXT_SIZE], path[TEXT_SIZE];
    /* Reduced to characters that need no escaping in JSON or on a terminal. */
    for (char *c = reason; *c; c++)
        if (*c == '\\') *c = '/';
        else if (*c == '"' || *c < ' ' || *c > '~') *c = '?';
    snprintf(message, sizeof message, "the layer's Python did not start (%s), so nothing is validated; run `vkgate doctor`, "
             "and repeat `vkgate install` or `vkgate env` if you use them", reason);
    snprintf(text, sizeof text, "vkgate: fault: %s\n", message);
    vkgate_say(text);
    snprintf(text, sizeof text, "{\"schema\":1,\"type\":\"fault\",\"time\":%lld,\"pid\":%ld,\"message\":\"%s\"}\n",
             (long long)time(NULL), vkgate_pid(), message);
    if (vkgate_variable("VKGATE_LOG", path, sizeof path) && vkgate_append(path, text)) return;
    if (vkgate_variable("VKGATE_RUN", path, sizeof path - 32)) {
        snprintf(path + strlen(path), 32, "/fault-%ld", vkgate_pid());
        if (vkgate_append(path, message)) return;
    }
    if (vkgate_variable("VKGATE_FAULTS", path, sizeof path)) vkgate_append(path, text); /* open to other users */
}

static void start(VkgateFrame *unused) {
    (void)unused;
    enter_python = load_and_start();
    if (!enter_python) report_failure();
}

static void start_as_guest(void) {
    VkgateFrame frame = {.slot = -1};
    vkgate_run_as_guest(start, &frame);
}

void vkgate_start(void) { vkgate_once(start_as_guest); }
