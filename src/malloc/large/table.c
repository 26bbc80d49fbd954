/* A hash table by payload, with chained buckets. */
#include "malloc/large/table.h"

#include "platform/linux/own_memory.h"

#define ENTRIES_PER_CHUNK 512
#define FIRST_BUCKETS     256

struct lock large_table_lock;

static struct large_block *first_buckets[FIRST_BUCKETS];
static struct large_block **buckets = first_buckets;
static size_t bucket_count = FIRST_BUCKETS;
static size_t block_count;

static struct large_block *unused;
static struct large_block *untouched, *untouched_end;

struct large_block *large_table_new(void)
{
    LARGE_ASSERT_LOCKED();
    struct large_block *block = unused;
    if (block != NULL) {
        unused = block->next;
        block->next = NULL;
        return block;
    }
    if (untouched == untouched_end) {
        block = own_memory_map(ENTRIES_PER_CHUNK * sizeof *block);
        if (block == NULL) {
            return NULL;
        }
        untouched = block;
        untouched_end = block + ENTRIES_PER_CHUNK;
    }
    return untouched++;
}

void large_table_delete(struct large_block *block)
{
    *block = (struct large_block){.next = unused};
    unused = block;
}

static size_t bucket_of(const void *payload)
{
    LARGE_ASSERT_LOCKED();
    return (size_t)((uintptr_t)payload * UINT64_C(0x9E3779B97F4A7C15) >> 36) & (bucket_count - 1);
}

static void insert(struct large_block *block)
{
    struct large_block **bucket = &buckets[bucket_of(block->payload)];
    block->next = *bucket;
    *bucket = block;
}

/* Without memory for more buckets, the chains just grow longer. */
static void grow(void)
{
    struct large_block **old = buckets;
    const size_t old_count = bucket_count;
    struct large_block **larger = own_memory_map(4 * old_count * sizeof(struct large_block *));
    if (larger == NULL) {
        return;
    }
    buckets = larger;
    bucket_count = 4 * old_count;
    for (size_t i = 0; i < old_count; i++) {
        while (old[i] != NULL) {
            struct large_block *block = old[i];
            old[i] = block->next;
            insert(block);
        }
    }
    if (old != first_buckets) {
        own_memory_unmap(old);
    }
}

void large_table_insert(struct large_block *block)
{
    if (++block_count > bucket_count) {
        grow();
    }
    insert(block);
}

void large_table_remove(struct large_block *block)
{
    struct large_block **link = &buckets[bucket_of(block->payload)];
    while (*link != block) {
        link = &(*link)->next;
    }
    *link = block->next;
    block->payload = NULL;
    block_count--;
}

struct large_block *large_table_find(const void *payload)
{
    struct large_block *block = buckets[bucket_of(payload)];
    while (block != NULL && block->payload != payload) {
        block = block->next;
    }
    return block;
}

struct large_block *large_table_next(const struct large_block *block)
{
    LARGE_ASSERT_LOCKED();
    struct large_block *next = block != NULL ? block->next : NULL;
    size_t bucket = block != NULL ? bucket_of(block->payload) + 1 : 0;
    while (next == NULL && bucket < bucket_count) {
        next = buckets[bucket++];
    }
    return next;
}

struct large_block *large_table_find_covering(const void *address)
{
    struct large_block *block = large_table_next(NULL);
    while (block != NULL && !mapping_covers(&block->mapping, address)) {
        block = large_table_next(block);
    }
    return block;
}

picket_fault large_table_fault(const struct large_block *block, picket_fault_kind kind,
                               const void *address)
{
    return (picket_fault){.kind = kind,
                          .block = block->payload,
                          .size = block->size,
                          .offset = (const uint8_t *)address - block->payload,
                          .owner = block->site};
}

struct finding *large_table_blame(const struct large_block *block, picket_fault_kind kind,
                                  const void *address)
{
    const picket_fault fault = large_table_fault(block, kind, address);
    struct finding *finding = findings_add(&fault);
    finding->allocated = block->allocated;
    finding->freed = block->freed;
    return finding;
}
