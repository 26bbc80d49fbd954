/* Where a call came from, in the 28 bits that a header has for it.
 *
 * In hardened mode that is the low bits of the return address, which costs nothing to note; the
 * rest is worked out if a report needs it. Otherwise it is a stack's id and the call's family. */
#pragma once

#include "debug/report/finding.h"
#include "debug/unwind/stack.h"
#include "malloc/base/read_only.h"
#include "malloc/base/request.h"

#define SITE_FAMILY_SHIFT 26

HOT picket_owner site_of_caller(const void *caller)
{
    return (picket_owner)(uintptr_t)caller & PICKET_OWNER_MAX;
}

HOT picket_owner site_of(const struct request *request)
{
    if (LIKELY(process_options()->mode == MODE_HARDENED)) {
        return site_of_caller(request->caller);
    }
    return (picket_owner)request->family << SITE_FAMILY_SHIFT | stack_capture(request->caller);
}

/* 0 in hardened mode. */
stack_id site_stack(picket_owner site);

/* May take the dynamic loader's lock, so no other may be held. */
struct origin site_origin(picket_owner site);

/* Whether a block from one site may not be released at the other. Never in hardened mode. */
bool site_mismatch(picket_owner allocated, picket_owner freed);

/* Such as "new[]" and "delete[]". */
const char *site_allocator_name(picket_owner site);
const char *site_releaser_name(picket_owner site);
