/* Mapping memory, and a table of what is mapped whose rows are claimed by compare-and-swap. */
#include "platform/linux/own_memory.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/system.h"

#include <sys/mman.h>

#define ROWS 160

struct own_range {
    void *start; /* NULL in a vacant row */
    size_t size, guard_size;
};

/* Further tables are chained behind the first, and stay for good. */
static struct range_table {
    struct own_range rows[ROWS];
    struct range_table *next;
} first_table;

#define NEXT_TABLE(table) ATOMIC_LOAD(&(table)->next, ACQUIRE)

/* Finds a row with this `start`, and atomically sets that to `claim`. NULL if there is none. */
static struct own_range *claim_row(void *start, void *claim)
{
    for (struct range_table *table = &first_table; table != NULL; table = NEXT_TABLE(table)) {
        for (struct own_range *row = table->rows; row != table->rows + ROWS; row++) {
            if (ATOMIC_LOAD(&row->start, RELAXED) == start &&
                ATOMIC_CAS(&row->start, &(void *){start}, claim, SEQ_CST)) {
                return row;
            }
        }
    }
    return NULL;
}

static bool add_table(void)
{
    struct range_table *added = system_map(sizeof *added);
    struct range_table *last = &first_table;
    for (struct range_table *next = NULL;
         added != NULL && !ATOMIC_CAS(&last->next, &next, added, SEQ_CST); next = NULL) {
        last = NEXT_TABLE(last);
    }
    return added != NULL;
}

static void *remember(uint8_t *mapping, size_t guard_size, size_t size)
{
    struct own_range *row = NULL;
    if (mapping == NULL) {
        return NULL;
    }
    while ((row = claim_row(NULL, mapping + guard_size)) == NULL) {
        if (!add_table()) {
            system_unmap(mapping, guard_size + size);
            return NULL;
        }
    }
    row->size = size;
    row->guard_size = guard_size;
    return mapping + guard_size;
}

void *own_memory_map(size_t size)
{
    return remember(system_map(size), 0, size);
}

void *own_memory_map_unforked(size_t size)
{
    KEEP_ERRNO;
    void *memory = own_memory_map(size);
    if (memory != NULL && madvise(memory, size, MADV_WIPEONFORK) != 0) {
        own_memory_unmap(memory);
        return NULL;
    }
    return memory;
}

void *own_memory_map_guarded(size_t size, size_t alignment)
{
    const size_t page = system_page_size();
    uint8_t *mapping = system_map_aligned(page + size, alignment, page);
    if (mapping != NULL) {
        (void)system_close(mapping, page, BARRIER_PROTECTION);
    }
    return remember(mapping, page, size);
}

/* The row is vacated first, or it could hide the next owner of these addresses. */
void own_memory_unmap(void *start)
{
    struct own_range *row = start != NULL ? claim_row(start, start) : NULL;
    if (row != NULL) {
        const size_t size = row->size;
        const size_t guard_size = row->guard_size;
        row->size = 0;
        ATOMIC_STORE(&row->start, NULL, RELEASE);
        system_unmap((uint8_t *)start - guard_size, guard_size + size);
    }
}

void own_memory_visit(void (*visit)(const void *start, size_t size, void *context), void *context)
{
    for (struct range_table *table = &first_table; table != NULL; table = NEXT_TABLE(table)) {
        visit(table, sizeof *table, context);
        for (const struct own_range *row = table->rows; row != table->rows + ROWS; row++) {
            if (row->size != 0) {
                visit(row->start, row->size, context);
            }
        }
    }
}
