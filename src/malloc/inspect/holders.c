/* Adding up the live blocks by site, and comparing that with the time before. */
#include "malloc/inspect/holders.h"

#include "debug/leaks/sums.h"
#include "debug/report/compose.h"
#include "debug/report/report.h"
#include "malloc/base/site.h"
#include "malloc/inspect/census.h"
#include "platform/linux/own_stack.h"

#include <unistd.h>

#define LINE_MAX_SIZE 200

static struct {
    bool is_known;
    size_t bytes;
    struct list sums; /* in the order of their sites */
} former;

static size_t former_bytes_of(picket_owner site)
{
    const struct sum *sum = former.sums.items;
    if (former.sums.count == 0) {
        return 0;
    }
    for (size_t count = former.sums.count; count > 1; count -= count / 2) {
        sum += sum[count / 2].site <= site ? count / 2 : 0;
    }
    return sum->site == site ? sum->own.bytes : 0;
}

static void add_holding(struct text *text, struct amount amount, size_t former_bytes)
{
    compose_amount(text, amount);
    if (former.is_known && amount.bytes == former_bytes) {
        pk_text_add(text, ", as last time");
    } else if (former.is_known) {
        const bool grew = amount.bytes > former_bytes;
        pk_text_format(text, ", %s by %zu since last time", grew ? "up" : "down",
                       grew ? amount.bytes - former_bytes : former_bytes - amount.bytes);
    }
}

static void report_total(struct amount total)
{
    char line[LINE_MAX_SIZE];
    struct text text = {line, sizeof line, 0};
    pk_text_format(&text, "process %zu holds ", (size_t)getpid());
    add_holding(&text, total, former.bytes);
    report_notice(line);
}

static void report_holder(size_t rank, const struct sum *sum)
{
    char line[LINE_MAX_SIZE];
    struct text text = {line, sizeof line, 0};
    pk_text_format(&text, "holder %zu: ", rank);
    add_holding(&text, sum->own, former_bytes_of(sum->site));
    report_notice_at(site_origin(sum->site), line);
}

static struct list sum_by_site(const struct reach *reach, struct amount *total)
{
    struct list sums = LIST_OF(struct sum);
    const struct reach_block *blocks = reach->blocks.items;
    for (size_t i = 0; i < reach->blocks.count; i++) {
        list_add(&sums, &(struct sum){.site = blocks[i].site, .own = {blocks[i].size, 1}});
        total->bytes += blocks[i].size;
        total->blocks++;
    }
    sums_add_up(&sums);
    sums_rank(&sums);
    return sums;
}

/* The list has had room for every block, which a server should not go on paying for. */
static void remember(const struct list *sums, size_t bytes)
{
    const struct sum *each = sums->items;
    list_release(&former.sums);
    former.sums = LIST_OF(struct sum);
    for (size_t i = 0; i < sums->count; i++) {
        list_add(&former.sums, &each[i]);
    }
    sums_add_up(&former.sums);
    former.bytes = bytes;
    former.is_known = !former.sums.incomplete;
}

static void list_and_report(void *context)
{
    const size_t *count = context;
    struct reach reach = reach_begin(0);
    struct amount total = {0};
    const char *obstacle = census_stop_and_take(&reach);
    struct list sums = sum_by_site(&reach, &total);
    reach_end(&reach);
    if (obstacle != NULL || sums.incomplete) {
        report_noticef(0, "the holders are not listed, because %s",
                       obstacle != NULL ? obstacle : OBSTACLE_MEMORY);
    } else {
        const struct sum *each = sums.items;
        report_total(total);
        for (size_t i = 0; i < sums.count && i < *count; i++) {
            report_holder(i + 1, &each[i]);
        }
        remember(&sums, total.bytes);
    }
    list_release(&sums);
}

void holders_report(size_t count)
{
    if (count != 0) {
        own_stack_run_on_spare(list_and_report, &count);
    }
}
