/* The large quarantine's budgets, and the cache of evicted mappings. */
#include "malloc/large/quarantine.h"

#include "malloc/base/read_only.h"

#define BLOCKS_MAX         1024
#define GUARDED_BLOCKS_MAX 8192
#define BYTES_MAX          (256 * MIB)

/* Under `ulimit -v` or `-d`, quarantined mappings may have this share of the addresses. */
#define LIMIT_SHARE 16

/* How far down a list to look for a mapping that is long enough. */
#define SEARCH_DEPTH 8

static struct {
    struct large_block *oldest, *newest;
    size_t count, bytes;
    size_t share; /* of the addresses, as their limit was when it was read */
} quarantine;

/* Evicted mappings that are kept for reuse, by the logarithm of their length. */
static struct large_block *cached[BITSET_BITS];

static void destroy(struct large_block *block)
{
    mapping_destroy(&block->mapping);
    large_table_delete(block);
}

static void evict_oldest(bool keep)
{
    struct large_block *block = quarantine.oldest;
    quarantine.oldest = block->link;
    quarantine.count--;
    quarantine.bytes -= block->mapping.length;
    if (block->is_opened) {
        return;
    }
    large_table_remove(block);
    if (keep && mapping_make_cacheable(&block->mapping)) {
        struct large_block **list = &cached[highest_bit(block->mapping.length)];
        block->link = *list;
        *list = block;
    } else {
        destroy(block);
    }
}

void large_quarantine_learn_limit(void)
{
    quarantine.share = system_address_limit() / LIMIT_SHARE;
}

/* The newest stays whatever its size, unless addresses are scarce. */
static bool is_over_budget(void)
{
    if (quarantine.share == 0) {
        large_quarantine_learn_limit();
    }
    const bool guards_many = options_guard_by_stack(process_options());
    return quarantine.bytes + quarantine.count * 2 * mapping_guard_size() > quarantine.share ||
           (quarantine.bytes > BYTES_MAX && quarantine.count > 1) ||
           quarantine.count > (guards_many ? GUARDED_BLOCKS_MAX : BLOCKS_MAX);
}

void large_quarantine_add(struct large_block *block, bool crowded)
{
    LARGE_ASSERT_LOCKED();
    block->link = NULL;
    *(quarantine.count != 0 ? &quarantine.newest->link : &quarantine.oldest) = block;
    quarantine.newest = block;
    quarantine.count++;
    quarantine.bytes += block->mapping.length;
    /* Small mappings are cheaper to reopen than to map. */
    while (is_over_budget()) {
        evict_oldest(crowded || quarantine.oldest->mapping.length <= 2 * system_page_size());
    }
}

struct large_block *large_quarantine_reuse(size_t length)
{
    struct large_block **link = &cached[highest_bit(length)];
    for (unsigned depth = 0; *link != NULL && (*link)->mapping.length < length; depth++) {
        if (depth == SEARCH_DEPTH) {
            return NULL;
        }
        link = &(*link)->link;
    }
    struct large_block *block = *link;
    if (block == NULL) {
        return NULL;
    }
    *link = block->link;
    if (!mapping_reopen(&block->mapping)) {
        destroy(block);
        return NULL;
    }
    *block = (struct large_block){.mapping = block->mapping};
    return block;
}

bool large_quarantine_yield(void)
{
    const bool can_spare = quarantine.count > mapping_guard_limit() / LARGE_QUARANTINE_SHARE;
    if (can_spare) {
        evict_oldest(false);
    }
    return can_spare;
}

void large_quarantine_unmap_all(void)
{
    while (quarantine.count != 0) {
        evict_oldest(false);
    }
    for (size_t i = 0; i < BITSET_BITS; i++) {
        while (cached[i] != NULL) {
            struct large_block *block = cached[i];
            cached[i] = block->link;
            destroy(block);
        }
    }
}
