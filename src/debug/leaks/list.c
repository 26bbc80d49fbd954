/* Growing and sorting a list. */
#include "debug/leaks/list.h"

#include "platform/linux/own_memory.h"

#include <stdint.h>
#include <string.h>

#define FIRST_CAPACITY 256
#define DIGIT_BITS     8
#define DIGIT_VALUES   (1U << DIGIT_BITS)

static void *item_at(const struct list *list, size_t index)
{
    return (char *)list->items + index * list->item_size;
}

/* A list of the same length whose items are yet to be written. */
static bool make_twin(struct list *list, size_t capacity, struct list *twin)
{
    *twin = *list;
    twin->capacity = capacity;
    twin->items = list->incomplete ? NULL : own_memory_map(capacity * list->item_size);
    list->incomplete = twin->items == NULL;
    return !list->incomplete;
}

void list_reserve(struct list *list, size_t more)
{
    struct list larger;
    if (more <= list->capacity - list->count ||
        !make_twin(list, 2 * list->count + more + FIRST_CAPACITY, &larger)) {
        return;
    }
    if (list->count != 0) {
        memcpy(larger.items, list->items, list->count * list->item_size);
    }
    list_release(list);
    *list = larger;
}

void list_add(struct list *list, const void *item)
{
    list_reserve(list, 1);
    if (!list->incomplete) {
        memcpy(item_at(list, list->count++), item, list->item_size);
    }
}

static uint64_t key_at(const struct list *list, size_t index)
{
    return *(const uint64_t *)item_at(list, index);
}

/* The bits in which keys differ, or 0 if they are in order already. */
static uint64_t bits_to_sort(const struct list *list)
{
    uint64_t bits = 0;
    bool ordered = true;
    for (size_t i = 1; i < list->count; i++) {
        bits |= key_at(list, i - 1) ^ key_at(list, i);
        ordered &= key_at(list, i - 1) <= key_at(list, i);
    }
    return ordered ? 0 : bits;
}

static void sort_by_digit(const struct list *from, const struct list *to, unsigned shift)
{
    size_t next[DIGIT_VALUES + 1] = {0};
    for (size_t i = 0; i < from->count; i++) {
        next[(key_at(from, i) >> shift) % DIGIT_VALUES + 1]++;
    }
    for (size_t digit = 1; digit < DIGIT_VALUES; digit++) {
        next[digit] += next[digit - 1];
    }
    for (size_t i = 0; i < from->count; i++) {
        const size_t place = next[(key_at(from, i) >> shift) % DIGIT_VALUES]++;
        memcpy(item_at(to, place), item_at(from, i), from->item_size);
    }
}

void list_sort(struct list *list)
{
    const uint64_t bits = bits_to_sort(list);
    struct list twin;
    if (bits == 0 || !make_twin(list, list->count, &twin)) {
        return;
    }
    const struct list *from = list;
    const struct list *to = &twin;
    for (unsigned shift = 0; shift < 64; shift += DIGIT_BITS) {
        if ((bits >> shift) % DIGIT_VALUES != 0) {
            sort_by_digit(from, to, shift);
            const struct list *sorted = to;
            to = from;
            from = sorted;
        }
    }
    if (from != list) {
        memcpy(list->items, twin.items, list->count * list->item_size);
    }
    list_release(&twin);
}

void list_release(struct list *list)
{
    own_memory_unmap(list->items);
    *list = (struct list){.item_size = list->item_size};
}
