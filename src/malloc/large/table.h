/* The large table: what is known of each large or guarded block, kept outside it. Its lock also
 * guards all else in this folder. A thread that has stopped the world may do without. */
#pragma once

#include "malloc/base/findings.h"
#include "malloc/large/mapping.h"
#include "malloc/large/page_index.h"
#include "platform/linux/lock.h"

extern struct lock large_table_lock;

#define LARGE_ASSERT_LOCKED()                                                                      \
    LOCK_ASSERT(lock_held_at(RANK_LARGE) != NULL || lock_held_at(RANK_STOPPED_WORLD) != NULL)

struct large_block {
    uint8_t *payload; /* NULL unless it is in the table */
    size_t size;
    struct mapping mapping;
    picket_owner site;
    struct origin allocated, freed;
    bool is_freed;
    bool is_guarded;       /* it lies against a guard, so it cannot be resized */
    bool is_opened;        /* to let a bad access go on; its mapping is then never reused */
    size_t indexed_length; /* of the mapping, when it entered the table */
    struct large_block *previous, *next; /* in the table; `next` also among the unused */
    struct large_block *link;            /* for the lists of quarantine.c */
};

/* A zeroed entry that is not in the table yet, or NULL. */
struct large_block *large_table_new(void);
void large_table_delete(struct large_block *block);

/* Gives it a mapping as mapping_create does, and makes room for that in the table. */
bool large_table_map(struct large_block *block, size_t length, size_t alignment, size_t offset);

void large_table_insert(struct large_block *block);
void large_table_remove(struct large_block *block);
struct large_block *large_table_find(const void *payload);

/* All blocks, in no order: begin with NULL. */
struct large_block *large_table_next(const struct large_block *block);

/* The block whose mapping or guards cover `address`. Without the lock the answer may be out of
 * date, but is always safe to read. */
static inline struct large_block *large_table_find_covering(const void *address)
{
    return page_index_find(address);
}

/* How a walk shows it, if its redzones are intact. */
picket_block large_table_describe(const struct large_block *block);

/* A fault at `address`, about `block`. The second adds it to the current findings. */
picket_fault large_table_fault(const struct large_block *block, picket_fault_kind kind,
                               const void *address);
struct finding *large_table_blame(const struct large_block *block, picket_fault_kind kind,
                                  const void *address);
