/* Names a process in which the interposer cannot do all its work. It may have no layer to speak for it. */
#define _GNU_SOURCE
#include <fcntl.h>

#include "system.h"

enum { LONGEST_NAME = 200, LONGEST_PATH = 4096, LONGEST_LINE = 1024 };

/* Copies, since a program may write its title over its environment. */
static char program[LONGEST_NAME], log_file[LONGEST_PATH], faults_file[LONGEST_PATH];

static void keep_path(char *to, const char *path) {
    if (path && length_of(path) < LONGEST_PATH) copy_text(to, path);
}

void prepare_complaints(char **arguments, char **environment) {
    const char *name = arguments && *arguments ? *arguments : "";
    for (const char *c = name; *c; c++)
        if (*c == '/') name = c + 1;
    for (int i = 0; i < LONGEST_NAME - 1 && name[i]; i++)
        program[i] = name[i] < ' ' || name[i] > '~' || name[i] == '"' || name[i] == '\\' ? '?' : name[i];
    keep_path(log_file, variable_in(environment, "VKGATE_LOG="));
    keep_path(faults_file, variable_in(environment, "VKGATE_FAULTS="));
}

static char *copy_number(char *to, long number) {
    if (number > 9) to = copy_number(to, number / 10);
    return copy_text(to, (char[]){'0' + number % 10, 0});
}

static int append(const char *path, const char *line, const char *end) {
    long fd = system_call(SYS_openat, AT_FDCWD, (long)path, O_WRONLY | O_APPEND | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0) return 0;
    long written = system_call(SYS_write, fd, (long)line, end - line);
    system_call(SYS_close, fd, 0, 0);
    return written == end - line;
}

static int record(const char *path, const char *type, const char *text) {
    char line[LONGEST_LINE], *end = copy_text(line, "{\"schema\":1,\"type\":\"");
    end = copy_text(copy_text(end, type), "\",\"time\":0,\"pid\":");
    end = copy_number(end, system_call(SYS_getpid, 0, 0, 0));
    end = copy_text(copy_text(end, ",\"program\":\""), program);
    end = copy_text(copy_text(copy_text(end, "\",\"message\":\""), text), "\"}\n");
    return append(path, line, end);
}

static void say(const char *type, const char *text) {
    char line[LONGEST_LINE], *end = copy_text(copy_text(copy_text(line, "vkgate: "), type), ": ");
    end = copy_text(copy_text(copy_text(copy_text(end, program), ": "), text), "\n");
    system_call(SYS_write, 2, (long)line, end - line);
}

void tell_of_fault(const char *text) {
    say("fault", text);
    if (!record(faults_file, "fault", text)) record(log_file, "fault", text);
}

void tell_of_limit(const char *text) {
    if (!record(log_file, "notice", text)) say("notice", text);
}
