/* A call on the general path, from taking the latch to reporting what it found. */
#ifndef PICKET_MALLOC_JOB_H
#define PICKET_MALLOC_JOB_H

#include "malloc/cache.h"
#include "malloc/findings.h"

struct job {
    const struct request *request;
    struct cache *cache; /* NULL if the call interrupted another: see nested.h */
    picket_owner site;
    struct findings findings;
};

void job_begin(struct job *job, const struct request *request);
void job_end(struct job *job);

#endif
