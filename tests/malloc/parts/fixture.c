/* The calls of fixture.h, and the wrappers behind it. */
#include "fixture.h"

#include "malloc/init.h"
#include "malloc/inspect/reporting.h"

#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

/* Older headers lack these. */
enum {
    POPULATE_WRITE = 23,
    GUARD_INSTALL = 102,
    GUARD_REMOVE = 103,
    DONT_UNMAP = 4
};

void start_with(const char *options)
{
    REQUIRE(setenv("PICKET_OPTIONS", options, 1) == 0);
    read_only_protect(false);
    init_is_done = false;
    init_ensure();
    thread_attach(true);
    thread_choose_path();
    (void)forget_calls();
}

/* ---- Calls ---- */

__attribute__((noinline)) void *allocate(size_t size)
{
    return entry_allocate(size, 0, CALLER, BY_MALLOC);
}

__attribute__((noinline)) void *allocate_zeroed(size_t size)
{
    return entry_allocate(size, 0, CALLER, BY_CALLOC);
}

__attribute__((noinline)) void *allocate_aligned(size_t size, size_t alignment)
{
    return entry_allocate(size, alignment, CALLER, BY_ALIGNED_ALLOC);
}

__attribute__((noinline)) void *resize(void *block, size_t size)
{
    return entry_resize(block, size, CALLER);
}

__attribute__((noinline)) void release(void *block)
{
    entry_release(block, UNSIZED, 0, CALLER, BY_FREE);
}

picket_usage usage_now(void)
{
    picket_usage usage;
    REQUIRE(picket_process_stats(&usage));
    return usage;
}

picket_block block_at(const void *address)
{
    picket_block block;
    REQUIRE(picket_process_find(address, &block));
    return block;
}

static _Thread_local struct findings findings;

struct thread_data *begin_call(void)
{
    static const struct request request = {.operation = PICKET_OP_DRAIN};
    struct thread_data *thread = thread_enter(true);
    REQUIRE(thread != NULL);
    findings_begin(&findings, &request);
    return thread;
}

void end_call(void)
{
    thread_leave(thread_own_data());
    reporting_end(&findings);
}

void run_in_thread(void *(*function)(void *), void *argument)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, function, argument) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
}

/* ---- The system ---- */

uint64_t read_clock(void) WRAPPER_OF(system_milliseconds);
size_t read_vma_limit(void) WRAPPER_OF(system_vma_limit);
size_t read_address_limit(void) WRAPPER_OF(system_address_limit);
void *counted_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
    WRAPPER_OF(mmap64);
int counted_munmap(void *start, size_t size) WRAPPER_OF(munmap);
void *counted_mremap(void *start, size_t size, size_t new_size, int flags, ...) WRAPPER_OF(mremap);
int counted_mprotect(void *start, size_t size, int protection) WRAPPER_OF(mprotect);
int counted_madvise(void *start, size_t size, int advice) WRAPPER_OF(madvise);

void *real_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
    ORIGINAL(mmap64);
int real_munmap(void *start, size_t size) ORIGINAL(munmap);
void *real_mremap(void *start, size_t size, size_t new_size, int flags, ...) ORIGINAL(mremap);
int real_mprotect(void *start, size_t size, int protection) ORIGINAL(mprotect);
int real_madvise(void *start, size_t size, int advice) ORIGINAL(madvise);

uint64_t now_ms = 1000000;
struct call_record calls[MEMORY_CALL_KINDS];
size_t largest_mapping = SIZE_MAX;
size_t vma_limit = USUAL_VMA_LIMIT;
size_t address_limit = SIZE_MAX;
int last_map_flags;

static struct refusal {
    size_t allowed, refused;
} refusals[MEMORY_CALL_KINDS];

uint64_t read_clock(void)
{
    return __atomic_load_n(&now_ms, __ATOMIC_RELAXED);
}

size_t read_vma_limit(void)
{
    return vma_limit;
}

size_t read_address_limit(void)
{
    return address_limit;
}

size_t forget_calls(void)
{
    size_t count = 0;
    for (size_t kind = 0; kind < MEMORY_CALL_KINDS; kind++) {
        count += kind != OTHER_ADVICE ? calls[kind].count : 0;
        calls[kind] = (struct call_record){0};
    }
    return count;
}

void refuse(enum memory_call kind, size_t allowed, size_t refused)
{
    refusals[kind] = (struct refusal){allowed, refused};
}

/* False if the call is to fail. */
static bool admit(enum memory_call kind, void *start, size_t size)
{
    struct refusal *refusal = &refusals[kind];
    calls[kind] =
        (struct call_record){calls[kind].count + 1, calls[kind].bytes + size, start, size};
    if (refusal->allowed != 0 || refusal->refused == 0) {
        refusal->allowed -= refusal->allowed != 0;
        return true;
    }
    refusal->refused--;
    errno = ENOMEM;
    return false;
}

void *counted_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    last_map_flags = flags;
    return admit(MAP, start, size) && size <= largest_mapping
               ? real_mmap(start, size, protection, flags, file, offset)
               : MAP_FAILED;
}

int counted_munmap(void *start, size_t size)
{
    return admit(UNMAP, start, size) ? real_munmap(start, size) : -1;
}

void *counted_mremap(void *start, size_t size, size_t new_size, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    void *target = (flags & MREMAP_FIXED) != 0 ? va_arg(rest, void *) : NULL;
    va_end(rest);
    return admit(REMAP, start, size) ? real_mremap(start, size, new_size, flags, target)
                                     : MAP_FAILED;
}

int counted_mprotect(void *start, size_t size, int protection)
{
    return admit(PROTECT, start, size) ? real_mprotect(start, size, protection) : -1;
}

static enum memory_call kind_of(int advice)
{
    switch (advice) {
    case MADV_DONTNEED:
        return DISCARD;
    case POPULATE_WRITE:
        return PREFAULT;
    case GUARD_INSTALL:
    case GUARD_REMOVE:
        return MARK;
    default:
        return OTHER_ADVICE;
    }
}

int counted_madvise(void *start, size_t size, int advice)
{
    return admit(kind_of(advice), start, size) ? real_madvise(start, size, advice) : -1;
}

static void *map_page(void)
{
    return real_mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

bool kernel_has_markers(void)
{
    return real_madvise(map_page(), PAGE, GUARD_INSTALL) == 0;
}

bool kernel_moves_pages(void)
{
    return real_mremap(map_page(), PAGE, PAGE, MREMAP_MAYMOVE | DONT_UNMAP, NULL) != MAP_FAILED;
}

static void *page_of(const void *address)
{
    return (void *)((uintptr_t)address & ~(PAGE - 1));
}

bool is_mapped(const void *address)
{
    return msync(page_of(address), PAGE, MS_ASYNC) == 0;
}

bool is_readable(const void *address)
{
    return system_is_readable((uintptr_t)page_of(address));
}

size_t resident_bytes(const void *start, size_t size)
{
    size_t bytes = 0;
    for (size_t offset = 0; offset < size; offset += PAGE) {
        unsigned char state = 0;
        (void)mincore(page_of((const char *)start + offset), PAGE, &state);
        bytes += (state & 1) != 0 ? PAGE : 0;
    }
    return bytes;
}

/* ---- Reports ---- */

bool keep_finding(const struct finding *finding) WRAPPER_OF(report_finding);
void keep_notice(const char *text) WRAPPER_OF(report_notice);

struct reported reported;

bool keep_finding(const struct finding *finding)
{
    REQUIRE(reported.count < COUNT_OF(reported.findings));
    reported.findings[reported.count++] = *finding;
    return !reported.are_suppressed;
}

void keep_notice(const char *text)
{
    reported.notices++;
    snprintf(reported.last_notice, sizeof reported.last_notice, "%s", text);
}

const struct finding *only_finding(picket_fault_kind kind)
{
    ck_assert_uint_eq(reported.count, 1);
    ck_assert_str_eq(picket_fault_name(reported.findings[0].fault.kind), picket_fault_name(kind));
    reported.count = 0;
    return &reported.findings[0];
}

bool is_filled(const void *block, size_t size, uint8_t byte)
{
    const uint8_t *bytes = block;
    return size == 0 || (bytes[0] == byte && memcmp(bytes, bytes + 1, size - 1) == 0);
}
