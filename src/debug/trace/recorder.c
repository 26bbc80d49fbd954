/* Beginning, writing and ending a trace. */
#include "debug/trace/recorder.h"

#include "core/text.h"
#include "debug/report/report.h"
#include "platform/linux/lock.h"
#include "platform/linux/own_memory.h"
#include "platform/linux/process.h"
#include "platform/linux/trace_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum phase {
    FORKED, /* what a child finds, since its copy of the recording is zeroed */
    RECORDING,
    OVER
};

static struct recording {
    struct lock lock;
    enum phase phase;
    struct trace_file trace_file;
} * recording;

static char stem[PATH_MAX];
static size_t chosen_process;

static _Thread_local bool is_inside;

static void add_line(const char *line)
{
    trace_file_add(&recording->trace_file, (struct bytes){line, strlen(line)});
}

/* strerror may allocate, to translate. */
static const char *explain(int error)
{
    switch (error) {
    case ENOSPC:
    case EDQUOT:
        return "the disk is full";
    case EFBIG:
        return "the file has reached its size limit";
    case EACCES:
    case EPERM:
    case EROFS:
        return "the process may not write there";
    case ENOENT:
    case ESTALE:
        return "the file or its folder is gone, or something else changed it";
    case EMFILE:
    case ENFILE:
        return "the process has too many files open";
    default:
        return "the file cannot be written and mapped";
    }
}

static bool make_room(void)
{
    const int error = trace_file_reserve(&recording->trace_file);
    if (error == 0) {
        return true;
    }
    recording->phase = OVER;
    if (recording->trace_file.window != NULL && error != ESTALE) {
        add_line(RECORDER_CUT_SHORT);
    }
    char buffer[2 * TRACE_LINE_MAX];
    struct text notice = {buffer, sizeof buffer, 0};
    pk_text_add(&notice, RECORDER_STOPS);
    pk_text_add(&notice, explain(error));
    report_notice(buffer);
    return false;
}

static void add_program_name(void)
{
    char line[sizeof RECORDER_PROGRAM + PROGRAM_NAME_SIZE] = RECORDER_PROGRAM;
    process_name(line + strlen(line));
    for (char *next = line; *next != '\0'; next++) {
        *next = (char)(*next >= ' ' && *next <= '~' ? *next : '?');
    }
    add_line(line);
}

static void begin(const char *header)
{
    const size_t process = (size_t)getpid();
    struct text path = {recording->trace_file.path, sizeof recording->trace_file.path, 0};
    pk_text_add(&path, stem);
    pk_text_char(&path, '.');
    pk_text_decimal(&path, process);
    recording->phase = chosen_process == 0 || chosen_process == process ? RECORDING : OVER;
    if (recording->phase == RECORDING && make_room()) {
        add_line(header);
        add_program_name();
    }
}

void recorder_start(const char *path, size_t only)
{
    struct text text = {stem, sizeof stem, 0};
    if (path[0] != '/' && process_directory(stem, sizeof stem)) {
        text.length = strlen(stem);
        pk_text_char(&text, '/');
    }
    pk_text_add(&text, path);
    if (text.length + sizeof ".4294967295" >= sizeof stem) {
        report_notice("nothing is recorded: the path is too long");
        return;
    }
    chosen_process = only;
    recording = own_memory_map_unforked(sizeof *recording);
    if (recording == NULL) {
        report_notice("nothing is recorded: that needs Linux 4.14 or later");
        return;
    }
    begin("picket-trace 1");
}

void recorder_finish(void)
{
    if (recording == NULL || is_inside || !lock_acquire_or_give_up(&recording->lock, RANK_TRACE)) {
        return;
    }
    if (recording->phase == RECORDING) {
        trace_file_trim(&recording->trace_file);
    }
    recording->phase = OVER;
    lock_release(&recording->lock);
}

bool recorder_enter(void)
{
    if (recording == NULL || is_inside) {
        return false;
    }
    is_inside = true;
    lock_acquire(&recording->lock, RANK_TRACE);
    if (recording->phase == FORKED) {
        begin("picket-trace 1 partial");
    }
    if (recording->phase == RECORDING && make_room()) {
        return true;
    }
    recorder_leave();
    return false;
}

void recorder_leave(void)
{
    lock_release(&recording->lock);
    is_inside = false;
}

static void add_address(struct text *line, const void *block)
{
    LOCK_ASSERT_HELD(RANK_TRACE);
    pk_text_char(line, ' ');
    pk_text_hex(line, (uintptr_t)block);
}

static void add_number(struct text *line, size_t number)
{
    pk_text_char(line, ' ');
    pk_text_decimal(line, number);
}

void recorder_allocated(const void *block, size_t size, size_t alignment)
{
    char buffer[TRACE_LINE_MAX];
    struct text line = {buffer, sizeof buffer, 0};
    pk_text_char(&line, 'a');
    add_address(&line, block);
    add_number(&line, size);
    if (alignment != 0) {
        add_number(&line, alignment);
    }
    add_line(buffer);
}

void recorder_resized(const void *old, const void *block, size_t size)
{
    char buffer[TRACE_LINE_MAX];
    struct text line = {buffer, sizeof buffer, 0};
    pk_text_char(&line, 'r');
    add_address(&line, old);
    add_number(&line, size);
    if (block != old) {
        add_address(&line, block);
    }
    add_line(buffer);
}

void recorder_freed(const void *block)
{
    char buffer[TRACE_LINE_MAX];
    struct text line = {buffer, sizeof buffer, 0};
    pk_text_char(&line, 'f');
    add_address(&line, block);
    add_line(buffer);
}
