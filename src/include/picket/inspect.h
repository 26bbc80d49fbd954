/* Looking at a heap: verify, walk and statistics. Included by <picket/picket.h>.
 *
 * Nothing here writes to the heap or calls its fault handler, and each call ends safely whatever
 * was written over the buffers. A finding goes to `first`, which may be NULL. */
#ifndef PICKET_INSPECT_H
#define PICKET_INSPECT_H

#include <picket/picket.h>

#ifdef __cplusplus
extern "C" {
#endif

/* True when sound. Finds whatever any other call would find, and cross-checks the blocks, bitmaps,
 * tree, quarantine and counters. Linear in the blocks and the poisoned bytes. */
bool picket_heap_verify(picket_heap *heap, picket_fault *first);

/* Where a resumable pass stands. Zero it to begin; the fields are private. */
typedef struct picket_verify_cursor {
    unsigned stage;
    uintptr_t region;
    uint32_t position, block;
    uint32_t changes;
    size_t parity, live_blocks, live_bytes, occupied, waiting_bytes;
    uintptr_t waiting_sum;
} picket_verify_cursor;

typedef enum picket_verify_result {
    PICKET_VERIFY_MORE,  /* the budget ran out; call again */
    PICKET_VERIFY_SOUND, /* a pass ended and found nothing */
    PICKET_VERIFY_FAULT
} picket_verify_result;

/* Does part of a pass, holding the lock while it reads about `budget` bytes, and always makes
 * progress. The heap may change between calls; totals are compared only if it did not. When a
 * pass ends, either way, the cursor is ready for the next. */
picket_verify_result picket_heap_verify_step(picket_heap *heap, picket_verify_cursor *cursor,
                                             size_t budget, picket_fault *first);

typedef enum picket_block_state {
    PICKET_BLOCK_FREE,
    PICKET_BLOCK_LIVE,
    PICKET_BLOCK_QUARANTINED,
    PICKET_BLOCK_RETIRED, /* damage was reported, and the memory is out of use for good */
    PICKET_BLOCK_DAMAGED  /* its header or canary is damaged, and no call has met that yet */
} picket_block_state;

typedef struct picket_block {
    const void *address; /* of the payload */
    size_t size;         /* as requested; where there is no request, the most it could hold */
    size_t extent;       /* the bytes it occupies, header and canary included */
    picket_block_state state;
    picket_owner owner;
} picket_block;

/* Runs with the lock held and must not call into the heap. Returns false to stop the walk. */
typedef bool picket_visitor(const picket_block *block, void *context);

/* Visits every block and hole in address order, going on past damaged ones. False if it met a
 * damaged header, canary or control block. It does not check poison. */
bool picket_heap_walk(picket_heap *heap, picket_visitor *visit, void *context, picket_fault *first);

/* Which block or hole covers `address`, as a walk would show it. A header belongs to the block
 * behind it. False for any other address, the heap's bookkeeping included, or if the control block
 * is damaged. Linear in the block's size: it reads a word for each 32 or 64 granules. */
bool picket_heap_find(picket_heap *heap, const void *address, picket_block *found);

/* Running totals. A realloc counts as one free and one allocation, and retiring a live block as a
 * free. Each header that is lost to damage may leave `in_use` up to a granule too high; if
 * there had been damage before, too high by the whole block. */
typedef struct picket_counters {
    uint64_t allocations, frees;
    uint64_t bytes_allocated, bytes_freed; /* as requested */
    size_t failed_calls;
    size_t in_use, peak; /* requested bytes: now, and at most */
    size_t available;    /* bytes in holes and in quarantine */
} picket_counters;

/* Reads no block, so it is cheap. False, with zeros, if the control block is damaged. */
bool picket_heap_counters(picket_heap *heap, picket_counters *counters);

typedef struct picket_stats {
    picket_counters counters;

    /* capacity = requested + overhead + quarantined + retired + free, always. */
    size_t capacity;
    size_t requested;
    size_t overhead; /* the headers and canaries of live blocks */
    size_t quarantined;
    size_t retired; /* damaged blocks too */
    size_t free;

    size_t bookkeeping; /* the rest of the buffers */
    size_t regions;
    size_t used_blocks, free_blocks, quarantined_blocks, retired_blocks;

    /* These two count the quarantine as drained, as it is before any request fails. */
    size_t largest_request; /* 0 also when not even that would fit */
    unsigned fragmentation; /* free bytes outside the largest hole, in thousandths */
} picket_stats;

/* Walks the heap, and returns as picket_heap_walk does, with the figures that it could gather. */
bool picket_heap_stats(picket_heap *heap, picket_stats *stats, picket_fault *first);

#ifdef __cplusplus
}
#endif

#endif
