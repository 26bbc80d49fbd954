/* The heap under test, and short ways to say what it should hold.
 *
 * These tests also run on 32-bit and big-endian targets that have no Check. So they assume neither
 * a word size nor a byte order, and of Check they use only ck_abort_msg, ck_assert and
 * ck_assert_{int,uint,ptr,str}_eq. Each begins with a start function, which resets everything. */
#ifndef PICKET_TESTS_FIXTURE_H
#define PICKET_TESTS_FIXTURE_H

#include "support/suite.h"

#include <picket/picket.h>

#include <string.h>

#define KIB        ((size_t)1024)
#define MIB        (KIB * KIB)
#define ARENA_SIZE (256 * KIB)
#define HEAP_SIZE  (64 * KIB) /* what `start` takes from the arena's front */
#define TEST_KEY   0x1234ABCDU

extern uint8_t arena[ARENA_SIZE];
extern picket_heap *heap;

/* `config` with a fixed key, a handler that records faults, and the path that the environment
 * variable TEST_PATH names: "portable", or else the tuned one. */
picket_config test_config(picket_config config);

void start(void);
void start_with(picket_config config);
void start_in(void *memory, size_t size, picket_config config);

/* A current_owner hook, and what it returns. */
picket_owner name_caller(void *context);
extern picket_owner caller;

/* The request that fills `granules` exactly, leaving no slack. */
size_t units(size_t granules);

/* A block that must be granted, filled by `fill`. */
uint8_t *take(size_t size);

/* Takes all the free memory that is left. */
void take_the_rest(void);

/* Contents that differ from byte to byte, and are never poison. */
void fill(uint8_t *block, size_t size);
bool is_filled(const uint8_t *block, size_t size);
bool is_all(const uint8_t *bytes, size_t size, uint8_t value);

/* Seeded by each start. */
size_t random_below(size_t limit);

/* One random malloc, realloc or free on one of `count` slots, with contents checked. */
void churn(uint8_t **slots, size_t count, size_t largest);

/* Zeroed pages that are backed only once touched. */
uint8_t *map_pages(size_t size);

/* The blocks in order, as a letter for the state (Free, Live, Quarantined, Retired, Damaged) and
 * a count of granules. A hole at the very end has no count: "L2 F3 L2 F". */
const char *layout(void);

/* Of a heap that has no damage. */
picket_stats stats(void);

/* How many faults the handler was given since the last of these two calls, and the only one. */
size_t take_fault_count(void);
picket_fault take_fault(void);

/* What the verifier finds; it must find something. */
picket_fault finding(void);

/* No fault is waiting, the verifier is content, and the statistics add up. */
bool is_sound(void);

#define EXPECT_LAYOUT(expected)                                                                    \
    do {                                                                                           \
        ck_assert_str_eq(layout(), expected);                                                      \
        ck_assert(is_sound());                                                                     \
    } while (0)

#define EXPECT_FAULT(fault, expected_kind, expected_block, expected_offset)                        \
    do {                                                                                           \
        const picket_fault seen = (fault);                                                         \
        ck_assert_str_eq(picket_fault_name(seen.kind), picket_fault_name(expected_kind));          \
        ck_assert_ptr_eq(seen.block, expected_block);                                              \
        ck_assert_int_eq(seen.offset, (ptrdiff_t)(expected_offset));                               \
    } while (0)

#endif
