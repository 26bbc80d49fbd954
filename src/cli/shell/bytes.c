/* The commands that touch the heap's bytes behind the allocator's back. */
#include "cli/shell/operands.h"
#include "cli/shell/verbs.h"
#include "cli/words.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#define ROW_BYTES 16

/* Some bytes, named from a slot's block. */
struct range {
    size_t slot;
    int64_t offset;
    uint64_t count;
    uintptr_t start;
};

/* An offset or a count that `words` lacks stays as it is. */
static bool read_extent(const struct session *session, char **words, struct range *range)
{
    if (words[0] != NULL &&
        (!read_offset(session, words[0], &range->offset) ||
         (words[1] != NULL && !read_amount(session, "count", words[1], SIZE_MAX, &range->count)))) {
        return false;
    }
    const uintptr_t block = session->demo.slots[range->slot].address;
    if (block == 0) {
        return error_at(session->at, "slot[%zu] holds NULL", range->slot);
    }
    range->start = block + (uintptr_t)range->offset;
    return demo_holds(&session->demo, range->start, range->count) ||
           error_at(session->at, "that reaches outside the demo heap's blocks");
}

/* `SLOT OFFSET COUNT [BYTE]` */
static bool read_change(const struct session *session, char **words, struct range *range,
                        uint64_t *byte)
{
    return read_slot(session, words[0], &range->slot) && read_extent(session, words + 1, range) &&
           (words[3] == NULL || read_amount(session, "byte", words[3], UINT8_MAX, byte));
}

static bool confirm(const char *deed, const struct range *range)
{
    printf("%s %" PRIu64 " byte%s at slot[%zu]%+" PRId64 "\n", deed, range->count,
           plural(range->count), range->slot, range->offset);
    return true;
}

bool verb_write(struct session *session, char **words)
{
    struct range range = {0};
    uint64_t byte = 'A';
    if (!read_change(session, words, &range, &byte)) {
        return false;
    }
    memset((void *)range.start, (int)byte, (size_t)range.count);
    return confirm("Wrote", &range);
}

bool verb_flip(struct session *session, char **words)
{
    struct range range = {0};
    uint64_t mask = UINT8_MAX;
    if (!read_change(session, words, &range, &mask)) {
        return false;
    }
    for (size_t i = 0; i < range.count; i++) {
        ((uint8_t *)range.start)[i] ^= (uint8_t)mask;
    }
    return confirm("Flipped bits in", &range);
}

struct peek {
    uintptr_t origin; /* offsets count from here */
    uintptr_t next, end;
};

static void print_row(const struct peek *peek, size_t count, enum style style, const char *label)
{
    const uint8_t *bytes = (const uint8_t *)peek->next;
    char hex[3 * ROW_BYTES + 1] = "";
    char text[ROW_BYTES + 1] = "";
    for (size_t i = 0; i < count; i++) {
        snprintf(hex + 3 * i, sizeof hex - 3 * i, "%02x ", bytes[i]);
        text[i] = (char)(bytes[i] < 0x80 && isprint(bytes[i]) ? bytes[i] : '.');
    }
    printf("%+7td  ", (ptrdiff_t)(peek->next - peek->origin));
    print_styled(stdout, style, "%-*s%-*s %s", 3 * ROW_BYTES, hex, ROW_BYTES, text, label);
    putchar('\n');
}

/* Prints what is left to see before `limit`. Rows that repeat the one above become one mark. */
static void print_part(struct peek *peek, uintptr_t limit, enum style style, const char *label)
{
    const uintptr_t start = peek->next;
    bool skipping = false;
    limit = limit < peek->end ? limit : peek->end;
    while (peek->next < limit) {
        const size_t count = limit - peek->next < ROW_BYTES ? limit - peek->next : ROW_BYTES;
        const uint8_t *bytes = (const uint8_t *)peek->next;
        const bool repeats = peek->next != start && peek->next + count < limit &&
                             memcmp(bytes, bytes - ROW_BYTES, ROW_BYTES) == 0;
        if (!repeats) {
            print_row(peek, count, style, label);
        } else if (!skipping) {
            puts("    ...");
        }
        skipping = repeats;
        peek->next += count;
    }
}

static bool print_block(const picket_block *block, void *context)
{
    static const char *const labels[][2] = {
        [PICKET_BLOCK_FREE] = {"header of a hole", "free"},
        [PICKET_BLOCK_LIVE] = {"header", "payload"},
        [PICKET_BLOCK_QUARANTINED] = {"header (quarantined)", "poison"},
        [PICKET_BLOCK_RETIRED] = {"header (retired)", "retired"},
        [PICKET_BLOCK_DAMAGED] = {"header (damaged block)", "payload"},
    };
    struct peek *peek = context;
    const uintptr_t payload = (uintptr_t)block->address;
    const uintptr_t end = payload + block->extent - PICKET_HEADER_SIZE;
    const bool damaged = block->state == PICKET_BLOCK_DAMAGED;
    const bool has_canary = damaged || block->state == PICKET_BLOCK_LIVE;
    if (payload - PICKET_HEADER_SIZE > peek->next) {
        return false; /* a later region */
    }
    print_part(peek, payload, damaged ? STYLE_MAGENTA : STYLE_CYAN, labels[block->state][0]);
    print_part(peek, has_canary ? payload + block->size : end, STYLE_PLAIN,
               labels[block->state][1]);
    print_part(peek, end, STYLE_YELLOW, "canary");
    return peek->next < peek->end;
}

bool verb_peek(struct session *session, char **words)
{
    struct range range = {.offset = -PICKET_HEADER_SIZE, .count = ROW_BYTES};
    if (!read_slot(session, words[0], &range.slot)) {
        return false;
    }
    const struct slot *slot = &session->demo.slots[range.slot];
    if (words[1] == NULL) {
        const size_t granules = (PICKET_HEADER_SIZE + slot->size - 1) / PICKET_GRANULE + 1;
        range.count = granules * PICKET_GRANULE + PICKET_HEADER_SIZE;
    }
    if (!read_extent(session, words + 1, &range)) {
        return false;
    }
    struct peek peek = {slot->address, range.start, range.start + (uintptr_t)range.count};
    (void)picket_heap_walk(session->demo.heap, print_block, &peek, NULL);
    print_part(&peek, peek.end, STYLE_CYAN, "end of the heap");
    return true;
}
