/* Searching /proc. Adopting the orphans would be simpler, but they could tell. */
#include "cli/run/survivors.h"

#include "debug/report/format.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KERNEL_THREAD 0x200000UL

/* Of a line of /proc/PID/stat, counted from the one after the name. */
#define FIELD_FLAGS   6
#define FIELD_STARTED 19

struct status {
    char name[32];
    unsigned long long started;
    bool is_running;
};

static FILE *open_in_proc(const char *process, const char *name)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%.20s/%s", process, name);
    return fopen(path, "re");
}

static unsigned long long field_of(const char *fields, unsigned index)
{
    for (; index > 0 && fields != NULL; index--) {
        fields = strchr(fields + 1, ' ');
    }
    return fields != NULL ? strtoull(fields, NULL, 10) : 0;
}

static struct status status_of(const char *process)
{
    struct status status = {0};
    char line[1024] = "";
    FILE *file = open_in_proc(process, "stat");
    if (file != NULL) {
        line[fread(line, 1, sizeof line - 1, file)] = '\0';
        fclose(file);
    }
    const char *name = strchr(line, '(');
    const char *end = strrchr(line, ')');
    if (name != NULL && end != NULL && end > name && strlen(end) > 2) {
        snprintf(status.name, sizeof status.name, "%.*s", (int)(end - name - 1), name + 1);
        status.started = field_of(end + 1, FIELD_STARTED);
        status.is_running = end[2] != 'Z' && (field_of(end + 1, FIELD_FLAGS) & KERNEL_THREAD) == 0;
    }
    return status;
}

enum match {
    MATCH_NO,
    MATCH_EMPTY,
    MATCH_YES
};

static enum match search_file(const char *process, const char *name, int delimiter,
                              const char *text)
{
    FILE *file = open_in_proc(process, name);
    enum match match = file != NULL ? MATCH_EMPTY : MATCH_NO;
    char *entry = NULL;
    size_t capacity = 0;
    while (file != NULL && match != MATCH_YES && getdelim(&entry, &capacity, delimiter, file) > 0) {
        match = memmem(entry, strlen(entry), text, COLLECTOR_NAME_LENGTH) != NULL ? MATCH_YES
                                                                                  : MATCH_NO;
    }
    free(entry);
    if (file != NULL) {
        fclose(file);
    }
    return match;
}

/* A server may have written its title over its environment. */
static void consider(const char *process, unsigned long long since, const char *collector_name,
                     struct survivors *survivors)
{
    const pid_t id = (pid_t)strtol(process, NULL, 10);
    const struct status status = id > 0 && id != getpid() ? status_of(process) : (struct status){0};
    if (!status.is_running || status.started < since) {
        return;
    }
    const enum match match = search_file(process, "environ", '\0', collector_name);
    if (match != MATCH_YES && search_file(process, "maps", '\n', collector_name) != MATCH_YES) {
        survivors->is_uncertain |= match == MATCH_EMPTY;
    } else if (survivors->count++ == 0) {
        survivors->first = id;
        memcpy(survivors->first_name, status.name, sizeof survivors->first_name);
    }
}

struct survivors survivors_find(const char *collector_name)
{
    struct survivors survivors = {0};
    const unsigned long long since = status_of("self").started;
    DIR *folder = opendir("/proc");
    /* cppcheck-suppress readdirCalled ; no other thread has this stream */
    for (const struct dirent *entry; folder != NULL && (entry = readdir(folder)) != NULL;) {
        consider(entry->d_name, since, collector_name, &survivors);
    }
    if (folder != NULL) {
        closedir(folder);
    }
    return survivors;
}
