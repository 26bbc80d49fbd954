/* Who allocated and who freed the block of a fault, on a device with no unwinder. The answer comes
 * from picket_freertos_callers or picket_libc_callers, whose adapters can keep a table of calls. */
#ifndef PICKET_CALLERS_H
#define PICKET_CALLERS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* With the terminator. A longer name is cut. */
#define PICKET_TASK_NAME_MAX 16

typedef struct picket_caller {
    const void *site;                /* inside the calling instruction; NULL if it is not known */
    char task[PICKET_TASK_NAME_MAX]; /* empty if there was none */
} picket_caller;

/* Plain data, which can be kept across a reset beside its fault. */
typedef struct picket_callers {
    picket_caller noticed; /* the call in progress */
    picket_caller allocated, freed;
    size_t missed; /* if the block is not in the table: how many blocks found it full */
} picket_callers;

/* Writes the lines that follow those of picket_fault_format, and in its manner. They fit in
 * PICKET_REPORT_MAX. `picket symbolize --elf` turns their addresses into source lines. */
size_t picket_callers_format(const picket_callers *callers, char *buffer, size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
