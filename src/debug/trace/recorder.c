/* Beginning, writing and ending a trace. */
#include "debug/trace/recorder.h"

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

static _Thread_local volatile bool is_inside;

static void set_phase(enum phase phase)
{
    ATOMIC_STORE(&recording->phase, phase, RELAXED); /* it is also read without the lock */
}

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
    set_phase(OVER);
    if (recording->trace_file.window != NULL && error != ESTALE) {
        add_line(RECORDER_CUT_SHORT);
    }
    report_noticef(0, RECORDER_STOPS "%s", explain(error));
    return false;
}

_Static_assert(sizeof RECORDER_PROGRAM + PROGRAM_NAME_SIZE <= TRACE_LINE_MAX, "a name fits a line");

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
    pk_text_format(&path, "%s.%zu", stem, process);
    set_phase(chosen_process == 0 || chosen_process == process ? RECORDING : OVER);
    if (recording->phase == RECORDING && make_room()) {
        add_line(header);
        add_program_name();
    }
}

bool recorder_start(const char *path, size_t only)
{
    struct text text = {stem, sizeof stem, 0};
    process_add_directory(&text, path);
    pk_text_add(&text, path);
    if (text.length + sizeof ".4294967295" >= sizeof stem) {
        report_notice("nothing is recorded: the path is too long");
        return false;
    }
    chosen_process = only;
    recording = own_memory_map_unforked(sizeof *recording);
    if (recording == NULL) {
        report_notice("nothing is recorded: that needs Linux 4.14 or later");
        return false;
    }
    begin("picket-trace 1");
    return true;
}

static void leave(void)
{
    lock_release(&recording->lock);
    is_inside = false;
}

void recorder_finish(void)
{
    if (recording == NULL || is_inside) {
        return;
    }
    is_inside = true;
    if (!lock_acquire_or_give_up(&recording->lock, RANK_TRACE)) {
        is_inside = false;
        return;
    }
    if (recording->phase == RECORDING) {
        trace_file_trim(&recording->trace_file);
    }
    set_phase(OVER);
    leave();
}

bool recorder_has_just_forked(void)
{
    return recording != NULL && ATOMIC_LOAD(&recording->phase, RELAXED) == FORKED;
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
    leave();
    return false;
}

static PRINTF_LIKE(1, 2) void add_call(const char *format, ...)
{
    char line[TRACE_LINE_MAX];
    va_list arguments;
    LOCK_ASSERT_HELD(RANK_TRACE);
    va_start(arguments, format);
    pk_text_vformat(&(struct text){line, sizeof line, 0}, format, arguments);
    va_end(arguments);
    add_line(line);
}

void recorder_allocated(const void *block, size_t size, size_t alignment)
{
    if (recorder_enter()) {
        add_call(alignment != 0 ? "a %#zx %zu %zu" : "a %#zx %zu", (size_t)block, size, alignment);
        leave();
    }
}

void recorder_resized(const void *old, const void *block, size_t size)
{
    if (block != NULL) {
        add_call(block != old ? "r %#zx %zu %#zx" : "r %#zx %zu", (size_t)old, size, (size_t)block);
    }
    leave();
}

void recorder_freed(const void *block)
{
    if (recorder_enter()) {
        add_call("f %#zx", (size_t)block);
        leave();
    }
}
