/* The process allocator, driven from several threads at once.
 *
 * An input is a byte of settings, then operations of four bytes, which are dealt to the threads in
 * turn. The shadow is a table of blocks that all threads share, so blocks change hands. Addresses
 * depend on timing, so the model predicts all else: sizes, contents, alignment and totals. Blocks
 * that overlapped would spoil each other's contents. */
#include "harness.h"

#include "malloc/fast_path.h"
#include "malloc/guard_policy.h"
#include "malloc/large/kept_pages.h"
#include "malloc/maintenance.h"
#include "malloc/thread/cache_limit.h"

#include <picket/malloc.h>

#include <pthread.h>

#define THREADS        3
#define SLOTS          32
#define OPERATION_SIZE 4
#define OPERATIONS_MAX 400
#define BURST_MAX      160
#define CREEP_STEPS    100

/* Of an operation whose code is 7, by its other five bits. */
enum special {
    VERIFY,
    WALK,
    TRIM,
    RELEASE_ALL,
    LIMIT_CACHES,
    RELEASE_KEPT_PAGES,
    BURST_OF_MEDIUM_BLOCKS,
    BURST_OF_ALIGNED_BLOCKS,
    CREEP
};

struct shadow {
    uint8_t *block;
    size_t size;
    uint8_t fill;
};

static struct slot {
    pthread_mutex_t mutex;
    struct shadow shadow;
} slots[SLOTS];

struct worker {
    pthread_t thread;
    const uint8_t *next, *end;
    uint64_t allocations, bytes;
};

static bool may_be_fast;

static void check_contents(struct shadow shadow, size_t size)
{
    REQUIRE(size == 0 || (shadow.block[0] == shadow.fill &&
                          memcmp(shadow.block, shadow.block + 1, size - 1) == 0));
}

static void release(struct shadow *shadow)
{
    if (shadow->block == NULL) {
        return;
    }
    check_contents(*shadow, shadow->size);
    REQUIRE_EQUAL(entry_measure(shadow->block, NULL), shadow->size);
    entry_release(shadow->block, shadow->size, 0, NULL, BY_FREE);
    *shadow = (struct shadow){0};
}

static void provide(struct worker *worker, struct shadow *shadow, enum entry entry, size_t size,
                    size_t alignment)
{
    shadow->block = entry == BY_REALLOC ? entry_resize(shadow->block, size, NULL)
                                        : entry_allocate(size, alignment, NULL, entry);
    REQUIRE(shadow->block != NULL && (uintptr_t)shadow->block % alignment == 0);
    check_contents(*shadow, entry == BY_CALLOC || size < shadow->size ? size : shadow->size);
    shadow->size = size;
    shadow->fill = (uint8_t)(++worker->allocations | 1);
    memset(shadow->block, shadow->fill, size);
    worker->bytes += size;
    fast_path_thread = may_be_fast ? fast_path_thread : NULL;
}

/* Enough blocks to fill a cache, and to empty it. Each is `step` bytes longer than the last. */
static void burst(struct worker *worker, size_t count, size_t size, size_t step, size_t alignment)
{
    struct shadow blocks[BURST_MAX] = {0};
    count = process_options()->mode == MODE_GUARD ? 2 : count % BURST_MAX;
    for (size_t i = 0; i < count; i++) {
        provide(worker, &blocks[i], alignment > GRANULE ? BY_ALIGNED_ALLOC : BY_MALLOC,
                size + i * step, alignment);
    }
    for (size_t i = 0; i < count; i++) {
        release(&blocks[i]);
    }
}

static bool is_undamaged(const picket_block *block, void *context)
{
    (void)context;
    REQUIRE(block->state != PICKET_BLOCK_DAMAGED && block->state != PICKET_BLOCK_RETIRED);
    return true;
}

/* Growth in small steps, which use spare pages, and which the debugging modes ration. */
static void creep(struct worker *worker, size_t size, size_t step)
{
    struct shadow shadow = {0};
    for (size_t i = 1; i <= CREEP_STEPS; i++) {
        provide(worker, &shadow, BY_REALLOC, size + 1 + i * step, GRANULE);
    }
    release(&shadow);
}

/* What maintenance does only after some time, or in a larger process. */
static void maintain(enum special which, size_t limit)
{
    struct thread_data *thread = thread_enter(false);
    struct findings findings;
    const struct request request = {.operation = PICKET_OP_DRAIN};
    findings_begin(&findings, &request);
    if (which == LIMIT_CACHES) {
        cache_limit_enforce(thread, limit);
    } else {
        kept_pages_release_before(UINT64_MAX);
    }
    thread_leave(thread);
    findings_end(&findings);
}

static void run_special(struct worker *worker, enum special which, size_t count, size_t size)
{
    switch (which) {
    case VERIFY:
        REQUIRE(picket_process_verify(NULL));
        break;
    case WALK:
        REQUIRE(picket_process_walk(is_undamaged, NULL, NULL));
        break;
    case TRIM:
        (void)maintenance_trim(NULL);
        break;
    case RELEASE_ALL:
        maintenance_release_all(&(struct request){.operation = PICKET_OP_DRAIN});
        break;
    case LIMIT_CACHES:
    case RELEASE_KEPT_PAGES:
        maintain(which, size);
        break;
    case BURST_OF_MEDIUM_BLOCKS:
        burst(worker, count, SMALL_MAX + size % (8 * KIB), 24, GRANULE);
        break;
    case BURST_OF_ALIGNED_BLOCKS:
        burst(worker, count, size % SMALL_MAX, 0, 4 * GRANULE);
        break;
    case CREEP:
        creep(worker, size, 4 * count);
        break;
    }
}

static void run_on_slot(struct worker *worker, struct shadow *shadow, uint8_t code, size_t size)
{
    static const enum entry entries[] = {BY_MALLOC,        BY_MALLOC,  BY_CALLOC,
                                         BY_ALIGNED_ALLOC, BY_REALLOC, BY_FREE};
    const enum entry entry = entries[code % 8];
    if (entry != BY_REALLOC) {
        release(shadow);
    }
    if (entry != BY_FREE) {
        provide(worker, shadow, entry, entry == BY_REALLOC ? size + 1 : size,
                entry == BY_ALIGNED_ALLOC ? GRANULE << (code / 8 % 12) : GRANULE);
    }
}

static void *work(void *context)
{
    struct worker *worker = context;
    for (; worker->next < worker->end; worker->next += THREADS * OPERATION_SIZE) {
        const uint8_t *bytes = worker->next;
        const size_t size = (size_t)(bytes[2] << 8 | bytes[3]) >> (bytes[1] / SLOTS * 3 / 2);
        struct slot *slot = &slots[bytes[1] % SLOTS];
        if (bytes[0] % 8 == 7) {
            run_special(worker, (enum special)(bytes[0] / 8), bytes[1], size);
        } else if (bytes[0] % 8 == 6) {
            burst(worker, bytes[1], size % 1100, 0, GRANULE);
        } else {
            pthread_mutex_lock(&slot->mutex);
            run_on_slot(worker, &slot->shadow, bytes[0], size);
            pthread_mutex_unlock(&slot->mutex);
        }
    }
    return NULL;
}

/* The heap is empty between inputs, so its settings can change. */
static void configure(uint8_t byte)
{
    static const size_t modes[] = {MODE_HARDENED, MODE_HARDENED, MODE_DEBUG, MODE_GUARD};
    struct options *options = &read_only.options;
    read_only_protect(false);
    options->mode = modes[byte % 4];
    large_threshold = (byte & 4) != 0 ? 16 * KIB : 128 * KIB;
    options->quarantine = (byte & 8) != 0 ? 2 * KIB : QUARANTINE_BY_MODE;
    options->sample = (byte & 16) != 0 ? 40 : 0;
    options->guard_front = (byte & 32) != 0;
    options->guard_method = (byte & 64) != 0 ? GUARD_BY_PROTECTION : GUARD_BY_MARKERS;
    options->release_delay = (byte & 128) != 0 ? 0 : 1000;
    may_be_fast = options->mode == MODE_HARDENED && (byte & 8) == 0;
    read_only_protect(true);
    guard_policy_start();
}

static void check_totals(const picket_usage *before, const struct worker *workers)
{
    picket_usage usage;
    REQUIRE(picket_process_verify(NULL) && picket_process_stats(&usage));
    for (size_t i = 0; i < THREADS; i++) {
        usage.allocations -= workers[i].allocations;
        usage.bytes_allocated -= workers[i].bytes;
        harness_operations += 2 * workers[i].allocations;
    }
    REQUIRE_EQUAL(usage.allocations, before->allocations);
    REQUIRE_EQUAL(usage.bytes_allocated, before->bytes_allocated);
    for (size_t i = 0; i < SLOTS; i++) {
        usage.used_blocks -= slots[i].shadow.block != NULL;
        usage.in_use -= slots[i].shadow.size;
    }
    REQUIRE(usage.used_blocks == 0 && usage.in_use == 0 && usage.faults == 0);
}

static void empty_the_heap(void)
{
    picket_usage usage;
    for (size_t i = 0; i < SLOTS; i++) {
        release(&slots[i].shadow);
        pthread_mutex_destroy(&slots[i].mutex);
    }
    maintenance_release_all(&(struct request){.operation = PICKET_OP_DRAIN});
    REQUIRE(picket_process_stats(&usage));
    REQUIRE(usage.pool_occupied == 0 && usage.paged_bytes == 0 && usage.held_blocks == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct worker workers[THREADS] = {0};
    picket_usage before;
    if (size < 1 + THREADS * OPERATION_SIZE) {
        return 0;
    }
    const size_t count = (size - 1) / OPERATION_SIZE;
    REQUIRE(picket_process_stats(&before));
    configure(data[0]);
    for (size_t i = 0; i < SLOTS; i++) {
        pthread_mutex_init(&slots[i].mutex, NULL);
    }
    for (size_t i = 0; i < THREADS; i++) {
        workers[i].next = data + 1 + i * OPERATION_SIZE;
        workers[i].end =
            data + 1 + (count < OPERATIONS_MAX ? count : OPERATIONS_MAX) * OPERATION_SIZE;
        REQUIRE(pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(workers[i].thread, NULL);
    }
    check_totals(&before, workers);
    empty_the_heap();
    return 0;
}
