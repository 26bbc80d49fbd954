/* The callers of a fault in words. */
#include "core/text.h"

#include <picket/callers.h>

#include <stdbool.h>

/* A name stays on its line and between its quotes, whatever bytes it has. */
static void add_task_name(struct text *text, const char *name)
{
    pk_text_add(text, " (task \"");
    for (size_t i = 0; i < PICKET_TASK_NAME_MAX - 1 && name[i] != '\0'; i++) {
        const bool is_plain = name[i] >= ' ' && name[i] <= '~' && name[i] != '"';
        pk_text_char(text, (char)(is_plain ? name[i] : '?'));
    }
    pk_text_add(text, "\")");
}

/* In the words of debug/report/format.h, so that the command reads both kinds of report. */
static void add_caller(struct text *text, const char *title, const picket_caller *caller)
{
    if (caller->site == NULL) {
        return;
    }
    pk_text_format(text, "  %s at:", title);
    if (caller->task[0] != '\0') {
        add_task_name(text, caller->task);
    }
    pk_text_format(text, "\n    #0 %#zx\n", (size_t)caller->site);
}

size_t picket_callers_format(const picket_callers *callers, char *buffer, size_t capacity)
{
    struct text text = {.capacity = capacity};
    text.start = buffer;
    if (capacity != 0) {
        buffer[0] = '\0';
    }
    add_caller(&text, "Noticed", &callers->noticed);
    add_caller(&text, "Allocated", &callers->allocated);
    add_caller(&text, "Freed", &callers->freed);
    if (callers->missed != 0) {
        pk_text_format(&text, "picket: note: the history was full, and missed %zu of the blocks\n",
                       callers->missed);
    }
    return text.length;
}
