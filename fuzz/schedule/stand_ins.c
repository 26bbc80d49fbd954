/* Parts of the allocator that are left out. The steps of the unwinder and of a report differ from
 * one compiler or sanitizer to the next, and would shift every later switch point. */
#include "debug/report/finding.h"
#include "model.h"
#include "wrap.h"

stack_id capture(const void *caller) WRAPPER_OF(stack_capture);
stack_id capture_sparing(const void *caller) WRAPPER_OF(stack_capture_sparing);
void run_on_spare(void (*work)(void *context), void *context) WRAPPER_OF(own_stack_run_on_spare);
bool take_finding(const struct finding *finding) WRAPPER_OF(report_finding);
void drop_notice(const char *text) WRAPPER_OF(report_notice);
void skip_handlers(void (*before)(void), void (*after)(bool in_child)) WRAPPER_OF(process_on_fork);

/* A stack of one frame. */
stack_id capture(const void *caller)
{
    const frame_id frame = depot_add_frame((struct frame){.address = (uintptr_t)caller});
    return depot_add_stack(&frame, frame != 0);
}

stack_id capture_sparing(const void *caller)
{
    return capture(caller);
}

void run_on_spare(void (*work)(void *context), void *context)
{
    work(context);
}

bool take_finding(const struct finding *finding)
{
    model_judge_report(&finding->fault);
    return true;
}

void drop_notice(const char *text)
{
    (void)text;
}

/* The fork that isolates an input must leave the allocator unused. A step calls these itself. */
void skip_handlers(void (*before)(void), void (*after)(bool in_child))
{
    (void)before, (void)after;
}
