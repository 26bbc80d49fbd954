/* The commands that show the whole heap. */
#include "adapters/classic/listing.h"
#include "cli/shell/verbs.h"

#define BAR_CELLS 76

static const struct look {
    enum style style;
    char most, some; /* in a cell of the bar that it fills half of, or less */
} looks[] = {
    [PICKET_BLOCK_FREE] = {STYLE_GREEN, '.', '.'},
    [PICKET_BLOCK_LIVE] = {STYLE_RED, '#', '+'},
    [PICKET_BLOCK_QUARANTINED] = {STYLE_YELLOW, 'Q', 'q'},
    [PICKET_BLOCK_RETIRED] = {STYLE_MAGENTA, 'X', 'x'},
    [PICKET_BLOCK_DAMAGED] = {STYLE_ALARM, '!', '!'},
};

#define STATE_COUNT (PICKET_BLOCK_DAMAGED + 1)

/* Lengths are in bytes times BAR_CELLS, so that a cell is exactly `capacity` long. */
struct bar {
    uint64_t capacity, position;
    uint64_t cells[BAR_CELLS][STATE_COUNT];
};

static bool add_to_bar(const picket_block *block, void *context)
{
    struct bar *bar = context;
    for (uint64_t left = (uint64_t)block->extent * BAR_CELLS; left != 0;) {
        const uint64_t room = bar->capacity - bar->position % bar->capacity;
        const uint64_t part = left < room ? left : room;
        bar->cells[bar->position / bar->capacity][block->state] += part;
        bar->position += part;
        left -= part;
    }
    return true;
}

/* Any block shows in its cell, however small; any damage shows before other blocks. */
static picket_block_state state_to_show(const uint64_t *cell)
{
    if (cell[PICKET_BLOCK_DAMAGED] != 0) {
        return PICKET_BLOCK_DAMAGED;
    }
    picket_block_state shown = PICKET_BLOCK_LIVE;
    for (int state = PICKET_BLOCK_QUARANTINED; state < STATE_COUNT; state++) {
        shown = cell[state] > cell[shown] ? (picket_block_state)state : shown;
    }
    return cell[shown] != 0 ? shown : PICKET_BLOCK_FREE;
}

static void print_bar(picket_heap *heap)
{
    picket_stats stats;
    (void)picket_heap_stats(heap, &stats, NULL);
    struct bar bar = {.capacity = stats.capacity};
    (void)picket_heap_walk(heap, add_to_bar, &bar, NULL);
    putchar('|');
    for (size_t i = 0; i < BAR_CELLS; i++) {
        const picket_block_state state = state_to_show(bar.cells[i]);
        const struct look *look = &looks[state];
        print_styled(stdout, look->style, "%c",
                     2 * bar.cells[i][state] >= bar.capacity ? look->most : look->some);
    }
    puts("|");
}

static void print_tag(const char *tag, picket_block_state state)
{
    print_styled(stdout, looks[state].style, "%s", tag);
}

bool verb_dump(struct session *session, char **words)
{
    (void)words;
    pk_list_tags(session->demo.heap, print_tag);
    print_bar(session->demo.heap);
    return true;
}

bool verb_stats(struct session *session, char **words)
{
    (void)words;
    pk_list_stats(session->demo.heap);
    return true;
}

bool verb_verify(struct session *session, char **words)
{
    (void)words;
    picket_fault fault;
    if (picket_heap_verify(session->demo.heap, &fault)) {
        print_styled(stdout, STYLE_GREEN, "Heap OK");
        putchar('\n');
    } else {
        demo_print_fault(&session->demo, &fault);
    }
    return true;
}
