/* Memory, time and signal masks from the system. Nothing here allocates or changes errno. */
#pragma once

#include "core/atomics.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

extern size_t system_known_page_size; /* 0 until first asked for */
size_t system_learn_page_size(void);

static inline size_t system_page_size(void)
{
    const size_t known = ATOMIC_LOAD(&system_known_page_size, RELAXED);
    return known != 0 ? known : system_learn_page_size();
}

/* Zeroed, private memory, or NULL. Sizes need not be whole pages. For Picket's own use, memory
 * comes from own_memory.h instead. */
void *system_map(size_t size);

/* Likewise, in a VMA that ordinary mappings do not join. */
void *system_map_apart(size_t size);

/* Addresses alone, which cannot be accessed. */
void *system_map_closed(size_t size);

/* As system_map, but `offset` bytes into it is a multiple of `alignment`. Sizes are whole pages. */
void *system_map_aligned(size_t size, size_t alignment, size_t offset);

void system_unmap(void *start, size_t size);

/* Tries, and unmaps it again. */
bool system_could_map(size_t size);

/* A hint that these pages will be written soon. One call costs less than a fault for each. */
void system_prefault(void *start, size_t size);

/* Gives the pages back and keeps the addresses. True if they now read as zero. */
bool system_discard(void *start, size_t size);

/* Makes a range writable, and says whether system_detach suits it: it is one VMA, and not locked.
 * The page after it must be mapped. */
bool system_can_detach(void *start, size_t size);

/* Moves pages without copying them, to `to` or if that is NULL anywhere, and leaves their old
 * addresses mapped and empty. It fails as system_move does, with NULL; always before Linux 5.7. */
void *system_detach(void *from, size_t size, void *to);

/* Moves pages without copying them, in place of those at `to`, and leaves their old addresses
 * unmapped. After a failure the source is unchanged, but `to` may be unmapped, or another's. */
bool system_move(void *from, size_t from_size, void *to, size_t to_size);

/* Maps inaccessible pages at `start`, unless something is there already. */
bool system_reserve(void *start, size_t size);

/* How pages were made inaccessible. */
enum barrier {
    BARRIER_NONE,
    BARRIER_MARKERS,   /* in the page tables: Linux 6.13 and later */
    BARRIER_PROTECTION /* works anywhere, but splits a mapping, and a process has about 65,000 */
};

/* Makes pages inaccessible and gives back their contents. Once opened again, they read as zero. */
bool system_close(void *start, size_t size, enum barrier barrier);
bool system_open(void *start, size_t size, enum barrier barrier);

/* As system_close by protection, but the pages and their contents stay. */
bool system_protect(void *start, size_t size);

bool system_set_writable(void *start, size_t size, bool writable);

/* For this thread: all signals, or those of a set in which signal n is bit n - 1. Both return the
 * mask to restore. */
uint64_t system_block_signals(void);
uint64_t system_block_signal_set(uint64_t set);
void system_restore_signals(uint64_t mask);

/* Whether reading the 8 bytes at `address` would not fault. Costs a system call. */
bool system_is_readable(uintptr_t address);

/* The lower of the limits on address space and on data, or SIZE_MAX, as last learned. A sandbox may
 * forbid asking, so that is done at start-up, and when the program sets a limit. */
size_t system_address_limit(void);
void system_learn_address_limit(void);

/* Whether the program is known to have locked memory. */
bool system_locks_memory(void);
void system_note_locked_memory(void);

/* How many VMAs a process may have, by /proc or else as usual. */
#define USUAL_VMA_LIMIT 65530
size_t system_vma_limit(void);

/* A steady clock that is cheap to read and may lag by a few milliseconds. */
uint64_t system_milliseconds(void);

/* A finer one. */
uint64_t system_microseconds(void);

/* For a tenth of a millisecond or more. */
void system_sleep_briefly(void);

/* Lets other threads run. Later attempts sleep, so that one of lower priority can too. */
void system_pause(unsigned attempt);
