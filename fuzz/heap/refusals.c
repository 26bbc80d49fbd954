#include "refusals.h"

#include "../harness.h"
#include "arena.h"
#include "subject.h"

#include <string.h>

static _Alignas(64) uint8_t spare[PICKET_HEAP_MIN_SIZE];

static void never_called(void *context)
{
    (void)context;
    harness_fail(__FILE__, __LINE__, "the hooks of a refused config are never called");
}

static void refuse_init(void *memory, size_t size, const picket_config *config,
                        picket_status expected)
{
    picket_heap *heap = subject.heap;
    memset(spare, 0, sizeof spare);
    REQUIRE_EQUAL(picket_heap_init(&heap, memory, size, config), expected);
    REQUIRE(heap == NULL && bytes_are_all((uintptr_t)spare, sizeof spare, 0));
}

static void refuse_buffer(void *memory, size_t size, picket_status expected)
{
    refuse_init(memory, size, NULL, expected);
    REQUIRE_EQUAL(picket_heap_add_region(subject.heap, memory, size), expected);
}

static void refuse_buffers(size_t excess)
{
    refuse_buffer(NULL, sizeof spare, PICKET_ERROR_NULL);
    refuse_buffer(spare, PICKET_REGION_MAX_SIZE + 1 + excess, PICKET_ERROR_TOO_LARGE);
    refuse_buffer((void *)(UINTPTR_MAX - sizeof spare + 1), sizeof spare + excess,
                  PICKET_ERROR_TOO_LARGE);
}

static void refuse_configs(unsigned excess)
{
    const picket_config configs[] = {{.policy = (picket_policy)(HIGHEST_POLICY + 1 + excess)},
                                     {.lock = never_called},
                                     {.unlock = never_called}};
    for (size_t i = 0; i < sizeof configs / sizeof *configs; i++) {
        refuse_init(spare, sizeof spare, &configs[i], PICKET_ERROR_CONFIG);
    }
    refuse_init(spare, sizeof spare, &(picket_config){.quarantine_slots = SIZE_MAX - excess},
                PICKET_ERROR_TOO_SMALL);
}

static void refuse_missing_heap(void)
{
    REQUIRE_EQUAL(picket_heap_init(NULL, spare, sizeof spare, NULL), PICKET_ERROR_NULL);
    REQUIRE_EQUAL(picket_heap_add_region(NULL, spare, sizeof spare), PICKET_ERROR_NULL);
    REQUIRE_EQUAL(picket_heap_set_policy(NULL, PICKET_FIRST_FIT), PICKET_ERROR_NULL);
    picket_heap_destroy(NULL);
}

static void check_name(const char *name, bool exists)
{
    REQUIRE(name[0] != '\0' && (strcmp(name, "unknown") != 0) == exists);
}

/* A program built against a later release may hold values that this one does not know. */
static void name_values(unsigned value)
{
    char report[PICKET_REPORT_MAX];
    const picket_fault fault = {.kind = (picket_fault_kind)value};
    check_name(picket_status_text((picket_status)value), value <= PICKET_ERROR_DAMAGED);
    check_name(picket_operation_name((picket_operation)value), value <= PICKET_OP_INSTRUCTION);
    check_name(picket_fault_name(fault.kind), value <= PICKET_FAULT_OVERLAP);
    picket_fault_format(&fault, report, sizeof report);
    REQUIRE(strstr(report, picket_fault_name(fault.kind)) != NULL);
}

void make_refused_call(const struct op *op)
{
    switch (op->pick % 4) {
    case 0:
        refuse_buffers(0);
        refuse_buffers(op->amount);
        break;
    case 1:
        refuse_configs(0);
        refuse_configs(op->amount);
        break;
    case 2:
        refuse_missing_heap();
        break;
    default:
        for (unsigned value = 0; value < 32; value++) {
            name_values(value);
        }
        break;
    }
}
