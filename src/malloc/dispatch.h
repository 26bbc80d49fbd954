/* Sends a request to the part that serves its size: a bin, the medium cache, an arena or large/. It
 * also keeps the thread's counts. The caller holds the busy flag; faults go to the current
 * findings. */
#pragma once

#include "malloc/thread/registry.h"

struct call_context {
    const struct request *request;
    struct thread_data *thread;
    picket_owner site;
};

/* The block of a pointer that has been validated. */
struct owned_block {
    struct pool *pool; /* NULL if it is large */
    struct block pooled;
    size_t size;
    picket_owner site; /* that allocated it */
};

/* False after a finding. */
bool dispatch_validate(const void *pointer, struct owned_block *owned);

/* NULL, with nothing changed, if memory is short. */
void *dispatch_allocate(const struct call_context *call);
void *dispatch_resize(const struct call_context *call, struct owned_block *owned);

void dispatch_release(const struct call_context *call, struct owned_block *owned);
