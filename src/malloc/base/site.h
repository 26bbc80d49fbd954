/* Where a call came from, in the 28 bits that a header has for it.
 *
 * In hardened mode that is the low bits of the return address, which costs nothing to note; the
 * rest is worked out if a report needs it. Otherwise it is the call's family, and the depot's id
 * of its stack and thread. The main thread has a bit instead, which saves looking the pair up.
 * Another bit marks a variant: realloc in C, and an aligned operator in C++. */
#pragma once

#include "debug/report/finding.h"
#include "debug/unwind/stack.h"
#include "malloc/base/read_only.h"
#include "malloc/base/request.h"
#include "platform/linux/process.h"

#define SITE_FAMILY_SHIFT 26
#define SITE_VARIANT      ((picket_owner)1 << 25)
#define SITE_MAIN_THREAD  ((picket_owner)1 << 24)

/* A block that is never a leak has this in place of its thread, or else the site below. */
#define EXEMPT_THREAD (MAIN_THREAD - 1)
#define SITE_EXEMPT   (SITE_VARIANT | SITE_MAIN_THREAD)

HOT picket_owner site_of_caller(const void *caller)
{
    return (picket_owner)(uintptr_t)caller & PICKET_OWNER_MAX;
}

HOT picket_owner site_of(const struct request *request)
{
    if (LIKELY(process_options()->mode == MODE_HARDENED)) {
        return site_of_caller(request->caller);
    }
    const stack_id stack = stack_capture(request->caller);
    const bool is_variant =
        request->family == FAMILY_MALLOC ? request->pointer != NULL : request->alignment != 0;
    const uint32_t thread = process_thread_id();
    return (picket_owner)request->family << SITE_FAMILY_SHIFT | (is_variant ? SITE_VARIANT : 0) |
           (thread == MAIN_THREAD ? stack | SITE_MAIN_THREAD : depot_join(stack, thread));
}

/* Its stack and thread, which are 0 in hardened mode. */
HOT struct origin site_stack(picket_owner site)
{
    struct origin origin = {.thread = MAIN_THREAD};
    if (process_options()->mode == MODE_HARDENED) {
        return (struct origin){0};
    }
    origin.stack = site & (SITE_MAIN_THREAD - 1);
    if ((site & SITE_MAIN_THREAD) == 0) {
        origin.stack = depot_split(origin.stack, &origin.thread);
    }
    return origin;
}

/* Whether a block from this site has been resized. In hardened mode any may have been. */
HOT bool site_may_have_resized(picket_owner site)
{
    return process_options()->mode == MODE_HARDENED ||
           ((site & SITE_VARIANT) != 0 && site >> SITE_FAMILY_SHIFT < FAMILY_NEW);
}

/* The same site for a block that is never a leak. It keeps its stack if that can be done. Needs the
 * busy flag. */
picket_owner site_exempted(picket_owner site);
bool site_is_exempt(picket_owner site);

/* The same site for all threads. */
picket_owner site_without_thread(picket_owner site);

/* In hardened mode this searches the loaded code. */
struct origin site_origin(picket_owner site);

/* Whether a block from one site may not be released at the other. Never in hardened mode. */
bool site_mismatch(picket_owner allocated, picket_owner freed);

/* Such as "new[]" and "delete[]". */
const char *site_allocator_name(picket_owner allocated, picket_owner freed);
const char *site_releaser_name(picket_owner allocated, picket_owner freed);
