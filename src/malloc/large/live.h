/* A large block's life in the table: it is opened, claimed by each call that changes it, and
 * closed. These keep the totals of live blocks, and each takes the lock but where it says so. */
#pragma once

#include "malloc/base/request.h"
#include "malloc/large/table.h"

/* Of live guarded blocks; `bytes` is what counts against guard_memory. */
struct guard_usage {
    size_t blocks, bytes;
};

struct large_totals {
    size_t blocks, bytes;
    size_t mapped;
};

/* The first needs no lock. For the second, the world must be stopped. */
struct guard_usage live_guard_usage(void);
struct large_totals live_totals(void);

/* A blank entry with a new mapping, for which the table has room; or NULL. */
struct large_block *live_map(struct layout layout);

/* Makes such an entry a live block, `offset` bytes into its mapping, and returns its payload. */
void *live_open(struct large_block *block, size_t offset, const struct request *request,
                picket_owner site);

/* Leaves the lock held. If no live block starts at `pointer`, it returns NULL after a finding. */
struct large_block *live_lock(const void *pointer);

/* For a caller that holds the lock: a block has grown without being claimed. */
void live_note_growth(size_t bytes);

/* For a caller that holds the lock, which this releases. Until it settles or closes the block, the
 * caller has it to itself. */
void live_claim(struct large_block *block);
void live_settle(struct large_block *block);

/* Frees a claimed block. */
void live_close(struct large_block *block, const struct request *request, picket_owner site);

/* Notes the call that has allocated or resized a block that no other thread can reach. */
void live_set_origin(struct large_block *block, const struct request *request, picket_owner site);
