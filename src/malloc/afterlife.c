#include "malloc/afterlife.h"

#include "core/bits.h"
#include "malloc/options.h"

#define CLOSED_BLOCKS_MAX         1024
#define CLOSED_GUARDED_BLOCKS_MAX 8192
#define CLOSED_BYTES_MAX          (256 * MIB)

/* Under `ulimit -v`, closed ranges may have this share of the addresses. */
#define LIMIT_SHARE 16

/* How far down a shelf to look for a range that is long enough. */
#define SHELF_DEPTH 8

static struct {
    struct record *oldest, *newest;
    size_t count, bytes;
    size_t share; /* of the addresses, as their limit was at the first free */
} closed;

/* By the logarithm of their length. */
static struct record *shelves[BITSET_BITS];

static void forget(struct record *record)
{
    range_unmap(&record->range);
    ledger_delete(record);
}

static void evict_oldest(bool shelve)
{
    struct record *record = closed.oldest;
    closed.oldest = record->link;
    closed.count--;
    closed.bytes -= record->range.length;
    ledger_unfile(record);
    if (shelve && range_shelve(&record->range)) {
        struct record **shelf = &shelves[highest_bit(record->range.length)];
        record->link = *shelf;
        *shelf = record;
    } else {
        forget(record);
    }
}

/* The newest stays whatever its size, unless addresses are scarce. */
static bool is_over_budget(void)
{
    if (closed.share == 0) {
        closed.share = system_address_limit() / LIMIT_SHARE;
    }
    const bool guard_mode = process_options.mode == MODE_GUARD;
    return closed.bytes > closed.share || (closed.bytes > CLOSED_BYTES_MAX && closed.count > 1) ||
           closed.count > (guard_mode ? CLOSED_GUARDED_BLOCKS_MAX : CLOSED_BLOCKS_MAX);
}

void afterlife_begin(struct record *record, bool crowded)
{
    record->link = NULL;
    *(closed.count != 0 ? &closed.newest->link : &closed.oldest) = record;
    closed.newest = record;
    closed.count++;
    closed.bytes += record->range.length;
    /* Small ranges are cheaper to reopen than to map. */
    while (is_over_budget()) {
        evict_oldest(crowded || closed.oldest->range.length <= 2 * system_page_size());
    }
}

struct record *afterlife_reuse(size_t length)
{
    struct record **link = &shelves[highest_bit(length)];
    for (unsigned depth = 0; *link != NULL && (*link)->range.length < length; depth++) {
        if (depth == SHELF_DEPTH) {
            return NULL;
        }
        link = &(*link)->link;
    }
    struct record *record = *link;
    if (record == NULL) {
        return NULL;
    }
    *link = record->link;
    if (!range_reopen(&record->range)) {
        forget(record);
        return NULL;
    }
    *record = (struct record){.range = record->range};
    return record;
}

bool afterlife_yield(void)
{
    const bool can_spare = closed.count > CLOSED_BLOCKS_MAX;
    if (can_spare) {
        evict_oldest(false);
    }
    return can_spare;
}

void afterlife_end_all(void)
{
    while (closed.count != 0) {
        evict_oldest(false);
    }
    for (size_t i = 0; i < BITSET_BITS; i++) {
        while (shelves[i] != NULL) {
            struct record *record = shelves[i];
            shelves[i] = record->link;
            forget(record);
        }
    }
}
