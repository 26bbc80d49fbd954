/* The table of who allocated and freed each block. */
#include "churn.h"
#include "support/suite.h"
#include "task.h"

#include <picket/freertos.h>
#include <picket/private.h>

#include <string.h>

static struct task task;
static picket_fault last_fault;
static picket_callers callers;
static bool was_found;
static size_t quarantine_slots;

static void look_up(const picket_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
    was_found = picket_freertos_callers(fault, &callers);
}

void picket_freertos_configure(picket_config *config)
{
    config->on_fault = look_up;
    config->quarantine_slots = quarantine_slots;
}

static void boot(size_t slots)
{
    vPortHeapResetState();
    quarantine_slots = slots;
    last_fault.kind = PICKET_FAULT_NONE;
    kernel = (struct kernel){.task = &task, .started = 1};
}

/* Each task gets the handle of the one before, as after a deletion. */
static void run_as(const char *name)
{
    snprintf(task.name, sizeof task.name, "%s", name);
}

static __attribute__((noinline)) char *allocate_as(const char *name, size_t size)
{
    run_as(name);
    char *block = pvPortMalloc(size);
    run_as("gone");
    return block;
}

static __attribute__((noinline)) void free_as(const char *name, void *block)
{
    run_as(name);
    vPortFree(block);
    run_as("gone");
}

static void expect_caller(const picket_caller *caller, uintptr_t function, const char *name)
{
    ck_assert_uint_lt((uintptr_t)caller->site - function, 24);
    ck_assert_str_eq(caller->task, name);
}

static void expect(picket_fault_kind kind, const char *allocator, const char *freer)
{
    ck_assert_int_eq(last_fault.kind, kind);
    ck_assert(was_found);
    expect_caller(&callers.allocated, (uintptr_t)allocate_as, allocator);
    if (freer != NULL) {
        expect_caller(&callers.freed, (uintptr_t)free_as, freer);
    } else {
        ck_assert_ptr_null(callers.freed.site);
    }
    last_fault.kind = PICKET_FAULT_NONE;
}

TEST(a_double_free_names_three_tasks_that_had_one_handle)
{
    for (size_t slots = 0; slots <= 4; slots += 4) {
        boot(slots);
        char *before = allocate_as("other", 100);
        char *block = allocate_as("producer", 40);
        free_as("other", before);
        free_as("consumer", block);
        free_as("logger", block);
        expect(PICKET_FAULT_DOUBLE_FREE, "producer", "consumer");
        expect_caller(&callers.noticed, (uintptr_t)free_as, "logger");
    }
    ck_assert_uint_eq(last_fault.owner, picket_freertos_owner(&task));
}

TEST(an_overflow_names_the_blocks_latest_holder)
{
    boot(0);
    free_as("earlier", allocate_as("earlier", 5));
    char *block = allocate_as("a name that is too long", 5);
    block[5] = 0;
    free_as("consumer", block);
    expect(PICKET_FAULT_OVERFLOW, "a name that is ", NULL);
}

TEST(a_write_after_free_names_the_block_that_was_there_last)
{
    boot(0);
    free_as("earlier", allocate_as("earlier", 200));
    char *first = allocate_as("first", 40);
    char *second = allocate_as("second", 40);
    free_as("first", first);
    free_as("consumer", second);
    second[20] = 0;
    (void)allocate_as("unlucky", 200);
    expect(PICKET_FAULT_WRITE_AFTER_FREE, "second", "consumer");
}

TEST(the_verifiers_fault_has_no_call_in_progress)
{
    boot(0);
    allocate_as("producer", 5)[5] = 0;
    ck_assert(!picket_heap_verify(picket_freertos_heap(), &last_fault));
    was_found = picket_freertos_callers(&last_fault, &callers);
    expect(PICKET_FAULT_OVERFLOW, "producer", NULL);
    ck_assert_ptr_null(callers.noticed.site);
}

TEST(no_task_is_named_before_the_scheduler_starts)
{
    boot(0);
    kernel.started = 0;
    free_as("first to run", allocate_as("first to run", 40) + 1);
    expect(PICKET_FAULT_INTERIOR_POINTER, "", NULL);
}

TEST(a_full_table_says_so)
{
    char text[PICKET_REPORT_MAX];
    boot(0);
    for (int i = 0; i < configPICKET_HISTORY; i++) {
        (void)allocate_as("early", 8);
    }
    free_as("late", allocate_as("late", 8) + 1);
    ck_assert(!was_found);
    ck_assert_uint_eq(callers.missed, 1);
    (void)picket_callers_format(&callers, text, sizeof text);
    ck_assert_ptr_nonnull(strstr(text, "the history was full, and missed 1 of the blocks"));
}

TEST(a_block_freed_without_the_adapter_costs_no_record)
{
    boot(0);
    for (int i = 0; i < 2 * configPICKET_HISTORY; i++) {
        picket_free(picket_freertos_heap(), allocate_as("earlier", 8));
    }
    free_as("consumer", allocate_as("producer", 8) + 1);
    expect(PICKET_FAULT_INTERIOR_POINTER, "producer", NULL);
}

/* With as many blocks as records, each live block and the latest free are always known. */
TEST(random_calls_keep_their_callers)
{
    char *blocks[configPICKET_HISTORY] = {0};
    char names[configPICKET_HISTORY][PICKET_TASK_NAME_MAX];
    boot(0);
    for (int call = 0; call < 2000; call++) {
        const size_t slot = random_below(configPICKET_HISTORY);
        if (blocks[slot] == NULL) {
            snprintf(names[slot], sizeof *names, "task %d", call);
            blocks[slot] = allocate_as(names[slot], 2 + random_below(100));
            continue;
        }
        free_as("careless", blocks[slot] + 1);
        expect(PICKET_FAULT_INTERIOR_POINTER, names[slot], NULL);
        free_as("consumer", blocks[slot]);
        free_as("careless", blocks[slot]);
        expect(PICKET_FAULT_DOUBLE_FREE, names[slot], "consumer");
        blocks[slot] = NULL;
    }
}

/* Small values make links that form loops, or point just past the table. */
TEST(damaged_records_lead_nowhere_else)
{
    static const struct pk_history_record untouched;
    static struct pk_history_record records[9];
    struct pk_history history;
    pk_history_init(&history, records, 8);
    for (int call = 0; call < 2000; call++) {
        struct pk_history_record *victim = &records[random_below(8)];
        const char *block = (const char *)(uintptr_t)(16 + 16 * random_below(12));
        const picket_fault fault = {.kind = call % 4 < 2 ? PICKET_FAULT_OVERFLOW
                                                         : PICKET_FAULT_DOUBLE_FREE,
                                    .block = block};
        *(call % 3 == 0 ? &victim->bucket : &victim->next) = (uint16_t)random_below(10);
        memset(victim->allocated.task, 'x', PICKET_TASK_NAME_MAX);
        pk_history_add(&history, call % 2 == 0 ? block : NULL, call % 2 == 0 ? NULL : block, 0);
        (void)pk_history_find(&history, &fault, &callers);
        ck_assert_ptr_nonnull(memchr(callers.allocated.task, '\0', PICKET_TASK_NAME_MAX));
    }
    ck_assert_int_eq(memcmp(&records[8], &untouched, sizeof untouched), 0);
}

TEST(a_name_stays_between_its_quotes)
{
    const picket_callers odd = {.freed = {(const void *)0x1235, "a\"\n\033b"}};
    char text[PICKET_REPORT_MAX];
    const size_t length = picket_callers_format(&odd, text, sizeof text);
    ck_assert_str_eq(text, "  Freed at: (task \"a???b\")\n    #0 0x1235\n");
    ck_assert_uint_eq(length, strlen(text));
    ck_assert_uint_eq(picket_callers_format(&(picket_callers){0}, text, sizeof text), 0);
    ck_assert_str_eq(text, "");
}
