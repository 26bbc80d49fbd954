#include "input.h"

#include "call.h"

#define REVISION    1
#define OPCODE_MASK 31U

/* Common operations have several opcodes. */
static const enum op_code opcodes[OPCODE_MASK + 1] = {
    [0] = OP_MALLOC,         [1] = OP_MALLOC,         [2] = OP_MALLOC,
    [3] = OP_MALLOC,         [4] = OP_MALLOC,         [5] = OP_CALLOC,
    [6] = OP_ALIGNED_ALLOC,  [7] = OP_REALLOC,        [8] = OP_REALLOC,
    [9] = OP_REALLOC,        [10] = OP_REALLOC,       [11] = OP_FREE,
    [12] = OP_FREE,          [13] = OP_FREE,          [14] = OP_FREE,
    [15] = OP_USABLE_SIZE,   [16] = OP_DRAIN,         [17] = OP_SET_POLICY,
    [18] = OP_ADD_REGION,    [19] = OP_VERIFY_STEP,   [20] = OP_WALK,
    [21] = OP_STRAY_REALLOC, [22] = OP_STRAY_FREE,    [23] = OP_STRAY_USABLE_SIZE,
    [24] = OP_WRITE,         [25] = OP_WRITE,         [26] = OP_SMASH,
    [27] = OP_FLIP,          [28] = OP_SCRIBBLE,      [29] = OP_SCRIBBLE,
    [30] = OP_REFUSED_CALL,  [31] = OP_DAMAGE_FIELDS,
};

static unsigned little_endian(const uint8_t *bytes)
{
    return bytes[0] | (unsigned)bytes[1] << 8;
}

bool input_open(struct input *input, const uint8_t *data, size_t size, struct setup *setup)
{
    if (size < INPUT_SETUP_SIZE || data[0] > REVISION) {
        return false;
    }
    const unsigned flags = data[1];
    *setup = (struct setup){
        .portable = (flags & 1) != 0,
        .lock_hooks = (flags & 2) != 0,
        .owner_hook = (flags & 4) != 0,
        .event_hook = !COMPACT && (flags & 8) != 0,
        .memory_hook = !COMPACT && (flags & 16) != 0,
        .policy = COMPACT ? PICKET_FIRST_FIT : (picket_policy)(data[2] & 3),
        .quarantine_slots = (data[2] & 4) != 0 ? data[3] % 64U : 0,
        .quarantine_bytes = (data[2] & 8) != 0 ? (size_t)data[4] * data[4] : 0,
        .poison_limit = data[0] >= 1 && !COMPACT ? data[5] : 0,
        .size = decode_buffer_size(little_endian(data + 6), PICKET_HEAP_MIN_SIZE),
        .offset = decode_buffer_offset(little_endian(data + 8)),
    };
    const size_t ops = (size - INPUT_SETUP_SIZE) / INPUT_OP_SIZE;
    *input = (struct input){data + INPUT_SETUP_SIZE, ops < INPUT_MAX_OPS ? ops : INPUT_MAX_OPS};
    return true;
}

bool input_next(struct input *input, struct op *op)
{
    if (input->ops_left == 0) {
        return false;
    }
    const uint8_t *bytes = input->next;
    *op = (struct op){opcodes[bytes[0] & OPCODE_MASK], bytes[1], little_endian(bytes + 2),
                      little_endian(bytes + 4)};
    input->next += INPUT_OP_SIZE;
    input->ops_left--;
    return true;
}

void input_encode(const struct op *op, uint8_t *bytes)
{
    bytes[0] = 0;
    while (opcodes[bytes[0]] != op->code) {
        bytes[0]++;
    }
    bytes[1] = (uint8_t)op->pick;
    bytes[2] = (uint8_t)op->amount;
    bytes[3] = (uint8_t)(op->amount >> 8);
    bytes[4] = (uint8_t)op->detail;
    bytes[5] = (uint8_t)(op->detail >> 8);
}

struct request decode_request(unsigned code)
{
    const size_t value = code & 0xFFF;
    switch (code >> 12) {
    case 8:
    case 9:
        return (struct request){.bytes = value % 512};
    case 10:
        return (struct request){.bytes = value};
    case 11:
        return (struct request){.bytes = value * 67};
    case 12:
    case 13:
        return (struct request){.fits_hole = true, .hole = code & 0xFF};
    case 14:
        return (struct request){
            .fits_hole = true, .hole = code & 0xFF, .bytes = 1 + (value >> 8) * 8};
    case 15:
        return (struct request){.bytes = value < 2048 ? SIZE_MAX / 2 + 1 + value
                                                      : SIZE_MAX - (4095 - value)};
    default:
        return (struct request){.bytes = value % 128};
    }
}

struct place decode_place(unsigned code)
{
    const ptrdiff_t value = (ptrdiff_t)(code & 0x1FFF);
    switch (code >> 13) {
    case 0:
        return (struct place){ANCHOR_BLOCK_START, 0};
    case 1:
        return (struct place){ANCHOR_BLOCK_START, value % 32 - 16};
    case 2:
        return (struct place){ANCHOR_BLOCK_END, value % 32};
    case 3:
        return (struct place){ANCHOR_BLOCK_START, value % 64 * 8};
    case 4:
        return (struct place){ANCHOR_BLOCK_START, value};
    case 5:
        return (struct place){ANCHOR_BLOCK_START, (value - 4096) * 64};
    case 6:
        return (struct place){ANCHOR_REGION_START, value % 64 - 32};
    default:
        return (struct place){ANCHOR_REGION_END, value % 64 - 32};
    }
}

size_t decode_alignment(unsigned code)
{
    static const size_t impossible[] = {0, 24, SIZE_MAX / 2 + 1};
    const unsigned shift = code % 16;
    return shift <= 12 ? (size_t)1 << shift : impossible[shift - 13];
}

size_t decode_buffer_size(unsigned code, size_t minimum)
{
    const size_t value = code & 0x1FFF;
    switch (code >> 13) {
    case 5:
    case 6:
        return minimum + value * 7;
    case 7:
        return minimum + value * 63;
    default:
        return minimum + value % 4096 - 2;
    }
}

size_t decode_buffer_offset(unsigned code)
{
    return (size_t)code * 11;
}
