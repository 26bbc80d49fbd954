/* Makes one call of each kind, for logs of real tools. 13 succeed, and at most 6000 bytes live. */
#include <malloc.h>
#include <mcheck.h>
#include <stdint.h>
#include <stdlib.h>

/* NOLINTBEGIN(concurrency-mt-unsafe,clang-analyzer-*): the odd calls are the point */
int main(void)
{
    static volatile size_t too_much = SIZE_MAX / 4;
    void *aligned = NULL;
    mtrace();
    void *grown = malloc(100);
    void *cleared = calloc(10, 30);
    void *shrunk = realloc(NULL, 200);
    void *empty = malloc(0);
    int failures = posix_memalign(&aligned, 64, 500);
    grown = realloc(grown, 5000);
    failures += malloc(too_much) != NULL;
    failures += realloc(cleared, too_much) != NULL;
    failures += malloc_usable_size(cleared) < 300;
    failures += realloc(shrunk, 0) != NULL;
    free(NULL);
    free(empty);
    free(grown);
    free(aligned);
    free(cleared);
    free(aligned_alloc(256, 256));
    return failures;
}
/* NOLINTEND(concurrency-mt-unsafe,clang-analyzer-*) */
