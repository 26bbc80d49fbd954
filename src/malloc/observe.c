/* Passing calls on to the recorder and to failure injection. */
#include "malloc/observe.h"

#include "debug/trace/recorder.h"
#include "debug/unwind/stack.h"
#include "malloc/thread/thread.h"

static bool some_may_fail;

bool observe_start(void)
{
    const struct options *options = process_options();
    const bool records = options->record[0] != '\0';
    if (records) {
        recorder_start(options->record, options->record_only);
    }
    some_may_fail = failure_start(&options->fail);
    return records || some_may_fail;
}

/* The stack is captured under the busy flag, so that a fork cannot find the depot locked. */
bool observe_should_fail(const struct request *request)
{
    struct thread_data *thread = some_may_fail ? thread_enter(true) : NULL;
    if (thread == NULL) {
        return false;
    }
    const stack_id stack = stack_capture(request->caller);
    thread_leave(thread);
    return failure_strikes(stack, request->size);
}

void observe_allocation(const struct request *request, const void *block)
{
    if (recorder_enter()) {
        recorder_allocated(block, request->size,
                           request->alignment > GRANULE ? request->alignment : 0);
        recorder_leave();
    }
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
