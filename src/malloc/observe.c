#include "malloc/observe.h"

#include "debug/recorder.h"
#include "malloc/options.h"
#include "malloc/threads.h"

bool process_is_observed;

static bool some_may_fail;

void observe_start(void)
{
    const bool records = process_options.record[0] != '\0';
    if (records) {
        recorder_start(process_options.record, process_options.record_only);
    }
    some_may_fail = failure_start(&process_options.fail);
    process_is_observed = records || some_may_fail;
}

/* A stack is captured inside the latch, which fork waits for. */
static bool is_to_fail(const struct request *request)
{
    struct cache *cache = thread_enter(true);
    if (cache == NULL) {
        return false;
    }
    const stack_id stack = stack_capture(request->caller);
    thread_leave(cache);
    return failure_strikes(stack, request->size);
}

static void *record_allocation(const struct request *request, void *block)
{
    if (block != NULL && recorder_enter()) {
        recorder_allocated(block, request->size,
                           request->alignment > GRANULE ? request->alignment : 0);
        recorder_leave();
    }
    return block;
}

void *observe_provide(const struct request *request, void *(*provide)(const struct request *))
{
    if (some_may_fail && is_to_fail(request)) {
        return NULL;
    }
    void *block = provide(request);
    return request->pointer == NULL ? record_allocation(request, block) : block;
}

bool observe_resize_begin(void)
{
    return recorder_enter();
}

void observe_resize_end(const struct request *request, const void *block)
{
    if (block != NULL) {
        recorder_resized(request->pointer, block, request->size);
    }
    recorder_leave();
}

void observe_release(const struct request *request)
{
    if (recorder_enter()) {
        recorder_freed(request->pointer);
        recorder_leave();
    }
}
