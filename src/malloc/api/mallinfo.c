/* glibc's functions for statistics and tuning. */
#include "malloc/init.h"
#include "malloc/large/large.h"
#include "malloc/maintenance.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>

/* Declared here, since <malloc.h> has them only in glibc, and deprecates some. */
#define MALLINFO_FIELDS                                                                            \
    arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost

struct mallinfo {
    int MALLINFO_FIELDS;
};

struct mallinfo2 {
    size_t MALLINFO_FIELDS;
};

#define M_MMAP_THRESHOLD (-3)

struct mallinfo mallinfo(void);
struct mallinfo2 mallinfo2(void);
void malloc_stats(void);
int malloc_info(int options, FILE *stream);
int mallopt(int parameter, int value);
int malloc_trim(size_t pad);

/* Blocks that are only held back count as free, as they do in glibc's fast bins. */
static struct mallinfo2 gather(void)
{
    picket_usage usage;
    (void)picket_process_stats(&usage);
    const size_t used = excess_over(usage.in_use, usage.paged_in_use);
    return (struct mallinfo2){
        .arena = usage.pool_resident,
        .smblks = usage.held_blocks,
        .hblks = usage.paged_blocks,
        .hblkhd = usage.paged_bytes,
        .uordblks = used,
        .fordblks = excess_over(usage.pool_resident, used),
    };
}

static int clamped(size_t figure)
{
    return (int)smaller(figure, INT_MAX);
}

EXPORTED struct mallinfo2 mallinfo2(void)
{
    return gather();
}

EXPORTED struct mallinfo mallinfo(void)
{
    const struct mallinfo2 wide = gather();
    return (struct mallinfo){.arena = clamped(wide.arena),
                             .smblks = clamped(wide.smblks),
                             .hblks = clamped(wide.hblks),
                             .hblkhd = clamped(wide.hblkhd),
                             .uordblks = clamped(wide.uordblks),
                             .fordblks = clamped(wide.fordblks)};
}

EXPORTED void malloc_stats(void)
{
    const struct mallinfo2 info = gather();
    fprintf(stderr, "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
            info.arena + info.hblkhd, info.uordblks + info.hblkhd);
}

EXPORTED int malloc_info(int options, FILE *stream)
{
    if (options != 0) {
        return EINVAL;
    }
    const struct mallinfo2 info = gather();
    fprintf(stream,
            "<malloc version=\"1\">\n"
            "<total type=\"rest\" count=\"%zu\" size=\"%zu\"/>\n"
            "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
            "<system type=\"current\" size=\"%zu\"/>\n"
            "</malloc>\n",
            info.smblks, info.fordblks, info.hblks, info.hblkhd, info.arena);
    return 0;
}

/* The other parameters tune parts that this allocator does not have, or would turn checks off. */
EXPORTED int mallopt(int parameter, int value)
{
    init_ensure();
    if (parameter != M_MMAP_THRESHOLD) {
        return 1;
    }
    if (value < 0 || (size_t)value > LARGE_MAX) {
        return 0;
    }
    ATOMIC_STORE(&large_threshold, larger((size_t)value, LARGE_MIN), RELAXED);
    return 1;
}

EXPORTED int malloc_trim(size_t pad)
{
    (void)pad;
    return maintenance_trim(CALLER);
}

ALSO_EXPORTED_AS(mallinfo, __libc_mallinfo);
ALSO_EXPORTED_AS(mallopt, __libc_mallopt);
