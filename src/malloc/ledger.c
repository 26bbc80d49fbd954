#include "malloc/ledger.h"

#define RECORDS_PER_MAPPING 512
#define FIRST_BUCKETS       256

static struct record *first_buckets[FIRST_BUCKETS];
static struct record **buckets = first_buckets;
static size_t bucket_count = FIRST_BUCKETS;
static size_t filed;

static struct record *unused;
static struct record *untouched, *untouched_end;

struct record *ledger_new(void)
{
    struct record *record = unused;
    if (record != NULL) {
        unused = record->next;
        record->next = NULL;
        return record;
    }
    if (untouched == untouched_end) {
        record = system_map(RECORDS_PER_MAPPING * sizeof *record);
        if (record == NULL) {
            return NULL;
        }
        untouched = record;
        untouched_end = record + RECORDS_PER_MAPPING;
    }
    return untouched++;
}

/* Blanked now, or the search for leaks would take its addresses for the program's pointers. */
void ledger_delete(struct record *record)
{
    *record = (struct record){.next = unused};
    unused = record;
}

static size_t bucket_of(const void *payload)
{
    return (size_t)((uintptr_t)payload * UINT64_C(0x9E3779B97F4A7C15) >> 36) & (bucket_count - 1);
}

static void insert(struct record *record)
{
    struct record **bucket = &buckets[bucket_of(record->payload)];
    record->next = *bucket;
    *bucket = record;
}

/* Without memory for more buckets, the chains just grow longer. */
static void grow(void)
{
    struct record **old = buckets;
    const size_t old_count = bucket_count;
    struct record **larger = system_map(4 * old_count * sizeof(struct record *));
    if (larger == NULL) {
        return;
    }
    buckets = larger;
    bucket_count = 4 * old_count;
    for (size_t i = 0; i < old_count; i++) {
        while (old[i] != NULL) {
            struct record *record = old[i];
            old[i] = record->next;
            insert(record);
        }
    }
    if (old != first_buckets) {
        system_unmap(old, old_count * sizeof(struct record *));
    }
}

void ledger_file(struct record *record)
{
    if (++filed > bucket_count) {
        grow();
    }
    insert(record);
}

void ledger_unfile(struct record *record)
{
    struct record **link = &buckets[bucket_of(record->payload)];
    while (*link != record) {
        link = &(*link)->next;
    }
    *link = record->next;
    record->payload = NULL;
    filed--;
}

struct record *ledger_find(const void *payload)
{
    struct record *record = buckets[bucket_of(payload)];
    while (record != NULL && record->payload != payload) {
        record = record->next;
    }
    return record;
}

struct record *ledger_next(const struct record *record)
{
    struct record *next = record != NULL ? record->next : NULL;
    size_t bucket = record != NULL ? bucket_of(record->payload) + 1 : 0;
    while (next == NULL && bucket < bucket_count) {
        next = buckets[bucket++];
    }
    return next;
}

struct record *ledger_find_covering(const void *address)
{
    struct record *record = ledger_next(NULL);
    while (record != NULL && !range_covers(&record->range, address)) {
        record = ledger_next(record);
    }
    return record;
}
