/* Taking frees early, and matching them with their lines. */
#include "cli/replay/late_frees.h"

#include "cli/replay/format.h"
#include "cli/words.h"

/* Whether the id's free was owed. It is no longer. */
static bool settle(struct trace *trace, uint64_t id)
{
    for (size_t i = 0; i < trace->late_free_count; i++) {
        if (trace->late_frees[i] == id) {
            trace->late_frees[i] = trace->late_frees[--trace->late_free_count];
            return true;
        }
    }
    return false;
}

static bool free_first(struct trace *trace, struct trace_entry *entry, struct id id)
{
    if (trace->late_free_count == LATE_FREES_MAX) {
        return trace_wrong(trace, "more than %d addresses were allocated again and not freed",
                           LATE_FREES_MAX);
    }
    trace->late_frees[trace->late_free_count++] = id.number;
    trace->postponed = *entry;
    trace->has_postponed = true;
    *entry = (struct trace_entry){.kind = STEP_FREE, .id = id};
    return true;
}

bool late_frees_reorder(struct trace *trace, struct trace_entry *entry)
{
    if (entry->kind == STEP_FREE) {
        return !settle(trace, entry->id.number);
    }
    if (entry->kind == STEP_RESIZE && entry->id.number == entry->new_id.number) {
        return true; /* it gave up no address */
    }
    if (entry->kind == STEP_RESIZE && settle(trace, entry->id.number)) {
        entry->kind = STEP_ALLOCATE;
        entry->id = entry->new_id;
    }
    const struct id given = entry->kind == STEP_RESIZE ? entry->new_id : entry->id;
    return !ids_is_live(&trace->ids, given.number) || free_first(trace, entry, given);
}

void late_frees_finish(const struct trace *trace)
{
    if (trace->late_free_count != 0) {
        warning_at(trace->lines->at,
                   "the log lacks the free of %zu block%s whose address was used again",
                   trace->late_free_count, plural(trace->late_free_count));
    }
}
