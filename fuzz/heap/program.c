#include "program.h"

#include "../harness.h"
#include "arena.h"
#include "model.h"
#include "refusals.h"
#include "script.h"
#include "subject.h"

struct program program;

bool program_begin(const uint8_t *data, size_t size)
{
    struct setup setup;
    program = (struct program){0};
    if (!input_open(&program.input, data, size, &setup)) {
        script_remark("not an input: too short, or of a later revision");
        return false;
    }
    script_setup(&setup);
    if (!subject_begin(&setup)) {
        script_remark("the buffer is too small");
        return false;
    }
    model_begin(&setup);
    model_add_region(subject.regions[0]);
    compare_heap();
    return true;
}

size_t program_pick(unsigned pick, bool held_only)
{
    size_t candidates[INPUT_MAX_OPS];
    size_t count = 0;
    for (size_t slot = 0; slot < program.slot_count; slot++) {
        if (held_only ? program.slots[slot].held : program.slots[slot].address != 0) {
            candidates[count++] = slot;
        }
    }
    return count == 0 || pick == PICK_NULL ? NO_SLOT : candidates[pick % count];
}

size_t program_size(unsigned amount)
{
    const struct request request = decode_request(amount);
    if (!request.fits_hole) {
        return request.bytes;
    }
    size_t index = request.hole % model.piece_count;
    while (pieces[index].state != PIECE_HOLE) {
        index++;
    }
    return (pieces[index].extent == 0 ? 0 : pieces[index].extent - HEADER) + request.bytes;
}

/* A stray pointer may hit another slot's block, and is then as good as that slot's own. */
static struct slot *holder_of(uintptr_t address)
{
    for (struct slot *slot = program.slots; slot < program.slots + program.slot_count; slot++) {
        if (slot->held && slot->address == address) {
            return slot;
        }
    }
    return NULL;
}

static void check_contents(const struct slot *slot, uintptr_t address, size_t size)
{
    REQUIRE(program.contents_at_risk ||
            noise_matches(address, size, (size_t)(slot - program.slots)));
}

static void accept_block(struct slot *slot, const struct call *call, uintptr_t block)
{
    const size_t size = call->operation == PICKET_OP_CALLOC ? call->count * call->size : call->size;
    const struct region *region = subject_region_of(block);
    REQUIRE(region != NULL && block >= region->base && block % GRANULE == 0);
    REQUIRE(size <= region->capacity && block + size + HEADER <= region->base + region->capacity);
    REQUIRE(call->operation != PICKET_OP_ALIGNED_ALLOC || block % call->alignment == 0);
    REQUIRE(call->operation != PICKET_OP_CALLOC || bytes_are_all(block, size, 0));
    check_contents(slot, block, slot->size < size ? slot->size : size);
    *slot = (struct slot){block, size, true};
    noise_fill(block, size, (size_t)(slot - program.slots));
}

static void judge_exactly(const struct call *call, const struct outcome *outcome)
{
    harness_operations++;
    const struct outcome *expected = model_perform(call, subject.granted);
    compare_outcomes(outcome, expected);
    REQUIRE(subject.granted.size == 0 || outcome->block != 0);
    if (model.wound == 0) {
        program.pass.wounded_throughout = false;
    }
}

void program_call(struct call call, size_t slot)
{
    const picket_operation operation = call.operation;
    const bool resizes = operation == PICKET_OP_REALLOC;
    const bool allocates = operation <= PICKET_OP_ALIGNED_ALLOC && call.pointer == 0;
    struct slot *holder =
        allocates ? &program.slots[program.slot_count++] : holder_of(call.pointer);
    if (holder != NULL) {
        check_contents(holder, holder->address, holder->size);
    }

    /* Each call has an owner of its own, with bits too many. */
    call.owner = ++program.calls * 0x9E3779B1U;
    script_call(&call, slot,
                slot == NO_SLOT ? 0 : (ptrdiff_t)(call.pointer - program.slots[slot].address));
    const struct outcome *outcome = subject_perform(&call);
    (program.loose_judge != NULL ? program.loose_judge : judge_exactly)(&call, outcome);

    if (holder != NULL && outcome->block != 0) {
        accept_block(holder, &call, outcome->block);
    } else if (holder != NULL && (operation == PICKET_OP_FREE || (resizes && call.size == 0))) {
        holder->held = false;
    }
}

static void call_on_block(picket_operation operation, size_t slot, size_t size)
{
    const uintptr_t pointer = slot == NO_SLOT ? 0 : program.slots[slot].address;
    program_call((struct call){.operation = operation, .pointer = pointer, .size = size}, slot);
}

/* Anywhere, or where it touches another buffer, give or take a byte. */
static void add_region(const struct op *op)
{
    const size_t size = decode_buffer_size(op->amount, PICKET_REGION_MIN_SIZE);
    const struct region *other = &subject.regions[op->pick / 4 % subject.region_count];
    uintptr_t buffer = arena_place(decode_buffer_offset(op->detail), size);
    if (op->pick % 4 >= 2) {
        buffer = op->pick % 4 == 2 ? other->buffer + other->size : other->buffer - size;
        buffer += (uintptr_t)(op->detail % 3) - 1;
    }
    if (subject.region_count < MAX_REGIONS && arena_holds(buffer, size)) {
        script_add_region((ptrdiff_t)(buffer - subject.regions[0].buffer), size,
                          size >= PICKET_REGION_MIN_SIZE && arena_is_vacant(buffer, size));
        const struct region region = subject_add_region(buffer, size);
        if (region.size != 0) {
            model_add_region(region);
        }
    }
}

static void verify_further(const struct op *op)
{
    const size_t budget = op->amount % 4096;
    for (unsigned step = 0; step <= op->pick % 8; step++) {
        script_verify_step(budget);
        compare_verify_step(&program.pass, budget);
    }
}

/* Operations that only the model can judge. */
static void run_modelled(const struct op *op)
{
    if (op->code == OP_ADD_REGION) {
        add_region(op);
    } else if (op->code == OP_VERIFY_STEP) {
        verify_further(op);
    } else if (op->code == OP_WALK) {
        script_remark("walk, and stop early");
        compare_short_walk(op->pick + 1);
    } else if (op->code == OP_REFUSED_CALL) {
        script_remark("a call with arguments that must be refused");
        make_refused_call(op);
    }
}

void program_run(const struct op *op)
{
    if (op->code == OP_RESERVED || op->code >= OP_STRAY_REALLOC) {
        return;
    }
    const size_t size = program_size(op->amount);
    switch (op->code) {
    case OP_MALLOC:
        call_on_block(PICKET_OP_MALLOC, NO_SLOT, size);
        break;
    case OP_CALLOC:
        program_call(
            (struct call){.operation = PICKET_OP_CALLOC, .count = op->pick % 8, .size = size},
            NO_SLOT);
        break;
    case OP_ALIGNED_ALLOC:
        program_call((struct call){.operation = PICKET_OP_ALIGNED_ALLOC,
                                   .alignment = decode_alignment(op->pick),
                                   .size = size},
                     NO_SLOT);
        break;
    case OP_REALLOC:
        call_on_block(PICKET_OP_REALLOC, program_pick(op->pick, true), size);
        break;
    case OP_FREE:
        call_on_block(PICKET_OP_FREE, program_pick(op->pick, true), 0);
        break;
    case OP_USABLE_SIZE:
        call_on_block(PICKET_OP_USABLE_SIZE, program_pick(op->pick, true), 0);
        break;
    case OP_DRAIN:
        call_on_block(PICKET_OP_DRAIN, NO_SLOT, 0);
        break;
    case OP_SET_POLICY:
        program_call((struct call){.operation = PICKET_OP_SET_POLICY, .policy = op->pick % 5},
                     NO_SLOT);
        break;
    default:
        if (program.loose_judge == NULL) {
            run_modelled(op);
        }
        break;
    }
    if (program.loose_judge == NULL) {
        compare_heap();
        compare_accesses((program.calls << 16 | op->detail) * 0x9E3779B1U + op->amount);
    }
}

void program_free_all(void)
{
    script_remark("the input ends; what is left is freed");
    for (size_t slot = 0; slot < program.slot_count; slot++) {
        if (program.slots[slot].held) {
            call_on_block(PICKET_OP_FREE, slot, 0);
        }
    }
    call_on_block(PICKET_OP_DRAIN, NO_SLOT, 0);
    if (program.loose_judge == NULL) {
        compare_heap();
    }
}
