/* The live blocks of a trace, from the id that the file uses to a small slot number. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NO_SLOT UINT32_MAX

struct ids {
    uint32_t live;

    /* The rest is private. */
    struct id_entry *entries; /* open addressing, at most half full */
    unsigned bits;
    uint32_t *spare; /* slots to reuse */
    uint32_t spare_count;
    struct freed_id *freed;
};

void ids_init(struct ids *ids);
void ids_destroy(struct ids *ids);

bool ids_is_live(const struct ids *ids, uint64_t id);

/* Gives the id a slot: the one that the last ids_remove gave up, if any. NO_SLOT if it is live. */
uint32_t ids_add(struct ids *ids, uint64_t id);

/* Gives the slot that the id had, or NO_SLOT. */
uint32_t ids_remove(struct ids *ids, uint64_t id, uint64_t line);

/* The line that removed an id which is not live, or 0. Only recent ones are remembered. */
uint64_t ids_removed_on(const struct ids *ids, uint64_t id);

/* Whether more digits in `base` could make `id` a live one. Linear in the live ids. */
bool ids_has_longer(const struct ids *ids, uint64_t id, unsigned base);
