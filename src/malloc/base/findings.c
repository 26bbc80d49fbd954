/* Adding a finding, with the bytes around the damage. */
#include "malloc/base/findings.h"

#include "debug/unwind/stack.h"
#include "platform/linux/process.h"

#include <stdlib.h>

#define EXCERPT_ROW   16
#define WRITTEN_SIDES 1024

_Thread_local struct findings *current_findings;
static size_t total;

size_t findings_total(void)
{
    return ATOMIC_LOAD(&total, SEQ_CST);
}

static bool is_aborting;

_Noreturn void findings_abort(void)
{
    ATOMIC_STORE(&is_aborting, true, SEQ_CST);
    abort();
}

bool findings_are_aborting(void)
{
    return ATOMIC_LOAD(&is_aborting, SEQ_CST);
}

/* A newer side takes the oldest one's place, whose damage is then reported after all. */
static uintptr_t written[WRITTEN_SIDES];
static size_t written_count;

static uintptr_t side_of(const picket_fault *fault)
{
    return (uintptr_t)fault->block - (fault->kind == PICKET_FAULT_DAMAGED_HEADER);
}

static uintptr_t *find_written(const picket_fault *fault)
{
    for (size_t i = 0; i < WRITTEN_SIDES && fault->block != NULL; i++) {
        if (ATOMIC_LOAD(&written[i], RELAXED) == side_of(fault)) {
            return &written[i];
        }
    }
    return NULL;
}

void findings_expect_damage(const picket_fault *write)
{
    if (find_written(write) == NULL) {
        const size_t oldest = ATOMIC_ADD(&written_count, 1) % WRITTEN_SIDES;
        ATOMIC_STORE(&written[oldest], side_of(write), RELAXED);
    }
}

bool findings_damage_was_expected(const picket_fault *damage)
{
    uintptr_t *place = find_written(damage);
    return place != NULL && ATOMIC_CAS(place, &(uintptr_t){side_of(damage)}, 0, RELAXED);
}

static bool releases(picket_operation operation)
{
    return operation == PICKET_OP_FREE || operation == PICKET_OP_DELETE;
}

struct finding *findings_add(const picket_fault *fault)
{
    struct findings *findings = current_findings;
    const struct request *request = findings->request;
    const size_t index = smaller(findings->count, FINDINGS_KEPT);
    struct finding *finding = &findings->kept[index];
    findings->count++;
    ATOMIC_ADD(&total, 1);

    *finding = (struct finding){.fault = *fault};
    finding->fault.operation = request->operation;
    finding->fault.pointer = request->pointer;
    finding->noticed_by = request->name;
    finding->noticed.thread = process_thread_id();
    if (fault->kind == PICKET_FAULT_DOUBLE_FREE && !releases(request->operation)) {
        finding->fault.kind = PICKET_FAULT_USE_OF_FREED;
    }
    if (request->caller != NULL) {
        finding->noticed.stack = stack_capture_sparing(request->caller);
        finding->noticed.return_address = (uintptr_t)request->caller;
    }
    return finding;
}

void finding_take_excerpt(struct finding *finding, const uint8_t *low, const uint8_t *high)
{
    struct excerpt *excerpt = &finding->excerpt;
    const uint8_t *damage = (const uint8_t *)finding->fault.block + finding->fault.offset;
    if (damage < low || damage >= high) {
        return;
    }
    const size_t before = EXCERPT_ROW + (uintptr_t)damage % EXCERPT_ROW;
    const uint8_t *start = damage - smaller((size_t)(damage - low), before);
    excerpt->start = (uintptr_t)start;
    excerpt->size = smaller((size_t)(high - start), EXCERPT_SIZE);
    excerpt->damaged = UINT64_C(1) << (damage - start);
    memcpy(excerpt->bytes, start, excerpt->size);
}

void finding_mark_changes(struct finding *finding, const uint8_t *low, const uint8_t *high,
                          uint32_t pattern)
{
    struct excerpt *excerpt = &finding->excerpt;
    for (size_t i = 0; i < excerpt->size; i++) {
        const uintptr_t address = excerpt->start + i;
        if (address >= (uintptr_t)low && address < (uintptr_t)high &&
            excerpt->bytes[i] != canary_byte(pattern, address)) {
            excerpt->damaged |= UINT64_C(1) << i;
        }
    }
}

void findings_add_from(const picket_heap *heap, const picket_fault *fault)
{
    struct finding *finding = findings_add(fault);
    struct host_evidence evidence;
    if (!host_find_evidence(heap, fault, &evidence)) {
        return;
    }
    finding_take_excerpt(finding, evidence.low, evidence.high);
    if (fault->offset >= 0) {
        finding_mark_changes(finding, (const uint8_t *)fault->block + fault->offset, evidence.end,
                             evidence.pattern);
    }
}
