/* Whether a call, or verifying a byte, costs more in a heap ten times as large. It measures a core
 * heap beside whatever malloc is loaded, since every allocator then misses the CPU's caches more.
 */
#include "timing.h"

#include <picket/malloc.h>
#include <picket/picket.h>

#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define ROUNDS       9
#define CALLS        400000
#define USUAL_BLOCKS ((size_t)200000)
#define SIZE_LIMIT   256

#pragma weak picket_process_verify

struct subject {
    picket_heap *heap; /* NULL for malloc */
    char **blocks;
    size_t count;
    uint64_t random;
};

/* In nanoseconds. */
struct times {
    double per_call, per_verified_byte;
};

static void require(bool holds, const char *what)
{
    if (!holds) {
        (void)fprintf(stderr, "bench-scale: cannot %s\n", what);
        exit(EXIT_FAILURE);
    }
}

static void *map(size_t size)
{
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(start != MAP_FAILED, "map memory");
    return start;
}

static size_t random_below(struct subject *subject, size_t limit)
{
    subject->random = subject->random * UINT64_C(6364136223846793005) + 1;
    return (size_t)((subject->random >> 32) * limit >> 32);
}

static void replace(struct subject *subject, size_t index)
{
    char **block = &subject->blocks[index];
    const size_t size = 1 + random_below(subject, SIZE_LIMIT);
    subject->heap != NULL ? picket_free(subject->heap, *block) : free(*block);
    *block = subject->heap != NULL ? picket_malloc(subject->heap, size) : malloc(size);
    **block = 1;
}

static void churn(struct subject *subject, size_t calls)
{
    for (size_t i = 0; i < calls / 2; i++) {
        replace(subject, random_below(subject, subject->count));
    }
}

static struct subject populate(bool on_core, size_t count)
{
    struct subject subject = {.blocks = map(count * sizeof(char *)), .count = count};
    const size_t size = count * SIZE_LIMIT;
    require(!on_core || picket_heap_init(&subject.heap, map(size), size, NULL) == PICKET_OK,
            "make a heap");
    for (size_t i = 0; i < count; i++) {
        replace(&subject, i);
    }
    churn(&subject, 2 * count);
    return subject;
}

static struct times time_round(struct subject *subject)
{
    const double start = seconds_now();
    churn(subject, CALLS);
    const double middle = seconds_now();
    require(subject->heap != NULL ? picket_heap_verify(subject->heap, NULL)
                                  : picket_process_verify == NULL || picket_process_verify(NULL),
            "verify the heap");
    const double live_bytes = (double)subject->count * SIZE_LIMIT / 2;
    return (struct times){(middle - start) * 1e9 / CALLS,
                          (seconds_now() - middle) * 1e9 / live_bytes};
}

/* A process has one malloc, so each heap gets a process, which runs a round whenever it is asked.
 */
static int start_subject(bool on_core, size_t count)
{
    int ends[2];
    require(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0, "make a socket pair");
    const pid_t child = fork();
    require(child >= 0, "fork");
    close(ends[child == 0 ? 0 : 1]);
    if (child != 0) {
        return ends[0];
    }
    struct subject subject = populate(on_core, count);
    for (char turn = 0; read(ends[1], &turn, 1) == 1;) {
        const struct times times = time_round(&subject);
        require(write(ends[1], &times, sizeof times) == sizeof times, "answer");
    }
    _exit(0);
}

static struct times ask(int subject)
{
    struct times times = {0};
    require(write(subject, "", 1) == 1 && read(subject, &times, sizeof times) == sizeof times,
            "get an answer");
    return times;
}

static void compare_sizes(const char *name, bool on_core)
{
    const int usual = start_subject(on_core, USUAL_BLOCKS);
    const int tenfold = start_subject(on_core, 10 * USUAL_BLOCKS);
    double call[ROUNDS];
    double verify[ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        const struct times large = ask(tenfold);
        const struct times small = ask(usual);
        call[round] = large.per_call / small.per_call;
        verify[round] = large.per_verified_byte / small.per_verified_byte;
    }
    close(usual);
    close(tenfold);
    printf("%s, 2,000,000 live blocks over 200,000: a call %.2f", name, median(call, ROUNDS));
    if (on_core || picket_process_verify != NULL) {
        printf(", a verified byte %.2f", median(verify, ROUNDS));
    }
    printf("\n");
    (void)fflush(stdout);
}

int main(void)
{
    if (picket_process_verify != NULL) {
        compare_sizes("Picket's malloc", false);
    } else {
        compare_sizes("The C library's malloc", false);
        compare_sizes("A core heap", true);
    }
    return 0;
}
