/* The detection matrix: every mistake at every size, each in a process of its own.
 *
 *     matrix count          for any allocator, how many of each mistake it stops
 *     matrix hardened|guard fails unless Picket stops each, with the right name; guard adds reads
 *     matrix sizes          lists the sizes
 *     matrix each SIZE      makes each mistake, and lists its name, its fault and the signal it got
 *     matrix MISTAKE SIZE   makes one */
#include "child.h"
#include "mistakes.h"

/* With and without slack, on both sides of the limits of bins and pools, and of a page's end. */
static const size_t sizes[] = {1,    7,     8,      16,     24,     100,     1032,          1033,
                               4088, 50000, 131064, 131072, 262080, 1 << 20, (5 << 20) + 11};

#define SIZE_COUNT (sizeof sizes / sizeof *sizes)

static struct outcome outcome;

static int count_stopped(void)
{
    for (const struct mistake *mistake = mistakes; mistake < mistakes + mistake_count; mistake++) {
        size_t stopped = 0;
        for (size_t i = 0; i < SIZE_COUNT; i++) {
            run_in_child(mistake->make, sizes[i], &outcome);
            stopped += outcome.status != 0 && outcome.signal != SIGALRM;
        }
        printf("%s %zu %zu\n", mistake->name, stopped, SIZE_COUNT);
    }
    return 0;
}

static int check_names(bool with_reads)
{
    size_t cases = 0;
    size_t missed = 0;
    for (const struct mistake *mistake = mistakes; mistake < mistakes + mistake_count; mistake++) {
        for (size_t i = 0; i < SIZE_COUNT && (with_reads || !mistake->is_read); i++) {
            run_in_child(mistake->make, sizes[i], &outcome);
            cases++;
            if (outcome.signal != SIGABRT || !reported(&outcome, mistake->fault)) {
                printf("%s %zu: signal %d\n%s\n", mistake->name, sizes[i], outcome.signal,
                       outcome.errors);
                missed++;
            }
        }
    }
    printf("%zu of %zu cases were stopped with the right name\n", cases - missed, cases);
    return missed != 0;
}

static int list_sizes(void)
{
    for (size_t i = 0; i < SIZE_COUNT; i++) {
        printf("%zu\n", sizes[i]);
    }
    return 0;
}

static int make_each(size_t size)
{
    for (const struct mistake *mistake = mistakes; mistake < mistakes + mistake_count; mistake++) {
        run_in_child(mistake->make, size, &outcome);
        printf("%s,%s,%d\n", mistake->name, mistake->fault, outcome.signal);
    }
    return 0;
}

int main(int count, char **arguments)
{
    if (count == 2 && strcmp(arguments[1], "sizes") == 0) {
        return list_sizes();
    }
    if (count == 3 && strcmp(arguments[1], "each") == 0) {
        return make_each(strtoul(arguments[2], NULL, 0));
    }
    if (count == 2) {
        return strcmp(arguments[1], "count") == 0 ? count_stopped()
                                                  : check_names(strcmp(arguments[1], "guard") == 0);
    }
    for (size_t i = 0; count == 3 && i < mistake_count; i++) {
        if (strcmp(arguments[1], mistakes[i].name) == 0) {
            mistakes[i].make(strtoul(arguments[2], NULL, 0));
            return 0;
        }
    }
    fprintf(stderr, "usage: matrix count | hardened | guard | sizes | each SIZE | MISTAKE SIZE\n");
    return 2;
}
