/* Picket: a checked first-fit heap on memory that the caller supplies.
 *
 * Heaps are independent of each other. One heap may be shared between threads only if its config
 * has lock and unlock hooks. Every check described here is on in release builds.
 *
 * The compact build has every check too, but refuses the other policies and the out_of_memory and
 * on_event hooks, and refuses to free a damaged block. docs/embedded.md lists what differs. */
#ifndef PICKET_PICKET_H
#define PICKET_PICKET_H

#include <picket/fault.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PICKET_VERSION "0.1.0"

/* Blocks are aligned to, and sized in, granules: 16 bytes, or 8 as a build option. A block of n
 * bytes occupies PICKET_HEADER_SIZE + n, rounded up to a whole granule. */
#ifndef PICKET_GRANULE
#define PICKET_GRANULE 16
#endif
#define PICKET_HEADER_SIZE 8

/* Limits on a buffer. A heap's first buffer also needs room for any quarantine slots. */
#define PICKET_HEAP_MIN_SIZE   ((size_t)1024)
#define PICKET_REGION_MIN_SIZE ((size_t)512)
#if SIZE_MAX > 0xFFFFFFFF
#define PICKET_REGION_MAX_SIZE ((size_t)16 << 30)
#else
#define PICKET_REGION_MAX_SIZE ((size_t)0x7FFFFFFF)
#endif

typedef struct picket_heap picket_heap;

typedef enum picket_status {
    PICKET_OK,
    PICKET_ERROR_NULL,      /* the buffer or the heap argument is NULL */
    PICKET_ERROR_TOO_SMALL, /* under the minimum, or no room beside the quarantine's slots */
    PICKET_ERROR_TOO_LARGE, /* over PICKET_REGION_MAX_SIZE, or past the end of the addresses */
    PICKET_ERROR_OVERLAP,   /* shares bytes with a buffer that the heap already has */
    PICKET_ERROR_CONFIG,    /* an unknown policy, half a lock, or what this build leaves out */
    PICKET_ERROR_DAMAGED    /* the heap's own bookkeeping is damaged */
} picket_status;

/* Which hole serves a request. Ties go to the lowest address. */
typedef enum picket_policy {
    PICKET_FIRST_FIT, /* the lowest that fits */
    PICKET_BEST_FIT,  /* the smallest that fits; linear in the holes that do */
    PICKET_WORST_FIT, /* the largest */
    PICKET_NEXT_FIT   /* the lowest that starts at or after the last one used, wrapping round */
} picket_policy;

/* One finished call that allocates, resizes or frees. Refused pointers make no event. */
typedef struct picket_event {
    picket_operation operation;
    const void *old_block; /* given to realloc or free, else NULL */
    const void *new_block; /* the result: NULL after a free or a failure */
    size_t size;           /* requested; SIZE_MAX if the arguments were impossible */
    picket_owner owner;
} picket_event;

#define PICKET_POISON_LIMIT_MAX ((size_t)256 << 10)

/* A zero field means the default. Start from `picket_config config = {0}`: fields may be added.
 * Each hook gets `context`. Only out_of_memory may call back into its heap. */
typedef struct picket_config {
    picket_policy policy;

    /* Keys the seals and canaries. Default: entropy from the platform. */
    uint32_t key;

    /* Freed blocks wait, first in and first out, until one of these budgets is exceeded or an
     * allocation would fail. Both 0: no quarantine. With only bytes given, there is a slot for
     * each 256; with only slots, bytes are unlimited. A slot takes two words of the buffer. */
    size_t quarantine_bytes;
    size_t quarantine_slots;

    void *context;

    /* Called with the lock held. Default: print the report and abort; trap on bare metal.
     * If it returns, a bad call has changed nothing and a damaged block is never used again.
     * After damage to the index or the control block every later allocation fails. */
    void (*on_fault)(const picket_fault *fault, void *context);

    /* Called around each operation, never nested. Give both or neither. */
    void (*lock)(void *context);
    void (*unlock)(void *context);

    /* Called without the lock when no hole fits. A new region of `region_size` bytes would serve
     * the request. Return true, after adding one or freeing blocks, to try again. */
    bool (*out_of_memory)(picket_heap *heap, size_t region_size, void *context);

    /* Names the caller; bits above PICKET_OWNER_MAX are dropped. Called with the lock held. */
    picket_owner (*current_owner)(void *context);

    /* Called with the lock held. */
    void (*on_event)(const picket_event *event, void *context);

    /* Leave the CPU's optional vector and CRC instructions unused. Results are the same. */
    bool portable;

    /* Trades a check for speed: only the first and the last this many bytes of a freed block,
     * rounded up to the granule, are poisoned. They are checked while it is in the quarantine and
     * as it leaves, and holes are not checked. Default, and above PICKET_POISON_LIMIT_MAX: all
     * freed bytes. Not in the compact build.
     */
    size_t poison_limit;
} picket_config;

/* Makes a heap inside `memory`, which may have any alignment and content, and which it owns
 * until picket_heap_destroy. `config` is copied and may be NULL. On failure *heap is NULL and
 * the memory is untouched. Writes about 2% of the buffer. */
picket_status picket_heap_init(picket_heap **heap, void *memory, size_t size,
                               const picket_config *config);

/* Gives the heap another buffer, at any address. Blocks never span buffers. Each region adds a
 * step to every call, so prefer a few large ones. */
picket_status picket_heap_add_region(picket_heap *heap, void *memory, size_t size);

/* Ends the heap and all its blocks. Only picket::access, and builds with ASan or Valgrind
 * annotations, need this before the buffers are put to another use. NULL is ignored. */
void picket_heap_destroy(picket_heap *heap);

/* Changes the policy for later requests. */
picket_status picket_heap_set_policy(picket_heap *heap, picket_policy policy);

/* A static sentence that explains `status`. Never NULL. */
const char *picket_status_text(picket_status status);

/* Each returns a block aligned to PICKET_GRANULE, or NULL if no hole fits; a failure leaves
 * every live block as it was. Size 0 gives a distinct block. The search takes O(log n) steps in
 * each region; checking the block's poison is linear in its size. */
void *picket_malloc(picket_heap *heap, size_t size);
void *picket_calloc(picket_heap *heap, size_t count, size_t size);

/* `alignment` is a power of two, or the result is NULL. It needs a hole of the block's size plus
 * `alignment` minus one granule. */
void *picket_aligned_alloc(picket_heap *heap, size_t alignment, size_t size);

/* Resizes in place if it can, else moves, else slides down into the hole before the block. A NULL
 * block allocates; size 0 frees and returns NULL. On failure the block is unchanged. */
void *picket_realloc(picket_heap *heap, void *block, size_t size);

/* Checks the block, poisons it and gives it back. NULL is ignored. */
void picket_free(picket_heap *heap, void *block);

/* Exactly the size asked for. 0 for NULL or a refused pointer. Checks the block as free does. */
size_t picket_usable_size(picket_heap *heap, const void *block);

/* True if the `size` bytes at `address` lie outside the heap's buffers, or within what was asked
 * for of one live block, or are none. Otherwise it reports the fault that the access would be, with
 * the offset of its first bad byte, and returns false. It touches none of the bytes and changes no
 * block. It costs what picket_heap_find does, and is false on a heap whose bookkeeping is damaged.
 */
bool picket_check_access(picket_heap *heap, const void *address, size_t size, bool is_write);

/* Checks and releases every block in quarantine. */
void picket_heap_drain(picket_heap *heap);

#ifdef __cplusplus
}
#endif

#include <picket/inspect.h>

#endif
