/* The large table: what is known of each large or guarded block, kept outside it.
 *
 * To change a block's pages without the lock, a thread claims the block. Any other that looks for
 * it meanwhile waits, and so sees it only as it was before or after. */
#pragma once

#include "malloc/base/findings.h"
#include "malloc/large/mapping.h"
#include "malloc/large/metadata.h"
#include "malloc/large/page_index.h"

struct large_block {
    uint8_t *payload; /* NULL unless it is in the table */
    size_t size;
    struct mapping mapping;
    picket_owner site;
    struct origin allocated, freed;
    bool is_freed, is_claimed;
    bool is_guarded;       /* it lies against a guard, so it cannot be resized */
    bool is_opened;        /* to let a bad access go on; its mapping is then never reused */
    size_t indexed_length; /* of the mapping, when it entered the table */
    struct large_block *previous, *next; /* in the table; `next` also among the unused */
    struct large_block *link;            /* for the lists of quarantine.c and kept_pages.c */
    size_t reused; /* how many bytes of the mapping an earlier block had; the rest began as zero */
    uint64_t kept_at; /* see kept_pages.c */
};

/* ---- These take the lock, and release it ---- */

/* A zeroed entry that is not in the table yet, or NULL. */
struct large_block *large_table_new(void);

/* For an entry that is not in the table. It destroys the mapping too, if there is one. */
void large_table_delete(struct large_block *block);

/* Makes room in the table for a mapping, so that inserting its block cannot fail. */
bool large_table_reserve(const uint8_t *start, size_t length);

/* ---- These take the lock, and leave it held ---- */

/* The block whose mapping or guards cover `address`, once no thread has a claim on it; or NULL. */
struct large_block *large_table_lock_block(const void *address);

/* The same for a signal handler. False, without the lock, after a timeout. */
bool large_table_lock_block_or_give_up(const void *address, struct large_block **block);

/* ---- For a caller that holds the lock ---- */

void large_table_insert(struct large_block *block);
void large_table_remove(struct large_block *block);

/* After its mapping has grown in place. */
void large_table_reindex(struct large_block *block);

/* All blocks, in no order: begin with NULL. */
struct large_block *large_table_next(const struct large_block *block);

/* The block whose mapping or guards cover `address`. Without the lock the answer may be out of
 * date, but is always safe to read. */
static inline struct large_block *large_table_find_covering(const void *address)
{
    return page_index_find(address);
}

/* `block` covers `pointer`, or is NULL. */
static inline bool large_table_is_live(const struct large_block *block, const void *pointer)
{
    return block != NULL && block->payload == pointer && !block->is_freed;
}

/* How a walk shows it, if its redzones are intact. */
picket_block large_table_describe(const struct large_block *block);

/* A fault at `address`, about `block`. The second adds it to the current findings. */
picket_fault large_table_fault(const struct large_block *block, picket_fault_kind kind,
                               const void *address);
struct finding *large_table_blame(const struct large_block *block, picket_fault_kind kind,
                                  const void *address);
