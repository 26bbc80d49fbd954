/* The process allocator with a clock that stands still, system calls that are counted and can be
 * refused, and reports that are kept instead of printed. */
#pragma once

#include "malloc/base/findings.h"
#include "malloc/fast_path.h"
#include "platform/linux/system.h"

#include <picket/malloc.h>

#undef COUNT_OF
#include "support/suite.h"

#define PAGE ((size_t)4096)

/* The linker sends the calls of the names in CMakeLists.txt to their wrappers. */
#define WRAPPER_OF(name) __asm__("__wrap_" #name) __attribute__((used))
#define ORIGINAL(name)   __asm__("__real_" #name)

/* Starts the allocator anew. A test does this first, if at all. */
void start_with(const char *options);

/* ---- Calls, as a program makes them ---- */

void *allocate(size_t size);
void *allocate_zeroed(size_t size);
void *allocate_aligned(size_t size, size_t alignment);
void *resize(void *block, size_t size);
void release(void *block);

picket_usage usage_now(void);

/* Of the block or hole that covers `address`. */
picket_block block_at(const void *address);

/* Between these, a test may use what needs the busy flag. The second reports what was found. */
struct thread_data *begin_call(void);
void end_call(void);

void run_in_thread(void *(*function)(void *), void *argument);

/* ---- The system ---- */

extern uint64_t now_ms;

enum memory_call {
    MAP,
    UNMAP,
    REMAP,
    PROTECT,
    DISCARD,
    PREFAULT,
    MARK, /* installing or removing guard markers */
    OTHER_ADVICE,
    MEMORY_CALL_KINDS
};

struct call_record {
    size_t count, bytes;
    uint8_t *last_start; /* as it was given */
    size_t last_size;
};

extern struct call_record calls[MEMORY_CALL_KINDS];

/* Zeroes `calls`, and returns how many there had been. */
size_t forget_calls(void);

/* After `allowed` more calls of a kind, the next `refused` fail. */
void refuse(enum memory_call kind, size_t allowed, size_t refused);

#define ALL SIZE_MAX

/* Mappings above this size fail. */
extern size_t largest_mapping;

/* What the allocator is told. Neither is enforced. */
extern size_t vma_limit, address_limit;

extern int last_map_flags;

bool kernel_has_markers(void);
bool kernel_moves_pages(void);

bool is_mapped(const void *address);
bool is_readable(const void *address);
size_t resident_bytes(const void *start, size_t size);

/* ---- Reports ---- */

extern struct reported {
    size_t count;
    struct finding findings[8];
    bool are_suppressed;
    size_t notices;
    char last_notice[512];
} reported;

/* Checks that there has been exactly one finding since the last time, and returns it. */
const struct finding *only_finding(picket_fault_kind kind);

/* Each test also ends with the check at exit. */
#define ASSERT_SOUND() ck_assert(picket_process_verify(&(picket_fault){0}))

bool is_filled(const void *block, size_t size, uint8_t byte);
