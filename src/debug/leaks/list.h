/* A growing array in a mapping of its own, for code that runs while the heap is locked. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct list {
    void *items;
    size_t item_size, count, capacity;
    bool incomplete; /* an operation failed for want of memory; later ones do nothing */
};

#define LIST_OF(type) ((struct list){.item_size = sizeof(type)})

/* After this, `more` items can be added without moving the list. */
void list_reserve(struct list *list, size_t more);

void list_add(struct list *list, const void *item);

/* Orders items by the uint64_t that each begins with. Stable, and linear in their number. */
void list_sort(struct list *list);

void list_release(struct list *list);
