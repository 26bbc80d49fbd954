/* An interpreter of DWARF's call frame instructions. */
#include "debug/unwind/rule.h"

#include "debug/unwind/eh_frame.h"
#include "platform/linux/machine.h"

#define REMEMBERED_MAX 4

/* The first three hold an operand in their low six bits. */
enum instruction {
    DW_CFA_ADVANCE_LOC = 0x40,
    DW_CFA_OFFSET = 0x80,
    DW_CFA_RESTORE = 0xC0,
    DW_CFA_NOP = 0x00,
    DW_CFA_SET_LOC,
    DW_CFA_ADVANCE_LOC1,
    DW_CFA_ADVANCE_LOC2,
    DW_CFA_ADVANCE_LOC4,
    DW_CFA_OFFSET_EXTENDED,
    DW_CFA_RESTORE_EXTENDED,
    DW_CFA_UNDEFINED,
    DW_CFA_SAME_VALUE,
    DW_CFA_REGISTER,
    DW_CFA_REMEMBER_STATE,
    DW_CFA_RESTORE_STATE,
    DW_CFA_DEF_CFA,
    DW_CFA_DEF_CFA_REGISTER,
    DW_CFA_DEF_CFA_OFFSET,
    DW_CFA_DEF_CFA_EXPRESSION,
    DW_CFA_EXPRESSION,
    DW_CFA_OFFSET_EXTENDED_SF,
    DW_CFA_DEF_CFA_SF,
    DW_CFA_DEF_CFA_OFFSET_SF,
    DW_CFA_VAL_OFFSET,
    DW_CFA_VAL_OFFSET_SF,
    DW_CFA_VAL_EXPRESSION,
    DW_CFA_AARCH64_NEGATE_RA_STATE = 0x2D,
    DW_CFA_GNU_ARGS_SIZE
};

enum {
    DW_OP_DEREF = 0x06,
    DW_OP_BREG0 = 0x70 /* and the register's number */
};

struct place {
    enum anchor anchor;
    int64_t offset;
};

static const struct place lost = {ANCHOR_LOST, 0};

/* A row of the table that the instructions describe. */
struct cfi_row {
    struct place cfa, return_address, fp;
    bool cfa_is_stored;
};

struct interpreter {
    const struct unwind_entry *entry;
    struct reader code;
    uintptr_t location;
    struct cfi_row row, initial, remembered[REMEMBERED_MAX];
    size_t depth;
};

static enum anchor anchor_of(uint64_t column)
{
    if (column == DWARF_SP) {
        return ANCHOR_SP;
    }
    return column == DWARF_FP ? ANCHOR_FP : ANCHOR_LOST;
}

static void set_column(struct interpreter *state, uint64_t column, struct place place)
{
    if (column == state->entry->return_column) {
        state->row.return_address = place;
    } else if (column == DWARF_FP) {
        state->row.fp = place;
    }
}

static void restore_column(struct interpreter *state, uint64_t column)
{
    const struct cfi_row *initial = &state->initial;
    set_column(state, column, column == DWARF_FP ? initial->fp : initial->return_address);
}

static int64_t read_scaled(struct interpreter *state, bool is_signed)
{
    return (int64_t)(read_leb128(&state->code, is_signed) * (uint64_t)state->entry->data_alignment);
}

/* Understands "register + offset", and a load from there if `loads`: what gcc writes for a
 * function that realigns its stack. */
static struct place read_expression(struct reader *code, bool loads)
{
    struct reader expression = read_block(code, read_uleb128(code));
    const enum anchor anchor = anchor_of((uint64_t)read_byte(&expression) - DW_OP_BREG0);
    const int64_t offset = read_sleb128(&expression);
    const bool as_expected = !loads || read_byte(&expression) == DW_OP_DEREF;
    const bool understood = as_expected && !expression.failed && !reader_has_more(&expression);
    return understood ? (struct place){anchor, offset} : lost;
}

/* The instructions that name a register and say where it was saved. */
static void describe_column(struct interpreter *state, uint8_t instruction)
{
    const uint64_t column = read_uleb128(&state->code);
    struct place place = lost;
    switch (instruction) {
    case DW_CFA_OFFSET_EXTENDED:
    case DW_CFA_OFFSET_EXTENDED_SF:
        place = (struct place){ANCHOR_CFA,
                               read_scaled(state, instruction == DW_CFA_OFFSET_EXTENDED_SF)};
        break;
    case DW_CFA_EXPRESSION:
        place = read_expression(&state->code, false);
        break;
    case DW_CFA_SAME_VALUE:
        place.anchor = ANCHOR_UNCHANGED;
        break;
    case DW_CFA_VAL_EXPRESSION:
        read_block(&state->code, read_uleb128(&state->code));
        break;
    case DW_CFA_REGISTER:
    case DW_CFA_VAL_OFFSET:
    case DW_CFA_VAL_OFFSET_SF:
        read_uleb128(&state->code);
        break;
    case DW_CFA_UNDEFINED:
        break;
    default:
        state->code.failed = true;
    }
    set_column(state, column, place);
}

static void define_cfa(struct interpreter *state, uint8_t instruction)
{
    struct cfi_row *row = &state->row;
    row->cfa_is_stored = instruction == DW_CFA_DEF_CFA_EXPRESSION;
    if (row->cfa_is_stored) {
        row->cfa = read_expression(&state->code, true);
        return;
    }
    if (instruction != DW_CFA_DEF_CFA_OFFSET && instruction != DW_CFA_DEF_CFA_OFFSET_SF) {
        row->cfa.anchor = anchor_of(read_uleb128(&state->code));
    }
    if (instruction == DW_CFA_DEF_CFA || instruction == DW_CFA_DEF_CFA_OFFSET) {
        row->cfa.offset = (int64_t)read_uleb128(&state->code);
    } else if (instruction != DW_CFA_DEF_CFA_REGISTER) {
        row->cfa.offset = read_scaled(state, true);
    }
}

static void remember_or_restore(struct interpreter *state, uint8_t instruction)
{
    if (instruction == DW_CFA_REMEMBER_STATE && state->depth < REMEMBERED_MAX) {
        state->remembered[state->depth++] = state->row;
    } else if (instruction == DW_CFA_RESTORE_STATE && state->depth > 0) {
        state->row = state->remembered[--state->depth];
    } else {
        state->code.failed = true;
    }
}

static void advance(struct interpreter *state, uint64_t steps)
{
    state->location += (uintptr_t)(steps * state->entry->code_alignment);
}

static void execute_next(struct interpreter *state)
{
    const uint8_t instruction = read_byte(&state->code);
    const uint8_t operand = instruction % DW_CFA_ADVANCE_LOC;
    switch (instruction >= DW_CFA_ADVANCE_LOC ? instruction - operand : instruction) {
    case DW_CFA_ADVANCE_LOC:
        advance(state, operand);
        break;
    case DW_CFA_ADVANCE_LOC1:
    case DW_CFA_ADVANCE_LOC2:
    case DW_CFA_ADVANCE_LOC4:
        advance(state, read_fixed(&state->code, (size_t)1 << (instruction - DW_CFA_ADVANCE_LOC1)));
        break;
    case DW_CFA_SET_LOC:
        state->location = read_pointer(&state->code, state->entry->pointer_encoding);
        break;
    case DW_CFA_OFFSET:
        set_column(state, operand, (struct place){ANCHOR_CFA, read_scaled(state, false)});
        break;
    case DW_CFA_RESTORE:
        restore_column(state, operand);
        break;
    case DW_CFA_RESTORE_EXTENDED:
        restore_column(state, read_uleb128(&state->code));
        break;
    case DW_CFA_REMEMBER_STATE:
    case DW_CFA_RESTORE_STATE:
        remember_or_restore(state, instruction);
        break;
    case DW_CFA_DEF_CFA:
    case DW_CFA_DEF_CFA_SF:
    case DW_CFA_DEF_CFA_REGISTER:
    case DW_CFA_DEF_CFA_OFFSET:
    case DW_CFA_DEF_CFA_OFFSET_SF:
    case DW_CFA_DEF_CFA_EXPRESSION:
        define_cfa(state, instruction);
        break;
    case DW_CFA_GNU_ARGS_SIZE:
        read_uleb128(&state->code);
        break;
    case DW_CFA_NOP:
    case DW_CFA_AARCH64_NEGATE_RA_STATE:
        break;
    default:
        describe_column(state, instruction);
    }
}

static bool execute_up_to(struct interpreter *state, struct reader code, uintptr_t address)
{
    state->code = code;
    while (reader_has_more(&state->code) && state->location <= address) {
        execute_next(state);
    }
    return !state->code.failed;
}

static bool fits(struct place place)
{
    return place.offset >= INT32_MIN && place.offset <= INT32_MAX;
}

static struct rule rule_from(const struct cfi_row *row)
{
    if (row->return_address.anchor == ANCHOR_LOST) {
        return (struct rule){.kind = RULE_OUTERMOST};
    }
    const bool has_cfa = row->cfa.anchor == ANCHOR_SP || row->cfa.anchor == ANCHOR_FP;
    if (!has_cfa || !fits(row->cfa) || !fits(row->return_address) || !fits(row->fp)) {
        return (struct rule){.kind = RULE_UNKNOWN};
    }
    return (struct rule){.kind = row->cfa_is_stored ? RULE_REALIGNED : RULE_CALL,
                         .cfa_anchor = (uint8_t)row->cfa.anchor,
                         .cfa_offset = (int32_t)row->cfa.offset,
                         .return_anchor = (uint8_t)row->return_address.anchor,
                         .return_offset = (int32_t)row->return_address.offset,
                         .fp_anchor = (uint8_t)row->fp.anchor,
                         .fp_offset = (int32_t)row->fp.offset};
}

struct rule rule_at(const uint8_t *unwind_index, uintptr_t address)
{
    const struct rule unknown = {.kind = RULE_UNKNOWN};
    struct unwind_entry entry;
    if (!MACHINE_UNWINDS || unwind_index == NULL || !eh_frame_find(unwind_index, address, &entry)) {
        return unknown;
    }
    if (entry.is_signal_frame) {
        return (struct rule){.kind = RULE_SIGNAL};
    }
    struct interpreter state = {.entry = &entry, .location = entry.start};
    if (!execute_up_to(&state, entry.initial_instructions, address)) {
        return unknown;
    }
    state.initial = state.row;
    return execute_up_to(&state, entry.instructions, address) ? rule_from(&state.row) : unknown;
}
