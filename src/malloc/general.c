#include "malloc/general.h"

#include "malloc/job.h"
#include "malloc/lifecycle.h"
#include "malloc/mend.h"
#include "malloc/nested.h"
#include "malloc/observe.h"
#include "malloc/paged.h"
#include "malloc/site.h"
#include "malloc/upkeep.h"

/* What debug mode fills a new block with, up to a length that keeps huge ones cheap. */
#define JUNK_BYTE 0xCD
#define JUNK_MAX  MIB

/* Leaves room for margins, guards and rounding. */
#define SIZE_LIMIT ((size_t)PTRDIFF_MAX - 4 * MIB)

/* A caller's block that has passed the gate. */
struct held {
    struct region *region; /* NULL if it is paged */
    struct block block;
    struct provenance made;
};

static bool is_possible(const struct request *request)
{
    return request->size <= SIZE_LIMIT && request->alignment <= SIZE_LIMIT - request->size;
}

static bool is_large(const struct request *request)
{
    return request->size + request->alignment >= SHARED_LOAD(&process_options.large);
}

static void *allocate_paged(const struct job *job)
{
    void *block = NULL;
    if (UNLIKELY(process_options.mode == MODE_GUARD || upkeep_wants_sample(job->cache))) {
        block = paged_allocate_guarded(job->request, job->site);
    }
    if (block == NULL && is_large(job->request)) {
        block = paged_allocate(job->request, job->site);
    }
    return block;
}

static void *allocate_middling(const struct job *job)
{
    const struct request *request = job->request;
    void *block =
        request->alignment <= GRANULE ? cache_reuse(job->cache, request->size, job->site) : NULL;
    return block != NULL ? block : arena_allocate(job->cache->arena, request, job->site, true);
}

/* When the system has no more memory to give, any arena's holes will do, for any size. */
static void *allocate_pooled(const struct job *job)
{
    const struct request *request = job->request;
    void *block = NULL;
    if (request->size <= SMALL_MAX && request->alignment <= GRANULE) {
        block = cache_allocate(job->cache, request->size, job->site);
    } else if (!is_large(request)) {
        block = allocate_middling(job);
    }
    for (struct arena *arena = arenas; UNLIKELY(block == NULL) && arena != SPARE_ARENA; arena++) {
        block = arena_allocate(arena, request, job->site, false);
    }
    return block;
}

static void fill_with_junk(uint8_t *block, size_t from, size_t size)
{
    if (UNLIKELY(process_options.mode != MODE_HARDENED) && from < size) {
        memset(block + from, JUNK_BYTE, size - from < JUNK_MAX ? size - from : JUNK_MAX);
    }
}

static void *allocate(const struct job *job)
{
    const struct request *request = job->request;
    const bool wants_zeros = request->operation == PICKET_OP_CALLOC;
    void *block = allocate_paged(job);
    if (block == NULL) {
        block = allocate_pooled(job);
        if (block != NULL && wants_zeros) {
            memset(block, 0, request->size);
        }
    }
    if (block != NULL) {
        count_allocation(&job->cache->counts, request->size);
    }
    return block;
}

static bool admit(const void *pointer, struct held *held)
{
    held->region = pagemap_find(pointer);
    if (held->region == NULL) {
        return paged_admit(pointer, &held->made);
    }
    if (UNLIKELY(!gate_check(process_key, held->region, pointer, &held->block)) &&
        !arena_admit(held->region, pointer, &held->block)) {
        return false;
    }
    held->made = (struct provenance){block_size(held->block), header_owner(held->block.header)};
    return true;
}

static COLD struct finding *blame_caller(const struct job *job, const struct held *held,
                                         picket_fault_kind kind)
{
    return findings_add(&(picket_fault){.kind = kind,
                                        .block = job->request->pointer,
                                        .size = held->made.size,
                                        .owner = held->made.site});
}

static bool check_family(const struct job *job, const struct held *held)
{
    if (LIKELY(process_options.mode == MODE_HARDENED) ||
        !sites_mismatch(held->made.site, job->site)) {
        return true;
    }
    const bool resizing = job->request->operation == PICKET_OP_REALLOC;
    struct finding *finding = blame_caller(job, held, PICKET_FAULT_MISMATCHED_FREE);
    finding->allocated_with = site_allocator_name(held->made.site);
    finding->released_with = resizing ? "realloc" : site_releaser_name(job->site);
    return false;
}

/* A C++ runtime's own operator new asks malloc for at least a byte, and for a whole number of
 * alignments. A block whose header was lost no longer knows its size. */
static bool size_is_right(const struct request *request, const struct held *held)
{
    if (request->size == PICKET_SIZE_UNKNOWN || request->size == held->made.size ||
        (held->region != NULL && header_state(held->block.header) == STATE_CONDEMNED)) {
        return true;
    }
    const size_t asked = request->size != 0 ? request->size : 1;
    return request->operation == PICKET_OP_DELETE &&
           held->made.size == round_up(asked, request->alignment != 0 ? request->alignment : 1);
}

/* False if another thread has changed the block since it was admitted. */
static bool release_pooled(const struct job *job, struct block block)
{
    uint8_t *payload = job->request->pointer;
    if (UNLIKELY(header_state(block.header) == STATE_CONDEMNED)) {
        const struct header retired = header_with_state(block.header, STATE_RETIRED);
        return block_rewrite(payload, block.header, header_sealed(process_key, payload, retired));
    }
    if (UNLIKELY(!block_surrender(payload, block))) {
        return false;
    }
    cache_keep(job->cache, block.span, job->site);
    return true;
}

static void release(const struct job *job, struct held *held)
{
    while (held->region != NULL && UNLIKELY(!release_pooled(job, held->block))) {
        if (!admit(job->request->pointer, held)) {
            return;
        }
    }
    if (held->region != NULL || paged_release(job->request, job->site)) {
        count_free(&job->cache->counts, held->made.size);
    }
}

/* Small blocks move, which needs no lock, unless they already have the right extent. */
static bool resize_pooled(const struct job *job, const struct held *held)
{
    const struct request *request = job->request;
    const struct span span = held->block.span;
    if (header_state(held->block.header) != STATE_LIVE) {
        return false;
    }
    if (granules_for(request->size) != span.count) {
        return request->size > SMALL_MAX && !is_large(request) &&
               arena_resize_in_place(held->region, request, job->site);
    }
    return block_restamp(process_key, request->pointer, held->block, request->size, job->site);
}

static void *count_as_resized(const struct job *job, const struct held *held, void *block)
{
    if (block != NULL) {
        count_free(&job->cache->counts, held->made.size);
        count_allocation(&job->cache->counts, job->request->size);
    }
    return block;
}

/* Outside hardened mode a block always moves, so that pointers to the old one show. */
static void *resize_without_copying(const struct job *job, const struct held *held)
{
    const enum resizing how = process_options.mode == MODE_HARDENED ? AS_SUITS : BY_MOVING;
    if (held->region == NULL) {
        return is_large(job->request) ? paged_resize(job->request, job->site, how) : NULL;
    }
    return how == AS_SUITS && resize_pooled(job, held) ? job->request->pointer : NULL;
}

/* Programs assume that shrinking cannot fail. */
static void *shrink_in_place(const struct job *job, const struct held *held)
{
    if (held->region == NULL) {
        return paged_resize(job->request, job->site, IN_PLACE);
    }
    return arena_resize_in_place(held->region, job->request, job->site) ? job->request->pointer
                                                                        : NULL;
}

static void *resize(const struct job *job, struct held *held)
{
    const struct request *request = job->request;
    const size_t kept = held->made.size < request->size ? held->made.size : request->size;
    void *block = count_as_resized(job, held, resize_without_copying(job, held));
    if (block == NULL && (block = allocate(job)) != NULL) {
        memcpy(block, request->pointer, kept);
        release(job, held);
    }
    if (UNLIKELY(block == NULL) && kept == request->size) {
        block = count_as_resized(job, held, shrink_in_place(job, held));
    }
    if (block != NULL) {
        fill_with_junk(block, kept, request->size);
    }
    return block;
}

/* A call that interrupted another has no `held`. */
static void *resize_and_record(const struct job *job, struct held *held)
{
    const bool recording = UNLIKELY(process_is_observed) && observe_resize_begin();
    void *block = LIKELY(held != NULL) ? resize(job, held) : nested_resize(job->request);
    if (recording) {
        observe_resize_end(job->request, block);
    }
    return block;
}

enum attempt {
    FIRST_ATTEMPT,
    LAST_ATTEMPT
};

/* False if memory was short. A refused pointer is not that, but leaves `block` NULL too. */
static bool try_to_provide(const struct request *request, enum attempt attempt, void **block)
{
    struct job job;
    struct held held;
    bool refused = false;
    job_begin(&job, request);
    if (UNLIKELY(job.cache == NULL)) {
        if (is_possible(request)) {
            *block =
                request->pointer == NULL ? nested_allocate(request) : resize_and_record(&job, NULL);
        }
    } else if (request->pointer == NULL) {
        *block = is_possible(request) ? allocate(&job) : NULL;
        if (*block != NULL && request->operation != PICKET_OP_CALLOC) {
            fill_with_junk(*block, 0, request->size);
        }
    } else if (admit(request->pointer, &held)) {
        (void)(attempt == LAST_ATTEMPT || check_family(&job, &held));
        *block = is_possible(request) ? resize_and_record(&job, &held) : NULL;
    } else {
        refused = true;
    }
    if (UNLIKELY(*block == NULL) && attempt == LAST_ATTEMPT && job.cache != NULL) {
        job.cache->counts.failed_calls++;
    }
    job_end(&job);
    return *block != NULL || refused;
}

/* No request fails while freed memory is only being held back. */
static void *provide(const struct request *request)
{
    void *block = NULL;
    if (UNLIKELY(!try_to_provide(request, FIRST_ATTEMPT, &block))) {
        if (is_possible(request)) {
            upkeep_relieve(request);
        }
        (void)try_to_provide(request, LAST_ATTEMPT, &block);
    }
    return block;
}

void *general_provide(const struct request *request)
{
    lifecycle_ensure_started();
    return UNLIKELY(process_is_observed) ? observe_provide(request, provide) : provide(request);
}

void general_release(const struct request *request)
{
    struct job job;
    struct held held;
    if (UNLIKELY(process_is_observed)) {
        observe_release(request);
    }
    job_begin(&job, request);
    if (LIKELY(job.cache != NULL) && admit(request->pointer, &held)) {
        /* The pointer is good, so the block is freed even if the call was the wrong one. */
        if (check_family(&job, &held) && UNLIKELY(!size_is_right(request, &held))) {
            blame_caller(&job, &held, PICKET_FAULT_WRONG_SIZE)->claimed_size = request->size;
        }
        release(&job, &held);
    }
    job_end(&job);
}

size_t general_size(const struct request *request)
{
    struct job job;
    struct held held;
    size_t size = PICKET_SIZE_UNKNOWN;
    job_begin(&job, request);
    if (job.cache == NULL) {
        size = nested_size(request->pointer);
    } else if (admit(request->pointer, &held)) {
        size = held.made.size;
    }
    job_end(&job);
    return size != PICKET_SIZE_UNKNOWN ? size : 0;
}
