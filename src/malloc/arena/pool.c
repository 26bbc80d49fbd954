/* Making a pool, and asking for its pages ahead of use. */
#include "malloc/arena/pool.h"

#include "malloc/base/findings.h"
#include "malloc/base/read_only.h"
#include "platform/linux/own_memory.h"
#include "platform/linux/system.h"

/* pool_of needs the region's descriptor in the first unit, behind a bit for each page. */
_Static_assert(PICKET_REGION_MAX_SIZE / 4096 / 8 <= PAGEMAP_UNIT / 2, "it fits the first unit");

static bool has_grown;

bool pools_have_grown(void)
{
    return ATOMIC_LOAD(&has_grown, RELAXED) && ATOMIC_EXCHANGE(&has_grown, false, RELAXED);
}

size_t pool_size_for(granule count)
{
    /* A page is ample for struct pool, and for the bits of the pages that rounding adds. */
    return round_up(host_size_for(count, system_page_size()) + system_page_size(), PAGEMAP_UNIT);
}

/* To the program, a block that was never handed out is free memory, as a hole is. */
static void on_fault(const picket_fault *fault, void *pool)
{
    picket_fault named = *fault;
    if (fault->kind == PICKET_FAULT_INTERIOR_POINTER &&
        host_is_unissued(process_key(), fault->block)) {
        named.kind = (size_t)fault->offset % GRANULE == 0 ? PICKET_FAULT_DOUBLE_FREE
                                                          : PICKET_FAULT_WILD_POINTER;
        named.size = PICKET_SIZE_UNKNOWN;
    }
    findings_add_from(((const struct pool *)pool)->heap, &named);
}

struct pool *pool_create(struct arena *arena, size_t size)
{
    struct pool *pool = own_memory_map_guarded(size, PAGEMAP_UNIT);
    if (pool == NULL) {
        return NULL;
    }
    pool->arena = arena;
    pool->size = size;
    pool->heap = host_init((uint8_t *)(pool + 1), size - sizeof *pool, system_page_size(),
                           process_key(), (picket_config){.context = pool, .on_fault = on_fault});
    if (pool->heap == NULL || !pagemap_set(pool, size, host_region(pool->heap))) {
        own_memory_unmap(pool);
        return NULL;
    }
    return pool;
}

void pool_destroy(struct pool *pool)
{
    (void)pagemap_set(pool, pool->size, NULL);
    own_memory_unmap(pool);
}

void pool_prefault(struct pool *pool, size_t window)
{
    const size_t page = system_page_size();
    const size_t reached = round_up((size_t)(host_frontier(pool->heap) - (uint8_t *)pool), page);
    if (reached >= pool->prefaulted && reached + window <= pool->size) {
        pool->prefaulted = reached + (window & ~(page - 1));
        system_prefault((uint8_t *)pool + reached, pool->prefaulted - reached);
        ATOMIC_STORE(&has_grown, true, RELAXED);
    }
}

size_t pools_resident(const struct pool *first)
{
    size_t resident = 0;
    for (const struct pool *pool = first; pool != NULL; pool = pool->next) {
        resident += host_resident(pool->heap);
    }
    return resident;
}
