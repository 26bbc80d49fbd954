/* A call from its start to its report, with the checks of its arguments. dispatch.c does the work.
 */
#include "malloc/slow_path.h"

#include "debug/trace/recorder.h"
#include "debug/unwind/modules.h"
#include "malloc/base/site.h"
#include "malloc/dispatch.h"
#include "malloc/init.h"
#include "malloc/inspect/ending.h"
#include "malloc/inspect/reporting.h"
#include "malloc/inspect/verify.h"
#include "malloc/maintenance.h"
#include "malloc/thread/cache_limit.h"
#include "malloc/thread/overrides.h"
#include "malloc/thread/reentrant.h"
#include "malloc/thread/thread.h"
#include "platform/linux/unloaded.h"

#include <errno.h>

/* Leaves room for redzones, guards and rounding. */
#define SIZE_LIMIT ((size_t)PTRDIFF_MAX - 4 * MIB)

/* The call that asked for it has gone, so such a free has no site. */
static const char deferred_free[] = "a free that was put off";

static struct request request_for(enum entry entry, const void *caller, void *pointer, size_t size,
                                  size_t alignment)
{
    return (struct request){.operation = (picket_operation)(entry / ENTRY_FAMILIES),
                            .family = (enum family)(entry % ENTRY_FAMILIES),
                            .caller = caller,
                            .pointer = pointer,
                            .size = size,
                            .alignment = alignment};
}

/* The context has no thread if the call is reentrant. A trace leaves out the blocks of such calls,
 * from their allocation to their free, so it never waits for them.
 *
 * Unwinding and a call's findings each take much stack, so the findings are in a frame apart. */
static struct call_context begin_call(const struct request *request)
{
    struct call_context call = {request, thread_enter(request->pointer == NULL), 0};
    if (call.thread != NULL && request->operation != PICKET_OP_USABLE_SIZE &&
        request->name != deferred_free) {
        call.site = site_of(request);
        if (UNLIKELY(overrides.exemptions != 0) && request->operation != PICKET_OP_FREE) {
            call.site = site_exempted(call.site);
        }
    }
    return call;
}

static bool verification_is_due(void)
{
    static size_t calls;
    const size_t every = process_options()->verify_every;
    return every != 0 && (ATOMIC_ADD(&calls, 1) + 1) % every == 0;
}

static void end_call(const struct call_context *call, struct findings *findings)
{
    if (LIKELY(call->thread != NULL)) {
        maintenance_run_if_due(call->thread);
        thread_leave(call->thread);
        cache_limit_wait_if_overdue();
    }
    reporting_end(findings);
    if (UNLIKELY(verification_is_due())) {
        (void)verify_and_report(
            &(struct request){.operation = PICKET_OP_VERIFY, .caller = call->request->caller},
            true);
    }
    if (UNLIKELY(ending_deferred_signal != 0)) {
        ending_raise_deferred();
    }
}

static COLD struct finding *blame_caller(const struct request *request,
                                         const struct owned_block *owned, picket_fault_kind kind)
{
    return findings_add(&(picket_fault){
        .kind = kind, .block = request->pointer, .size = owned->size, .owner = owned->site});
}

static bool check_family(const struct call_context *call, const struct owned_block *owned)
{
    if (LIKELY(process_options()->mode == MODE_HARDENED) ||
        !site_mismatch(owned->site, call->site)) {
        return true;
    }
    const bool resizing = call->request->operation == PICKET_OP_REALLOC;
    struct finding *finding = blame_caller(call->request, owned, PICKET_FAULT_MISMATCHED_FREE);
    finding->allocated_with = site_allocator_name(owned->site, call->site);
    finding->released_with = resizing ? "realloc" : site_releaser_name(owned->site, call->site);
    return false;
}

/* A C++ runtime's own operator new asks malloc for at least a byte, and for a whole number of
 * alignments. A block whose header was lost no longer knows its size. */
static bool size_is_right(const struct request *request, const struct owned_block *owned)
{
    if (request->size == PICKET_SIZE_UNKNOWN || request->size == owned->size ||
        (owned->pool != NULL && !block_is_live(owned->pooled))) {
        return true;
    }
    const size_t asked = request->size != 0 ? request->size : 1;
    return request->operation == PICKET_OP_DELETE &&
           owned->size == round_up(asked, request->alignment != 0 ? request->alignment : 1);
}

static bool is_possible(const struct request *request)
{
    return request->size <= SIZE_LIMIT && request->alignment <= SIZE_LIMIT - request->size;
}

static bool is_recorded(const void *block)
{
    return UNLIKELY(read_only.records) && block != NULL && !reentrant_owns(block);
}

/* To a trace, resizing a block that it left out is an allocation. */
static void *allocate_or_resize(const struct call_context *call, struct owned_block *owned)
{
    const struct request *request = call->request;
    if (UNLIKELY(call->thread == NULL)) {
        return request->pointer == NULL ? reentrant_allocate(request) : reentrant_resize(request);
    }
    const bool is_new = !is_recorded(request->pointer);
    const bool is_resize = !is_new && recorder_enter();
    void *block = request->pointer == NULL ? dispatch_allocate(call) : dispatch_resize(call, owned);
    if (is_resize) {
        recorder_resized(request->pointer, block, request->size);
    } else if (is_new && is_recorded(block)) {
        recorder_allocated(block, request->size,
                           request->alignment > GRANULE ? request->alignment : 0);
    }
    return block;
}

static APART bool serve_and_end(const struct call_context *call, bool is_retry, void **block)
{
    const struct request *request = call->request;
    struct findings findings;
    struct owned_block owned;
    findings_begin(&findings, request);
    const bool validates = request->pointer != NULL && call->thread != NULL;
    const bool refused = validates && !dispatch_validate(request->pointer, &owned);
    if (validates && !refused && !is_retry) {
        (void)check_family(call, &owned);
    }
    *block = !refused && is_possible(request) ? allocate_or_resize(call, &owned) : NULL;
    if (UNLIKELY(*block == NULL) && is_retry && call->thread != NULL) {
        call->thread->counts.failed_calls++;
    }
    end_call(call, &findings);
    return *block != NULL || refused;
}

/* False if memory was short. A refused pointer is not that, but leaves `block` NULL too. */
static bool try_to_serve(const struct request *request, bool is_retry, void **block)
{
    const struct call_context call = begin_call(request);
    return serve_and_end(&call, is_retry, block);
}

/* The stack is captured under the busy flag, so that a fork cannot find the depot locked. */
static bool should_fail(const struct request *request)
{
    struct thread_data *thread = thread_enter(true);
    if (thread == NULL) {
        return false;
    }
    const stack_id stack = stack_capture(request->caller);
    thread_leave(thread);
    return failure_strikes(stack, request->size);
}

/* A child makes the frees that its parent put off before any call of its own. */
static bool is_left_by_parent(const struct request *request)
{
    return request->name == deferred_free && recorder_has_just_forked();
}

static APART void release_and_end(const struct call_context *call)
{
    const struct request *request = call->request;
    struct findings findings;
    struct owned_block owned;
    findings_begin(&findings, request);
    if (UNLIKELY(call->thread == NULL)) {
        reentrant_release(request->pointer);
    } else if (dispatch_validate(request->pointer, &owned)) {
        if (is_recorded(request->pointer) && !is_left_by_parent(request)) {
            recorder_freed(request->pointer);
        }
        if (UNLIKELY(unloaded_caller_is_loader(request->caller))) {
            unloaded_note_free(request->pointer, owned.size);
            modules_review();
        }
        /* The pointer is good, so the block is freed even if the call was the wrong one. */
        if (check_family(call, &owned) && UNLIKELY(!size_is_right(request, &owned))) {
            blame_caller(request, &owned, PICKET_FAULT_WRONG_SIZE)->claimed_size = request->size;
        }
        dispatch_release(call, &owned);
    }
    end_call(call, &findings);
}

/* False if it had to be put off. */
static bool release(const struct request *request)
{
    const struct call_context call = begin_call(request);
    release_and_end(&call);
    return call.thread != NULL;
}

/* It also runs at exit, so that a mistake among them is not lost. */
__attribute__((destructor)) static COLD void release_deferred(void)
{
    struct request request = {
        .operation = PICKET_OP_FREE, .size = PICKET_SIZE_UNKNOWN, .name = deferred_free};
    do {
        request.pointer = reentrant_take_deferred();
    } while (request.pointer != NULL && release(&request));
}

static void catch_up(void)
{
    init_ensure();
    if (UNLIKELY(reentrant_frees_are_waiting())) {
        release_deferred();
    }
}

/* No request fails while freed memory is only being held back. */
static void *serve(struct request request)
{
    void *block = NULL;
    catch_up();
    const bool is_to_fail = UNLIKELY(overrides_fail_now()) ||
                            (UNLIKELY(read_only.injects_failures) && should_fail(&request));
    if (!is_to_fail && UNLIKELY(!try_to_serve(&request, false, &block))) {
        if (is_possible(&request) &&
            maintenance_could_make_room(request.size + request.alignment)) {
            maintenance_release_all(&request);
        }
        (void)try_to_serve(&request, true, &block);
    }
    if (UNLIKELY(block == NULL)) {
        errno = ENOMEM;
    }
    return block;
}

void *slow_path_allocate(size_t size, const void *caller, enum entry entry, size_t alignment)
{
    return serve(request_for(entry, caller, NULL, size, alignment));
}

void *slow_path_resize(void *pointer, size_t size, const void *caller)
{
    return serve(request_for(BY_REALLOC, caller, pointer, size, 0));
}

void slow_path_release(void *pointer, size_t size, const void *caller, enum entry entry,
                       size_t alignment)
{
    const struct request request = request_for(entry, caller, pointer, size, alignment);
    catch_up();
    (void)release(&request);
}

size_t slow_path_measure(void *pointer, const void *caller)
{
    const struct request request = {
        .operation = PICKET_OP_USABLE_SIZE, .caller = caller, .pointer = pointer};
    struct findings findings;
    struct owned_block owned;
    size_t size = PICKET_SIZE_UNKNOWN;
    init_ensure();
    const struct call_context call = begin_call(&request);
    findings_begin(&findings, &request);
    if (call.thread == NULL) {
        size = reentrant_size(pointer);
    } else if (dispatch_validate(pointer, &owned)) {
        size = owned.size;
    }
    end_call(&call, &findings);
    return size != PICKET_SIZE_UNKNOWN ? size : 0;
}
