/* Makes a mistake on each marked line, and prints the reports. */
#include "board.h"

#include <picket/picket.h>

#include <string.h>

struct reading {
    uint32_t time, values[5];
};

static volatile size_t seven = 7;
static volatile char sink;

static void print(const picket_fault *fault, void *context)
{
    static char report[PICKET_REPORT_MAX];
    (void)context;
    picket_fault_format(fault, report, sizeof report);
    board_print(report);
}

static __attribute__((noinline)) void name_it(char *name)
{
    memcpy(name, "sensor", seven); /* guilty */
}

static __attribute__((noinline)) void look_past(const char *name)
{
    sink = name[6]; /* guilty */
}

static __attribute__((noinline)) void keep(struct reading *to, const struct reading *from)
{
    *to = *from; /* guilty */
}

static __attribute__((noinline)) void stamp(struct reading *reading)
{
    reading->time = 1; /* guilty */
}

int main(void)
{
    static char memory[2048];
    const picket_config config = {.on_fault = print};
    picket_heap *heap;
    if (picket_heap_init(&heap, memory, sizeof memory, &config) != PICKET_OK) {
        return 2;
    }
    char *name = picket_malloc(heap, 6);
    struct reading *reading = picket_calloc(heap, 1, sizeof *reading);
    name_it(name);
    look_past(name);
    struct reading *too_small = picket_malloc(heap, sizeof *reading - 1);
    picket_free(heap, reading);
    const struct reading latest = {(uint32_t)seven, {1, 2, 3}};
    keep(too_small, &latest);
    stamp(reading);
    return 0;
}
