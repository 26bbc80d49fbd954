/* The history of <picket/private.h>. A live block's record is in a hash chain, where its free finds
 * it. It then joins a queue, whose oldest record is the next to be used again.
 *
 * The table lies in memory that the program under suspicion can write, so each link is checked
 * before it is followed, and no walk is longer than the table. */
#include <picket/private.h>

#include <string.h>

/* NULL for no link, or a damaged one. */
static struct pk_history_record *record_at(const struct pk_history *history, uint16_t link)
{
    return link != 0 && link <= history->count ? &history->records[link - 1] : NULL;
}

static uint16_t *bucket_of(const struct pk_history *history, const void *block)
{
    const uint32_t mixed = (uint32_t)((uintptr_t)block / PICKET_GRANULE) * 0x9E3779B1U;
    return &history->records[(mixed >> 16) * history->count >> 16].bucket;
}

/* The link that leads to the record of a live block, or NULL. */
static uint16_t *link_to_live(const struct pk_history *history, const void *block)
{
    uint16_t *link = history->count != 0 ? bucket_of(history, block) : NULL;
    for (size_t step = 0; step < history->count; step++) {
        struct pk_history_record *record = record_at(history, *link);
        if (record == NULL || record->block == block) {
            return record != NULL ? link : NULL;
        }
        link = &record->next;
    }
    return NULL;
}

static void copy_caller(const struct pk_history *history, picket_caller *caller)
{
    const char *task = history->task != NULL ? history->task : "";
    size_t length = 0;
    for (; length < PICKET_TASK_NAME_MAX - 1 && task[length] != '\0'; length++) {
        caller->task[length] = task[length];
    }
    caller->task[length] = '\0';
    caller->site = history->site;
}

static void record_free(struct pk_history *history, const void *block)
{
    uint16_t *from = link_to_live(history, block);
    if (from == NULL) {
        return;
    }
    const uint16_t link = *from;
    struct pk_history_record *record = record_at(history, link);
    struct pk_history_record *newest = record_at(history, history->newest);
    *from = record->next;
    record->next = 0;
    copy_caller(history, &record->freed);
    *(history->oldest != 0 && newest != NULL ? &newest->next : &history->oldest) = link;
    history->newest = link;
}

/* A record that was never used, else the oldest freed one, else 0. */
static uint16_t take_record(struct pk_history *history)
{
    if (history->used < history->count) {
        return ++history->used;
    }
    const uint16_t link = history->oldest;
    const struct pk_history_record *oldest = record_at(history, link);
    history->oldest = oldest != NULL ? oldest->next : 0;
    return link;
}

/* NULL if the table is full. A block that was freed behind the adapter's back still has one. */
static struct pk_history_record *live_record_for(struct pk_history *history, const void *block)
{
    const uint16_t *stale = link_to_live(history, block);
    const uint16_t link = stale != NULL ? *stale : take_record(history);
    struct pk_history_record *record = record_at(history, link);
    if (record != NULL && stale == NULL) {
        uint16_t *bucket = bucket_of(history, block);
        record->block = block;
        record->next = *bucket;
        *bucket = link;
    }
    return record;
}

static void record_allocation(struct pk_history *history, const void *block, size_t size)
{
    struct pk_history_record *record = live_record_for(history, block);
    if (record == NULL) {
        history->missed++;
        return;
    }
    record->size = size;
    copy_caller(history, &record->allocated);
    record->freed.site = NULL;
    record->freed.task[0] = '\0';
}

void pk_history_init(struct pk_history *history, struct pk_history_record *records, uint16_t count)
{
    *history = (struct pk_history){.records = records, .count = count};
    memset(records, 0, count * sizeof *records);
}

void pk_history_add(struct pk_history *history, const void *old_block, const void *new_block,
                    size_t size)
{
    if (old_block != NULL && (new_block != NULL || size == 0)) {
        record_free(history, old_block);
    }
    if (new_block != NULL) {
        record_allocation(history, new_block, size);
    }
    history->site = NULL;
    history->task = NULL;
}

/* Where the size is known, a record of another size is that of an earlier block. */
static bool is_record_of(const struct pk_history_record *record, const picket_fault *fault)
{
    return record->block == fault->block &&
           (fault->size == PICKET_SIZE_UNKNOWN || fault->size == record->size);
}

static bool is_about_freed_memory(const picket_fault *fault)
{
    return fault->kind == PICKET_FAULT_DOUBLE_FREE || fault->kind == PICKET_FAULT_USE_OF_FREED ||
           fault->kind == PICKET_FAULT_WRITE_AFTER_FREE ||
           fault->kind == PICKET_FAULT_READ_AFTER_FREE;
}

/* Once a freed block has merged, the fault names only its hole, and an offset in that. A pointer
 * that was passed is a block's start; one that was followed may be anywhere in the block. */
static bool explains(const struct pk_history_record *record, const picket_fault *fault)
{
    const uintptr_t offset =
        (uintptr_t)fault->block + (uintptr_t)fault->offset - (uintptr_t)record->block;
    if (fault->size != PICKET_SIZE_UNKNOWN) {
        return is_record_of(record, fault);
    }
    if (fault->kind == PICKET_FAULT_DOUBLE_FREE || fault->kind == PICKET_FAULT_USE_OF_FREED) {
        return offset == 0;
    }
    return offset < record->size;
}

static const struct pk_history_record *find_freed(const struct pk_history *history,
                                                  const picket_fault *fault)
{
    const struct pk_history_record *latest = NULL;
    const struct pk_history_record *record = record_at(history, history->oldest);
    for (size_t step = 0; record != NULL && step < history->count; step++) {
        latest = explains(record, fault) ? record : latest;
        record = record_at(history, record->next);
    }
    return latest;
}

static const struct pk_history_record *find_record(const struct pk_history *history,
                                                   const picket_fault *fault)
{
    if (is_about_freed_memory(fault)) {
        return find_freed(history, fault);
    }
    const uint16_t *link = link_to_live(history, fault->block);
    if (link != NULL) {
        const struct pk_history_record *record = record_at(history, *link);
        return is_record_of(record, fault) ? record : NULL;
    }
    /* A pointer into the middle of a block in quarantine is also about a freed one. */
    return fault->size != PICKET_SIZE_UNKNOWN ? find_freed(history, fault) : NULL;
}

bool pk_history_find(const struct pk_history *history, const picket_fault *fault,
                     picket_callers *callers)
{
    memset(callers, 0, sizeof *callers);
    if (history == NULL) {
        return false;
    }
    if (fault->operation <= PICKET_OP_FREE) { /* any other may have interrupted such a call */
        copy_caller(history, &callers->noticed);
    }
    if (fault->block == NULL || fault->part != PICKET_PART_NONE) {
        return false;
    }
    const struct pk_history_record *record = find_record(history, fault);
    if (record == NULL) {
        callers->missed = history->missed;
        return false;
    }
    callers->allocated = record->allocated;
    callers->freed = record->freed;
    callers->allocated.task[PICKET_TASK_NAME_MAX - 1] = '\0';
    callers->freed.task[PICKET_TASK_NAME_MAX - 1] = '\0';
    return true;
}
