/* Checking each load and store of a heap, with gcc's -fsanitize=kernel-address and no shadow
 * memory. Link picket::access, and every heap is checked from picket_heap_init until
 * picket_heap_destroy. Nothing here is needed for that; these are the additions.
 *
 * A bad access goes to its heap's fault handler before it happens, as PICKET_OP_INSTRUCTION. The
 * handler then runs without the lock, and in an interrupt if the access was made in one. If it
 * returns, the access goes ahead. */
#ifndef PICKET_ACCESS_H
#define PICKET_ACCESS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Before a function, leaves its own loads and stores unchecked. */
#ifdef __SANITIZE_ADDRESS__
#define PICKET_UNCHECKED __attribute__((no_sanitize_address))
#else
#define PICKET_UNCHECKED
#endif

/* How many accesses to a heap have passed unchecked: during a call on that heap, in a handler, or
 * because its control block is damaged. Without atomic instructions, as on a Cortex-M0, two that
 * coincide may count as one. */
size_t picket_access_unchecked(void);

/* How many regions were never checked, because PICKET_ACCESS_REGIONS (8) others were. */
size_t picket_access_regions_left_out(void);

#ifdef __cplusplus
}
#endif

#endif
