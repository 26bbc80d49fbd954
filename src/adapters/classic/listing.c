/* Sizes go out as unsigned long, since small C libraries have no %zu. */
#include "adapters/classic/listing.h"

#include <stdio.h>

#define TAGS_PER_LINE 6

static const struct {
    const char *tag, *word;
} states[] = {
    [PICKET_BLOCK_FREE] = {"FREE", "free"},
    [PICKET_BLOCK_LIVE] = {"USED", "allocated"},
    [PICKET_BLOCK_QUARANTINED] = {"QUAR", "quarantined"},
    [PICKET_BLOCK_RETIRED] = {"RETD", "retired"},
    [PICKET_BLOCK_DAMAGED] = {"DMGD", "damaged"},
};

#define STATE_COUNT (sizeof states / sizeof states[0])

struct tags {
    tag_printer *print;
    unsigned long count;
    unsigned long bytes[STATE_COUNT];
};

static bool print_tag(const picket_block *block, void *context)
{
    struct tags *tags = context;
    char tag[32];
    snprintf(tag, sizeof tag, "[%s:%6lu]", states[block->state].tag, (unsigned long)block->size);
    if (tags->count != 0) {
        putchar(tags->count % TAGS_PER_LINE == 0 ? '\n' : ' ');
    }
    if (tags->print != NULL) {
        tags->print(tag, block->state);
    } else {
        fputs(tag, stdout);
    }
    tags->count++;
    tags->bytes[block->state] += block->size;
    return true;
}

void pk_list_tags(picket_heap *heap, tag_printer *print)
{
    struct tags tags = {.print = print};
    (void)picket_heap_walk(heap, print_tag, &tags, NULL);
    printf("\n--- blocks: %lu | used: %lu B | free: %lu B", tags.count,
           tags.bytes[PICKET_BLOCK_LIVE], tags.bytes[PICKET_BLOCK_FREE]);
    for (size_t state = PICKET_BLOCK_QUARANTINED; state < STATE_COUNT; state++) {
        if (tags.bytes[state] != 0) {
            printf(" | %s: %lu B", states[state].word, tags.bytes[state]);
        }
    }
    puts(" ---");
}

static bool print_range(const picket_block *block, void *context)
{
    uintptr_t *origin = context;
    *origin = *origin != 0 ? *origin : (uintptr_t)block->address;
    const unsigned long start = (uintptr_t)block->address - *origin;
    printf("%9lu %9lu %9lu  %s", start, start + (unsigned long)block->extent,
           (unsigned long)block->extent, states[block->state].word);
    if (block->state == PICKET_BLOCK_LIVE) {
        printf(" (%lu requested)", (unsigned long)block->size);
    }
    putchar('\n');
    return true;
}

void pk_list_ranges(picket_heap *heap)
{
    uintptr_t origin = 0;
    printf("%9s %9s %9s  %s\n", "start", "end", "size", "state");
    (void)picket_heap_walk(heap, print_range, &origin, NULL);
}

static void print_bytes(const char *label, size_t bytes, const char *remark)
{
    printf("%-17s%9lu B%s\n", label, (unsigned long)bytes, remark);
}

static void print_share(const char *label, size_t bytes, size_t blocks)
{
    char remark[40];
    snprintf(remark, sizeof remark, " in %lu block%s", (unsigned long)blocks,
             blocks == 1 ? "" : "s");
    print_bytes(label, bytes, remark);
}

void pk_list_stats(picket_heap *heap)
{
    picket_stats stats;
    (void)picket_heap_stats(heap, &stats, NULL);
    print_bytes("capacity:", stats.capacity, "");
    print_share("  used:", stats.requested, stats.used_blocks);
    print_bytes("  overhead:", stats.overhead, " in their headers and canaries");
    print_share("  free:", stats.free, stats.free_blocks);
    print_share("  quarantined:", stats.quarantined, stats.quarantined_blocks);
    print_share("  damaged:", stats.retired, stats.retired_blocks);
    print_bytes("bookkeeping:", stats.bookkeeping, " beside the capacity");
    print_bytes("peak use:", stats.counters.peak, "");
    print_bytes("largest request:", stats.largest_request, "");
    printf("%-17s%7u.%u %%\n", "fragmentation:", stats.fragmentation / 10,
           stats.fragmentation % 10);
    printf("allocations: %lu, frees: %lu, failed: %lu\n", (unsigned long)stats.counters.allocations,
           (unsigned long)stats.counters.frees, (unsigned long)stats.counters.failed_calls);
}
