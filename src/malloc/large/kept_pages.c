/* The list of kept pages, its budget, and choosing among them. */
#include "malloc/large/kept_pages.h"

#include "malloc/base/read_only.h"
#include "malloc/large/remap.h"

#define ENTRIES_MAX 64
#define BYTES_MAX   (64 * MIB)
#define LENGTH_MAX  (33 * MIB)

/* A request is not matched with a mapping that is this many times longer or shorter. */
#define MISMATCH_MAX 8

static struct {
    struct large_block *oldest; /* an idle one has no payload */
    size_t count, bytes;
    struct mapping next_target;
} kept;

/* Old contents would hide leaks, since the search reads a block whether or not it was written. */
static bool may_keep(void)
{
    return system_address_limit() == SIZE_MAX && !system_locks_memory() && remap_works() &&
           process_options()->release_delay != 0 && process_options()->leaks == 0;
}

static bool is_idle(const struct large_block *entry)
{
    return entry->payload == NULL;
}

static size_t bytes_kept_by(const struct large_block *entry)
{
    return is_idle(entry) ? entry->mapping.length : entry->mapping.spare;
}

/* With NULL, the link at the list's end. */
static struct large_block **link_to(const struct large_block *entry)
{
    struct large_block **link = &kept.oldest;
    LARGE_ASSERT_LOCKED();
    while (*link != entry) {
        link = &(*link)->link;
    }
    return link;
}

static void append(struct large_block *entry)
{
    entry->link = NULL;
    *link_to(NULL) = entry;
    kept.count++;
    kept.bytes += bytes_kept_by(entry);
}

static void unlist(const struct large_block *entry)
{
    *link_to(entry) = entry->link;
    kept.count--;
    kept.bytes -= bytes_kept_by(entry);
}

static bool has_spare_behind_guard(const struct large_block *block)
{
    return block->mapping.spare > mapping_guard_size();
}

void kept_pages_list_spare(struct large_block *block)
{
    if (has_spare_behind_guard(block)) {
        append(block);
    }
}

void kept_pages_unlist_spare(const struct large_block *block)
{
    if (has_spare_behind_guard(block)) {
        unlist(block);
    }
}

static void swap_with_next_target(struct mapping *mapping)
{
    large_lock();
    const struct mapping older = kept.next_target;
    kept.next_target = *mapping;
    *mapping = older;
    large_unlock();
}

void kept_pages_exchange_addresses(struct mapping *closed)
{
    if (may_keep() && closed->length <= LENGTH_MAX) {
        swap_with_next_target(closed);
    }
}

void kept_pages_add(const struct mapping *freed)
{
    struct large_block *entry =
        may_keep() && freed->length + freed->spare <= LENGTH_MAX ? large_table_new() : NULL;
    if (entry == NULL) {
        return;
    }
    swap_with_next_target(&entry->mapping);
    if (!remap_to_new_addresses(freed, &entry->mapping)) {
        large_table_delete(entry);
        return;
    }
    entry->kept_at = system_milliseconds();
    large_lock();
    append(entry);
    large_unlock();
    kept_pages_trim();
}

/* The shortest that is long enough is best, and after those the longest. */
static bool is_better(size_t length, size_t best, size_t wanted)
{
    return best < wanted ? length >= best : length >= wanted && length <= best;
}

static struct large_block *remove_best(size_t length, bool will_grow)
{
    const size_t wanted = will_grow ? LENGTH_MAX : length;
    struct large_block *best = NULL;
    large_lock();
    for (struct large_block *entry = kept.oldest; entry != NULL; entry = entry->link) {
        const size_t offered = entry->mapping.length;
        if (is_idle(entry) && offered >= length / MISMATCH_MAX &&
            offered / MISMATCH_MAX <= wanted &&
            is_better(offered, best != NULL ? best->mapping.length : 0, wanted)) {
            best = entry;
        }
    }
    if (best != NULL) {
        unlist(best);
    }
    large_unlock();
    return best;
}

static bool lengthen(struct mapping *mapping, size_t length)
{
    struct mapping longer = {0};
    const bool moved = mapping_create(&longer, (struct layout){.length = length}) &&
                       remap_into(mapping, &longer) == REMAP_DONE;
    mapping_destroy(moved ? mapping : &longer);
    *mapping = moved ? longer : *mapping;
    return moved;
}

struct large_block *kept_pages_take(size_t length, bool will_grow)
{
    struct large_block *entry = remove_best(length, will_grow);
    if (entry == NULL) {
        return NULL;
    }
    const size_t offered = entry->mapping.length;
    if (offered >= length ? !mapping_set_length(&entry->mapping, length)
                          : !lengthen(&entry->mapping, length)) {
        large_table_delete(entry);
        return NULL;
    }
    entry->reused = offered;
    return entry;
}

/* False if it is within the budget, and was not kept before `time`. */
static bool release_oldest(uint64_t time)
{
    struct mapping spare = {0};
    large_lock();
    struct large_block *entry = kept.oldest;
    const bool must_go = entry != NULL && (entry->kept_at < time || kept.count > ENTRIES_MAX ||
                                           kept.bytes > BYTES_MAX);
    const bool is_whole = must_go && is_idle(entry);
    if (must_go) {
        unlist(entry);
        spare = is_whole ? spare : mapping_cut_spare(&entry->mapping);
    }
    large_unlock();
    if (is_whole) {
        large_table_delete(entry);
    }
    mapping_destroy(&spare);
    return must_go;
}

void kept_pages_release_before(uint64_t time)
{
    while (release_oldest(time)) {
    }
}

void kept_pages_trim(void)
{
    kept_pages_release_before(0);
}

bool kept_pages_release_all(void)
{
    struct mapping target = {0};
    swap_with_next_target(&target);
    mapping_destroy(&target);
    const bool had_any = release_oldest(UINT64_MAX);
    kept_pages_release_before(UINT64_MAX);
    return had_any;
}
