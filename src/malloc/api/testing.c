/* The functions of <picket/testing.h>. That is not included, since it would change the mode. */
#include "debug/report/format.h"
#include "debug/report/report.h"
#include "malloc/init.h"
#include "malloc/inspect/census.h"
#include "malloc/inspect/leaks.h"
#include "malloc/inspect/verify.h"
#include "malloc/thread/overrides.h"
#include "malloc/thread/thread.h"

EXPORTED void picket_test_begin(void);
EXPORTED bool picket_test_end(void);
EXPORTED void picket_test_fail_nth(size_t nth);
EXPORTED bool picket_test_stop_failing(void);

#define NOT_BEGUN "picket_test_begin was not called"

/* Odd, so that no padding lies between them and the return address. */
#define WIPED_WORDS 33

static struct reach blocks_before;
static const char *obstacle = NOT_BEGUN;

void picket_test_begin(void)
{
    init_ensure();
    (void)picket_test_stop_failing();
    reach_end(&blocks_before);
    blocks_before = reach_begin(0);
    obstacle = census_stop_and_take(&blocks_before);
}

/* Apart, so that the frame which the search reads has no gaps with the test's stale pointers. */
static APART bool verify_and_close(bool is_clean)
{
    const enum verify_result result = verify_or_say_why_not("the end of a test", false);
    if (obstacle != NULL) {
        report_noticef(0, NOTICE_NO_SEARCH "%s", obstacle);
    }
    obstacle = NOT_BEGUN;
    reach_end(&blocks_before);
    return is_clean && (result == VERIFY_SOUND || result == VERIFY_SUPPRESSED);
}

static APART bool search_and_close(void)
{
    init_ensure();
    (void)picket_test_stop_failing();
    return verify_and_close(obstacle == NULL &&
                            leaks_report(LEAKS_ON_DEMAND, &blocks_before) == LEAKS_NONE);
}

/* Our next frames lie where the test's did, and their gaps would show its stale pointers. */
static APART void wipe_below(void)
{
    volatile uintptr_t dead[WIPED_WORDS];
    for (size_t i = 0; i < COUNT_OF(dead); i++) {
        dead[i] = 0;
    }
    __asm__ volatile("" : : "r"(dead)); /* or clang would scatter them, with gaps between */
}

static APART bool wipe_and_search(void)
{
    wipe_below();
    return search_and_close();
}

/* This needs no frame. clang pads one by pushing rax, which holds the test's last result. */
bool picket_test_end(void)
{
#ifdef __x86_64__
    __asm__ volatile("" : : "a"((uintptr_t)0));
#endif
    return wipe_and_search();
}

void picket_test_fail_nth(size_t nth)
{
    overrides.until_failure = nth;
    overrides.has_failed = false;
    thread_choose_path();
}

bool picket_test_stop_failing(void)
{
    const bool has_failed = overrides.has_failed;
    picket_test_fail_nth(0);
    return has_failed;
}
