/* The decoder of the heap harnesses' inputs: bytes in, a setup and operations out. It needs neither
 * a heap nor the model. The format is a stored one, described in docs/fuzzing.md. */
#ifndef PICKET_FUZZ_INPUT_H
#define PICKET_FUZZ_INPUT_H

#include <picket/picket.h>

/* Bytes after this many operations are ignored. */
#define INPUT_MAX_OPS 256

#define INPUT_SETUP_SIZE 12
#define INPUT_OP_SIZE    6

/* The `pick` that stands for a NULL block. */
#define PICK_NULL 255

struct setup {
    bool portable, lock_hooks, owner_hook, event_hook, memory_hook;
    picket_policy policy;
    size_t quarantine_slots, quarantine_bytes;
    size_t poison_limit;
    size_t offset, size; /* of the first buffer */
};

enum op_code {
    OP_RESERVED,
    OP_MALLOC,
    OP_CALLOC,
    OP_ALIGNED_ALLOC,
    OP_REALLOC,
    OP_FREE,
    OP_USABLE_SIZE,
    OP_DRAIN,
    OP_SET_POLICY,
    OP_ADD_REGION,
    OP_VERIFY_STEP,
    OP_WALK,
    OP_REFUSED_CALL,
    /* The rest are mistakes. */
    OP_STRAY_REALLOC,
    OP_STRAY_FREE,
    OP_STRAY_USABLE_SIZE,
    OP_WRITE,
    OP_SMASH,
    OP_FLIP,
    OP_DAMAGE_FIELDS,
    OP_SCRIBBLE
};

/* What the operands mean depends on the code. */
struct op {
    enum op_code code;
    unsigned pick;   /* 8 bits: which slot or region, counted round and round */
    unsigned amount; /* 16 bits: usually a size */
    unsigned detail; /* 16 bits: usually a place */
};

struct input {
    const uint8_t *next;
    size_t ops_left;
};

/* False if the bytes are too few, or of a later revision of the format. */
bool input_open(struct input *input, const uint8_t *data, size_t size, struct setup *setup);
bool input_next(struct input *input, struct op *op);

/* Writes the INPUT_OP_SIZE bytes from which input_next reads `op`. */
void input_encode(const struct op *op, uint8_t *bytes);

/* A request: `bytes`, or with `fits_hole` the most that hole number `hole` takes, plus `bytes`. */
struct request {
    bool fits_hole;
    unsigned hole;
    size_t bytes;
};

enum anchor {
    ANCHOR_BLOCK_START,
    ANCHOR_BLOCK_END,
    ANCHOR_REGION_START,
    ANCHOR_REGION_END
};

/* An address, as a distance from an edge of a block or of the region that it is in. */
struct place {
    enum anchor anchor;
    ptrdiff_t distance;
};

struct request decode_request(unsigned code);
struct place decode_place(unsigned code);
size_t decode_alignment(unsigned code);

/* Sizes start a little below `minimum`, so that some buffers are refused. */
size_t decode_buffer_size(unsigned code, size_t minimum);
size_t decode_buffer_offset(unsigned code);

#endif
