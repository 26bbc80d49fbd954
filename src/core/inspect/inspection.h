/* What verify, walk and statistics share: a read-only visit that trusts nothing. */
#pragma once

#include "core/checks.h"
#include "core/inspect/blame.h"

/* Begins `fault`, takes the lock and checks the control block. If that is damaged, returns false
 * without the lock. Otherwise end with pk_control_unlock. */
bool pk_inspection_begin(const picket_heap *heap, picket_operation operation, picket_fault *fault);

/* Checks the header and any canary of a block or hole, which may be the empty top one. On success
 * `block->header` is filled in. */
bool pk_inspect_block(const picket_heap *heap, struct block *block, picket_fault *fault);

/* What a walk shows of a block or a hole that is not empty. */
picket_block pk_describe(const picket_heap *heap, struct span span);

/* The judgement of picket_check_access, within an inspection. */
bool pk_judge_access(const picket_heap *heap, uintptr_t address, size_t size, bool is_write,
                     picket_fault *fault);

/* picket_heap_walk, within an inspection. */
bool pk_walk(const picket_heap *heap, picket_visitor *visit, void *context, picket_fault *fault);

/* Hands a finding to a caller who may not want it, and passes on `sound`. */
static inline bool inspection_result(bool sound, const picket_fault *fault, picket_fault *first)
{
    if (first != NULL) {
        *first = *fault;
    }
    return sound;
}
