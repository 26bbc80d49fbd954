/* The large quarantine's budgets, and the cache of evicted mappings. */
#include "malloc/large/quarantine.h"

#include "malloc/base/read_only.h"
#include "malloc/large/kept_pages.h"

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
    size_t addresses; /* with guards and padding */
} quarantine;

/* Evicted mappings that are kept for reuse, by the logarithm of their length. */
static struct large_block *cached[BITSET_BITS];

/* Of both, with guards and padding. */
static size_t extent;

size_t large_quarantine_extent(void)
{
    return ATOMIC_LOAD(&extent, RELAXED);
}

void large_quarantine_add(struct large_block *block)
{
    LARGE_ASSERT_LOCKED();
    block->link = NULL;
    *(quarantine.count != 0 ? &quarantine.newest->link : &quarantine.oldest) = block;
    quarantine.newest = block;
    quarantine.count++;
    quarantine.bytes += block->mapping.length;
    quarantine.addresses += block->mapping.extent;
    ATOMIC_ADD(&extent, block->mapping.extent);
}

/* The newest stays whatever its size, unless addresses are scarce. */
static bool is_over_budget(void)
{
    const bool guards_many = options_guard_by_stack(process_options());
    return quarantine.addresses > system_address_limit() / LIMIT_SHARE ||
           (quarantine.bytes > BYTES_MAX && quarantine.count > 1) ||
           quarantine.count > (guards_many ? GUARDED_BLOCKS_MAX : BLOCKS_MAX);
}

static bool is_over_share_of_guards(void)
{
    return quarantine.count > mapping_guard_limit() / LARGE_QUARANTINE_SHARE;
}

static bool is_not_empty(void)
{
    return quarantine.count != 0;
}

/* Takes the oldest block out of the table, or returns NULL. Those that were opened stay there. */
static struct large_block *evict_while(bool (*is_needed)(void))
{
    struct large_block *evicted = NULL;
    large_lock();
    while (evicted == NULL && is_needed()) {
        struct large_block *block = quarantine.oldest;
        quarantine.oldest = block->link;
        quarantine.count--;
        quarantine.bytes -= block->mapping.length;
        quarantine.addresses -= block->mapping.extent;
        ATOMIC_ADD(&extent, -block->mapping.extent);
        if (!block->is_opened) {
            large_table_remove(block);
            evicted = block;
        }
    }
    large_unlock();
    return evicted;
}

static void add_to_cache(struct large_block *block)
{
    struct large_block **list = &cached[highest_bit(block->mapping.length)];
    large_lock();
    block->link = *list;
    *list = block;
    ATOMIC_ADD(&extent, block->mapping.extent);
    large_unlock();
}

void large_quarantine_trim(bool crowded)
{
    for (struct large_block *block; (block = evict_while(is_over_budget)) != NULL;) {
        /* Small mappings are cheaper to reopen than to map. */
        if ((crowded || block->mapping.length <= 2 * system_page_size()) &&
            mapping_make_cacheable(&block->mapping)) {
            add_to_cache(block);
            continue;
        }
        if (!block->is_guarded) {
            kept_pages_exchange_addresses(&block->mapping);
        }
        large_table_delete(block);
    }
}

static struct large_block *remove_from_cache(size_t length)
{
    struct large_block **link = &cached[highest_bit(length)];
    large_lock();
    for (unsigned depth = 0;
         depth < SEARCH_DEPTH && *link != NULL && (*link)->mapping.length < length; depth++) {
        link = &(*link)->link;
    }
    struct large_block *block = *link != NULL && (*link)->mapping.length >= length ? *link : NULL;
    if (block != NULL) {
        *link = block->link;
        ATOMIC_ADD(&extent, -block->mapping.extent);
    }
    large_unlock();
    return block;
}

struct large_block *large_quarantine_reuse(size_t length)
{
    struct large_block *block = remove_from_cache(length);
    if (block == NULL) {
        return NULL;
    }
    if (!mapping_reopen(&block->mapping)) {
        large_table_delete(block);
        return NULL;
    }
    *block = (struct large_block){.mapping = block->mapping};
    return block;
}

static bool unmap(struct large_block *block)
{
    if (block != NULL) {
        large_table_delete(block);
    }
    return block != NULL;
}

bool large_quarantine_yield(void)
{
    return unmap(evict_while(is_over_share_of_guards));
}

void large_quarantine_unmap_all(void)
{
    while (unmap(evict_while(is_not_empty))) {
    }
    for (size_t length = 1; length != 0; length *= 2) {
        while (unmap(remove_from_cache(length))) {
        }
    }
}
