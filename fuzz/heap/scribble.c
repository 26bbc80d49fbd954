/* The scribble harness: a correct program builds a heap, then bytes are written anywhere in its
 * buffers. After each write, verify, walk and statistics must end safely and change nothing. */
#include "../harness.h"
#include "arena.h"
#include "model.h"
#include "program.h"
#include "script.h"
#include "subject.h"

#include <string.h>

#define MAX_SCRIBBLES 16

enum ink {
    INK_NOISE,
    INK_ONE_VALUE,
    INK_ALL_ONES_OR_ZEROS,
    INK_COPY /* of other bytes of the buffer, so that real headers turn up in wrong places */
};

struct stroke {
    size_t region;
    uintptr_t start;
    size_t length;
    enum ink ink;
    uint8_t value;
};

/* A copy of the buffers, each at its place in the arena. */
static uint8_t snapshot[ARENA_SIZE];

/* Seals are checksums, not signatures: a fuzzer that could write twice into a control block or a
 * descriptor would learn to forge one, and then to call a hook of its own making. So each buffer's
 * front takes one stroke, whose bytes the input cannot choose one by one. */
static bool front_was_hit[MAX_REGIONS];

static uint8_t *copy_of(uintptr_t address)
{
    return snapshot + (address - arena_place(0, 0));
}

static struct stroke plan_stroke(const struct op *op)
{
    struct stroke stroke = {.region = op->pick % 8 % subject.region_count,
                            .ink = (enum ink)(op->pick / 8 % 4),
                            .value = (uint8_t)op->amount};
    const struct region *region = &subject.regions[stroke.region];
    const uintptr_t index = region->base - HEADER - index_reach(region);
    const uintptr_t starts[] = {region->buffer + op->detail % (index - region->buffer),
                                index + op->detail % index_reach(region),
                                region->base - HEADER + op->detail % 1024 % region->capacity,
                                region->buffer + (size_t)op->detail * 9 % region->size};
    stroke.start = starts[op->pick / 32 % 4];
    if (stroke.start < index && (front_was_hit[stroke.region] || stroke.ink == INK_COPY)) {
        stroke.start = index;
    }
    front_was_hit[stroke.region] |= stroke.start < index;

    const size_t scale = op->amount >> 8;
    const size_t wanted =
        scale < 128 ? 1 + scale % 16 : (scale - 127) * (scale - 127) * (scale - 127);
    const size_t room = region->buffer + region->size - stroke.start;
    stroke.length = wanted < room ? wanted : room;
    return stroke;
}

static void draw(struct stroke stroke)
{
    const struct region *region = &subject.regions[stroke.region];
    uint8_t *target = (uint8_t *)stroke.start;
    const size_t distance = (stroke.value + (size_t)1) * HEADER;
    script_scribble(stroke.region, stroke.start - region->buffer, stroke.length);
    if (stroke.ink == INK_ONE_VALUE) {
        memset(target, stroke.value, stroke.length);
    } else if (stroke.ink == INK_ALL_ONES_OR_ZEROS) {
        memset(target, stroke.value % 2 != 0 ? 0xFF : 0, stroke.length);
    } else if (stroke.ink == INK_COPY && stroke.start >= region->base - HEADER + distance) {
        memmove(target, target - distance, stroke.length);
    } else {
        noise_fill(stroke.start, stroke.length, stroke.value);
    }
}

/* Whether a canary or poison byte differs from the snapshot, near the start of the stroke. A header
 * is left out: many changed bytes pass its seal once in a long while. */
static bool is_sure_to_show(struct stroke stroke)
{
    for (uintptr_t at = stroke.start; at < stroke.start + stroke.length && at < stroke.start + 64;
         at++) {
        if (*(const uint8_t *)at != *copy_of(at) && evidence_at(at) >= EVIDENCE_CANARY) {
            return true;
        }
    }
    return false;
}

static void scribble(const struct op *op, bool first)
{
    const struct region *const end = subject.regions + subject.region_count;
    const struct stroke stroke = plan_stroke(op);
    picket_fault fault;

    memcpy(copy_of(stroke.start), (const void *)stroke.start, stroke.length);
    draw(stroke);
    const bool must_show = first && is_sure_to_show(stroke);
    for (const struct region *region = subject.regions; region < end; region++) {
        memcpy(copy_of(region->buffer), (const void *)region->buffer, region->size);
    }
    const bool sound = inspect_any_heap(&fault);
    REQUIRE(!sound || !must_show);
    for (const struct region *region = subject.regions; region < end; region++) {
        REQUIRE(memcmp(copy_of(region->buffer), (const void *)region->buffer, region->size) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct op op;
    if (!program_begin(data, size)) {
        return 0;
    }
    const struct input from_the_start = program.input;
    while (input_next(&program.input, &op)) {
        program_run(&op);
    }
    memset(front_was_hit, 0, sizeof front_was_hit);
    program.input = from_the_start;
    for (unsigned done = 0; done < MAX_SCRIBBLES && input_next(&program.input, &op);) {
        if (op.code == OP_SCRIBBLE) {
            scribble(&op, done++ == 0);
        }
    }
    subject_end();
    return 0;
}
