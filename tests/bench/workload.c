#include "workload.h"

#include <stdio.h>
#include <stdlib.h>

struct workload workload_load(const char *path)
{
    struct workload w = {0};
    size_t ids = 0, unused = 0, live = 0;
    FILE *file = fopen(path, "r");
    if (file == NULL || fscanf(file, "%zu %zu %zu %zu", &unused, &ids, &w.count, &unused) != 4) {
        exit(2);
    }
    w.steps = calloc(w.count, sizeof *w.steps);
    w.slots = calloc(ids, sizeof *w.slots);
    size_t *sizes = calloc(ids, sizeof *sizes);
    for (size_t i = 0; i < w.count; i++) {
        char kind = 0;
        struct step *s = &w.steps[i];
        if (fscanf(file, " %c %u", &kind, &s->slot) != 2 ||
            (kind != 'f' && fscanf(file, "%zu", &s->size) != 1))
            exit(2);
        s->kind = kind == 'a' ? STEP_ALLOCATE : kind == 'r' ? STEP_RESIZE : STEP_FREE;
        live += s->size - sizes[s->slot];
        sizes[s->slot] = s->size;
        w.peak_bytes = live > w.peak_bytes ? live : w.peak_bytes;
    }
    free(sizes);
    fclose(file);
    return w;
}

void workload_discard(struct workload *workload)
{
    free(workload->steps);
    free(workload->slots);
}
