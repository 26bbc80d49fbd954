/* Replays traces on a Picket heap and on the C library's: time, and the smallest buffer. */
#include "timing.h"
#include "workload.h"

#include <picket/picket.h>

#include <dirent.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define ROUNDS          15
#define STEPS_PER_ROUND 400000
#define BUFFER_STEP     64

/* The timed heap has this multiple of the trace's peak. */
#define ROOM 4

enum contender {
    LIBC,
    TUNED,
    PORTABLE,
    CONTENDERS
};

/* Inlined once for each allocator, so that neither pays for an indirect call. Each new block gets
 * a write, as it would in a program. */
static inline __attribute__((always_inline)) bool replay(const struct workload *workload,
                                                         picket_heap *heap, bool on_picket)
{
    for (const struct step *step = workload->steps; step < workload->steps + workload->count;
         step++) {
        void **slot = &workload->slots[step->slot];
        if (step->kind == STEP_FREE) {
            on_picket ? picket_free(heap, *slot) : free(*slot);
            continue;
        }
        if (step->alignment_bits != 0) {
            const size_t alignment = (size_t)1 << step->alignment_bits;
            *slot = on_picket ? picket_aligned_alloc(heap, alignment, step->size)
                              : aligned_alloc(alignment, step->size);
        } else if (step->kind == STEP_ALLOCATE) {
            *slot = on_picket ? picket_malloc(heap, step->size) : malloc(step->size);
        } else {
            *slot =
                on_picket ? picket_realloc(heap, *slot, step->size) : realloc(*slot, step->size);
        }
        if (step->size != 0) {
            if (*slot == NULL) {
                return false;
            }
            *(volatile char *)*slot = 1;
        }
    }
    return true;
}

static bool replay_on_libc(const struct workload *workload)
{
    return replay(workload, NULL, false);
}

static bool replay_on_picket(const struct workload *workload, picket_heap *heap)
{
    return replay(workload, heap, true);
}

static double nanoseconds_per_step(const struct workload *workload, picket_heap *heap)
{
    const size_t repeats = STEPS_PER_ROUND / workload->count + 1;
    const double start = seconds_now();
    for (size_t i = 0; i < repeats; i++) {
        if (!(heap != NULL ? replay_on_picket(workload, heap) : replay_on_libc(workload))) {
            (void)fputs("an allocation failed during a timed replay\n", stderr);
            exit(EXIT_FAILURE);
        }
    }
    return (seconds_now() - start) * 1e9 / (double)(repeats * workload->count);
}

static size_t roomy_size(const struct workload *workload)
{
    return ROOM * workload->peak_bytes + 64 * PICKET_HEAP_MIN_SIZE;
}

static void measure_time(const struct workload *workload, double times[CONTENDERS])
{
    const size_t size = roomy_size(workload);
    char *buffers = malloc(2 * size);
    picket_heap *heaps[CONTENDERS] = {NULL};
    double samples[CONTENDERS][ROUNDS];
    if (picket_heap_init(&heaps[TUNED], buffers, size, NULL) != PICKET_OK ||
        picket_heap_init(&heaps[PORTABLE], buffers + size, size,
                         &(picket_config){.portable = true}) != PICKET_OK) {
        (void)fputs("no memory for the timed heaps\n", stderr);
        exit(EXIT_FAILURE);
    }
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t who = 0; who < CONTENDERS; who++) {
            samples[who][round] = nanoseconds_per_step(workload, heaps[who]);
        }
    }
    for (size_t who = 0; who < CONTENDERS; who++) {
        times[who] = median(samples[who], ROUNDS);
    }
    free(buffers);
}

/* By bisection, in steps of BUFFER_STEP bytes, with all bookkeeping inside the buffer. */
static size_t smallest_buffer(const struct workload *workload)
{
    size_t fails = workload->peak_bytes / BUFFER_STEP;
    size_t completes = roomy_size(workload) / BUFFER_STEP;
    char *buffer = malloc(completes * BUFFER_STEP);
    while (completes - fails > 1) {
        const size_t middle = fails + (completes - fails) / 2;
        picket_heap *heap = NULL;
        if (picket_heap_init(&heap, buffer, middle * BUFFER_STEP, NULL) == PICKET_OK &&
            replay_on_picket(workload, heap)) {
            completes = middle;
        } else {
            fails = middle;
        }
    }
    free(buffer);
    return completes * BUFFER_STEP;
}

struct ratios {
    double tuned, portable, buffer;
};

/* Prints a row, and adds its logarithms to `sums`. */
static void measure(const char *path, struct ratios *sums)
{
    struct workload workload = workload_load(path);
    double times[CONTENDERS];
    measure_time(&workload, times);
    const struct ratios row = {times[TUNED] / times[LIBC], times[PORTABLE] / times[LIBC],
                               (double)smallest_buffer(&workload) / (double)workload.peak_bytes};
    printf("| %-17s | %13.1f | %5.2f | %8.2f | %22.3f |\n", basename(path), times[LIBC], row.tuned,
           row.portable, row.buffer);
    sums->tuned += log(row.tuned);
    sums->portable += log(row.portable);
    sums->buffer += log(row.buffer);
    workload_discard(&workload);
}

static int may_be_a_trace(const struct dirent *entry)
{
    return entry->d_name[0] != '.' && entry->d_type != DT_DIR &&
           strncmp(entry->d_name, "README", strlen("README")) != 0;
}

/* Measures a trace, or those in a folder. Returns how many. */
static int measure_all(const char *path, struct ratios *sums)
{
    struct dirent **entries = NULL;
    const int count = scandir(path, &entries, may_be_a_trace, alphasort);
    if (count < 0) {
        measure(path, sums);
        return 1;
    }
    for (int i = 0; i < count; i++) {
        char file[PATH_MAX];
        snprintf(file, sizeof file, "%s/%s", path, entries[i]->d_name);
        measure(file, sums);
        free(entries[i]);
    }
    free(entries);
    return count;
}

int main(int argc, char **argv)
{
    struct ratios sums = {0};
    int count = 0;
    if (argc < 2) {
        (void)fprintf(stderr, "usage: %s TRACE|FOLDER...\n", argv[0]);
        return 2;
    }
    printf("| Trace, granule %-2d | glibc ns/call | Tuned | Portable | Smallest buffer / peak |\n"
           "|---|---|---|---|---|\n",
           PICKET_GRANULE);
    for (int i = 1; i < argc; i++) {
        count += measure_all(argv[i], &sums);
    }
    if (count == 0) {
        (void)fputs("there is no trace in those folders\n", stderr);
        return 2;
    }
    printf("| %-17s | %13s | %5.2f | %8.2f | %22.3f |\n", "geometric mean", "",
           exp(sums.tuned / count), exp(sums.portable / count), exp(sums.buffer / count));
    return 0;
}
