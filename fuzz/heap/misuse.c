/* The misuse harness: a program with mistakes, under a fault handler that returns.
 *
 * The model follows bad pointers and single damaged bytes exactly. It cannot follow a long overrun
 * or a damaged index, so the rest of such an input is judged by what must hold in any case. */
#include "../harness.h"
#include "arena.h"
#include "fields.h"
#include "model.h"
#include "program.h"
#include "report.h"
#include "script.h"
#include "subject.h"

static const picket_operation pointer_calls[] = {PICKET_OP_REALLOC, PICKET_OP_FREE,
                                                 PICKET_OP_USABLE_SIZE};

/* The heap has reported damaged bookkeeping. */
static bool broken;

static bool retired_before_smash, fields_were_damaged;

static uintptr_t locate(size_t slot, unsigned code)
{
    const struct slot *block = &program.slots[slot];
    const struct region *region = region_at(block->address);
    const struct place place = decode_place(code);
    const uintptr_t anchors[] = {
        [ANCHOR_BLOCK_START] = block->address,
        [ANCHOR_BLOCK_END] = block->address + block->size,
        [ANCHOR_REGION_START] = region->base,
        [ANCHOR_REGION_END] = region->base + region->capacity,
    };
    return anchors[place.anchor] + (uintptr_t)place.distance;
}

static void call_with_stray_pointer(const struct op *op)
{
    const size_t slot = program_pick(op->pick, false);
    if (slot != NO_SLOT && locate(slot, op->detail) != 0) {
        program_call((struct call){.operation = pointer_calls[op->code - OP_STRAY_REALLOC],
                                   .pointer = locate(slot, op->detail),
                                   .size = program_size(op->amount)},
                     slot);
    }
}

/* The mask is never 0, so the byte always changes. */
static uint8_t mask_of(unsigned code)
{
    return (uint8_t)(code % 255 + 1);
}

static void flip(uintptr_t address, unsigned code)
{
    *(uint8_t *)address ^= mask_of(code);
}

/* The byte stays damaged until some call meets it. Where nothing is checked, the write must do no
 * harm. */
static void write_one_byte(const struct op *op)
{
    const size_t slot = program_pick(op->pick, false);
    if (slot == NO_SLOT) {
        return;
    }
    const uintptr_t address = locate(slot, op->detail);
    if (evidence_at(address) != EVIDENCE_NONE) {
        model.wound = address;
    } else if (region_at(address) == NULL || piece_at(address)->state == PIECE_LIVE ||
               piece_at(address)->state == PIECE_CONDEMNED) {
        return;
    }
    script_flip(slot, (ptrdiff_t)(address - program.slots[slot].address), 1, mask_of(op->amount));
    flip(address, op->amount);
}

/* Only blocks were hit, so no good pointer is called bad and the bookkeeping is never blamed. */
static void judge_with_damaged_blocks(const struct call *call, const struct outcome *outcome)
{
    for (size_t i = 0; i < faults_kept(outcome); i++) {
        REQUIRE(outcome->faults[i].kind >= PICKET_FAULT_DAMAGED_HEADER);
        REQUIRE_EQUAL(outcome->faults[i].part, PICKET_PART_NONE);
        REQUIRE_EQUAL(outcome->faults[i].operation, call->operation);
    }
}

/* An overrun is its block's fault however far it went. So is an underrun of the header alone. */
static void check_smash_report(const picket_fault *fault, struct piece *piece, ptrdiff_t offset,
                               size_t length)
{
    picket_fault expected = *fault;
    expected.block = (const void *)piece->address;
    if (offset >= 0) {
        const struct piece *next = piece + 1;
        const bool reached = piece->size + length >= piece->extent;
        expected.kind = PICKET_FAULT_OVERFLOW;
        expected.offset = offset;
        expected.size = piece->size;
        expected.owner = piece->owner;
        expected.neighbour = reached && next->address != *high_water_of(next) && !COMPACT
                                 ? (const void *)next->address
                                 : NULL;
        compare_faults(fault, &expected);
    } else if (length <= HEADER && fault->pointer != NULL) {
        expected.kind = PICKET_FAULT_DAMAGED_HEADER;
        expected.offset = COMPACT || length < HEADER ? -1 : offset;
        compare_faults(fault, &expected);
    }
}

/* Changes a run of bytes from either edge of a live block, as far as the region goes. A seal is
 * linear, so flipping the same bits in every byte breaks it whatever the header held. */
static void smash(const struct op *op)
{
    const size_t slot = program_pick(op->pick, true);
    if (slot == NO_SLOT || piece_at(program.slots[slot].address)->state != PIECE_LIVE) {
        return;
    }
    struct piece *piece = piece_at(program.slots[slot].address);
    const struct region *region = region_at(piece->address);
    const bool under = (op->detail & 0x100) != 0;
    const size_t room = under ? piece->address - region->base + HEADER
                              : region->base + region->capacity - piece->address - piece->size;
    const size_t wanted = 2 + op->amount % (op->amount < 0x8000 ? 32 : 4096);
    const size_t length = wanted < room ? wanted : room;
    const ptrdiff_t offset = under ? -(ptrdiff_t)length : (ptrdiff_t)piece->size;

    const uint8_t mask = (uint8_t)(op->detail | 0x80);
    script_flip(slot, offset, length, mask);
    for (size_t i = 0; i < length; i++) {
        ((uint8_t *)piece->address + offset)[i] ^= mask;
    }
    for (size_t other = 0; other < program.slot_count; other++) {
        if (program.slots[other].held) {
            noise_fill(program.slots[other].address, program.slots[other].size, other);
        }
    }
    retired_before_smash = model_stats().retired_blocks != 0;
    program.loose_judge = judge_with_damaged_blocks;
    subject.may_grow = false;

    picket_fault fault;
    REQUIRE(!inspect_any_heap(&fault));
    /* Past a block with no slack, the compact verifier has only the header's bytes to go by. */
    if (!COMPACT || piece->size + HEADER < piece->extent) {
        check_smash_report(&fault, piece, offset, length);
    }

    /* One report covers every header that was hit. A call that goes on may meet spoiled poison. */
    const picket_operation finder = pointer_calls[(op->detail >> 9) % 3];
    const struct outcome *outcome = &subject.outcome;
    program_call(
        (struct call){.operation = finder, .pointer = piece->address, .size = piece->size + 1},
        slot);
    REQUIRE(outcome->fault_count >= 1);
    check_smash_report(&outcome->faults[0], piece, offset, length);
    for (size_t i = 1; i < faults_kept(outcome); i++) {
        REQUIRE(finder == PICKET_OP_REALLOC && outcome->faults[i].offset >= 0);
        REQUIRE_EQUAL(outcome->faults[i].kind, PICKET_FAULT_WRITE_AFTER_FREE);
    }
}

/* Once all memory has been handed out, every bit of damage has been met and set aside. */
static void check_recovery(void)
{
    picket_stats stats;
    picket_fault fault;
    for (size_t round = 0;; round++) {
        REQUIRE(round <= MAX_PIECES);
        (void)picket_heap_stats(subject.heap, &stats, NULL);
        if (stats.free == 0) {
            break;
        }
        const struct call call = {.operation = PICKET_OP_MALLOC, .size = stats.largest_request};
        script_call(&call, NO_SLOT, 0);
        const struct outcome *outcome = subject_perform(&call);
        judge_with_damaged_blocks(&call, outcome);
        REQUIRE(outcome->block != 0 || outcome->fault_count != 0);
    }
    REQUIRE(inspect_any_heap(&fault));

    /* A lost header takes the block's exact size with it, and whether it was retired already. */
    const size_t excess = stats.counters.in_use - stats.requested;
    REQUIRE(excess <= (retired_before_smash ? stats.retired : stats.retired_blocks * GRANULE));
    REQUIRE_EQUAL(stats.counters.available, 0);
}

/* Any answer inside the regions will do, until the damage is reported. Then calls fail quietly. */
static void judge_with_damaged_index(const struct call *call, const struct outcome *outcome)
{
    (void)call;
    REQUIRE(!broken ||
            (outcome->block == 0 && outcome->fault_count == 0 && outcome->event_count == 0));
    for (size_t i = 0; i < faults_kept(outcome); i++) {
        broken = broken || outcome->faults[i].part != PICKET_PART_NONE;
    }
}

/* The first call that looks at the heap reports it. */
static void judge_with_damaged_control(const struct call *call, const struct outcome *outcome)
{
    const bool on_block =
        call->operation == PICKET_OP_FREE || call->operation == PICKET_OP_USABLE_SIZE;
    if ((on_block && call->pointer == 0) || call->policy > HIGHEST_POLICY) {
        return;
    }
    if (!broken) {
        const picket_fault expected = {
            .kind = PICKET_FAULT_DAMAGED_CONTROL,
            .operation = call->operation,
            .pointer = call->operation == PICKET_OP_ADD_REGION ? NULL : (const void *)call->pointer,
            .block = subject.heap,
            .size = PICKET_SIZE_UNKNOWN,
            .part = PICKET_PART_CONTROL,
        };
        REQUIRE_EQUAL(outcome->fault_count, 1);
        compare_faults(&outcome->faults[0], &expected);
    }
    REQUIRE(outcome->block == 0 && outcome->usable == 0);
    REQUIRE_EQUAL(outcome->status,
                  call->operation >= PICKET_OP_ADD_REGION && call->operation != PICKET_OP_DRAIN
                      ? PICKET_ERROR_DAMAGED
                      : PICKET_OK);
    judge_with_damaged_index(call, outcome);
}

/* Changes a byte before a region's first header. Verify must find it unless it may be padding or a
 * field with no seal. Damage to the index, or to the heap's first word, may be left in place. */
static void flip_bookkeeping(const struct op *op)
{
    const size_t number = op->pick % subject.region_count;
    const struct region *region = &subject.regions[number];
    const uintptr_t end = region->base - HEADER;
    const size_t distance = op->detail / 2 % (end - region->buffer);
    const uintptr_t address = op->detail % 2 == 0 ? region->buffer + distance : end - 1 - distance;
    const bool in_index = end - address >= GRANULE && end - address <= index_reach(region);
    const bool in_first_word = address - (uintptr_t)subject.heap < sizeof(void *);

    picket_fault fault = {0};
    script_scribble(number, address - region->buffer, 1);
    flip(address, op->amount & 0xFF);
    const bool sound = inspect_any_heap(&fault);
    REQUIRE(!in_index || (!sound && fault.kind == PICKET_FAULT_DAMAGED_INDEX));
    REQUIRE(!in_index || (uintptr_t)fault.block - region->buffer < end - region->buffer);
    REQUIRE(!in_first_word || (!sound && fault.kind == PICKET_FAULT_DAMAGED_CONTROL));

    const bool survivable = !sound && (in_first_word || fault.kind == PICKET_FAULT_DAMAGED_INDEX);
    if (survivable && (op->amount & 0x100) == 0) {
        program.loose_judge = in_first_word ? judge_with_damaged_control : judge_with_damaged_index;
        program.contents_at_risk = !in_first_word;
        subject.may_grow = false;
    } else {
        script_remark("the byte is put back");
        flip(address, op->amount & 0xFF);
    }
}

static void offer_region_to_damaged_heap(void)
{
    const struct call call = {.operation = PICKET_OP_ADD_REGION,
                              .pointer = subject.regions[0].buffer,
                              .size = subject.regions[0].size};
    script_add_region(0, call.size, false);
    judge_with_damaged_control(&call, subject_perform(&call));
}

static void judge_damaged_field(picket_part part, bool stops_calls)
{
    picket_fault fault;
    REQUIRE(!picket_heap_verify(subject.heap, &fault) && !subject.locked);
    REQUIRE(part == ANY_PART_OF_THE_INDEX ? fault.part >= PICKET_PART_BITMAP : fault.part == part);
    REQUIRE_EQUAL(fault.kind, fault.part < PICKET_PART_BITMAP ? PICKET_FAULT_DAMAGED_CONTROL
                                                              : PICKET_FAULT_DAMAGED_INDEX);
    if (stops_calls) {
        const struct outcome *outcome =
            subject_perform(&(struct call){.operation = PICKET_OP_ADD_REGION,
                                           .pointer = subject.regions[0].buffer,
                                           .size = subject.regions[0].size});
        fault.operation = PICKET_OP_ADD_REGION;
        REQUIRE(outcome->status == PICKET_ERROR_DAMAGED && outcome->fault_count == 1);
        compare_faults(&outcome->faults[0], &fault);
    } else {
        check_report(&fault);
    }
}

/* This is hundreds of calls, which are left out of the transcript, and made once in an input. */
static void damage_fields(const struct op *op)
{
    FILE *const transcript = harness_transcript;
    if (!fields_were_damaged) {
        fields_were_damaged = true;
        script_remark("each field of the bookkeeping is damaged, found and repaired");
        harness_transcript = NULL;
        damage_each_field(subject.heap, mask_of(op->amount), op->pick, judge_damaged_field);
        harness_transcript = transcript;
    }
}

static void make_mistake(const struct op *op)
{
    if (op->code <= OP_STRAY_USABLE_SIZE) {
        call_with_stray_pointer(op);
    } else if (model.wound != 0) {
        return;
    } else if (op->code == OP_WRITE) {
        write_one_byte(op);
    } else if (op->code == OP_SMASH) {
        smash(op);
    } else if (op->code == OP_FLIP) {
        flip_bookkeeping(op);
    } else if (op->code == OP_DAMAGE_FIELDS) {
        damage_fields(op);
    }
    if (program.loose_judge == NULL) {
        compare_heap();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct op op;
    picket_fault fault;
    broken = fields_were_damaged = false;
    if (!program_begin(data, size)) {
        return 0;
    }
    while (input_next(&program.input, &op)) {
        if (op.code == OP_ADD_REGION && program.loose_judge == judge_with_damaged_control) {
            offer_region_to_damaged_heap();
        } else if (op.code < OP_STRAY_REALLOC) {
            program_run(&op);
        } else if (program.loose_judge == NULL) {
            make_mistake(&op);
        }
    }
    program_free_all();
    if (program.loose_judge == judge_with_damaged_blocks && !COMPACT) {
        check_recovery();
    } else if (program.loose_judge != NULL) {
        const bool sound = inspect_any_heap(&fault);
        REQUIRE(!sound || !broken);
    }
    subject_end();
    return 0;
}
