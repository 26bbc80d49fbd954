/* What start-up makes of the options, and the hooks that it installs. */
#include "fixture.h"

#include "malloc/base/private.h"
#include "malloc/init.h"
#include "platform/linux/process.h"
#include "platform/linux/unloaded.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static size_t intercept_starts;
static bool intercept_checks_libc;

void picket_intercept_start(bool checks_libc)
{
    intercept_starts++;
    intercept_checks_libc = checks_libc;
}

TEST(the_interceptor_is_started_and_has_the_signals)
{
    ck_assert(intercept_starts == 1 && intercept_checks_libc && read_only.is_intercepted);
}

TEST(the_loaders_calls_can_be_told_from_the_programs)
{
    ck_assert(unloaded_loader_code.size != 0 && !unloaded_caller_is_loader(CALLER));
}

TEST(the_options_are_read_once)
{
    start_with("large=8k");
    REQUIRE(setenv("PICKET_OPTIONS", "large=1M", 1) == 0);
    init_once();
    (void)allocate(8 * KIB);
    ck_assert(usage_now().paged_blocks == 1 && reported.notices == 0);
}

TEST(help_is_printed_and_a_bad_setting_is_named)
{
    start_with("help");
    ck_assert_ptr_nonnull(strstr(reported.last_notice, "PICKET_OPTIONS=key=value"));
    start_with("colour");
    ck_assert_ptr_nonnull(strstr(reported.last_notice, "ignoring 'colour'"));
}

static size_t poison_limit_with(const char *options)
{
    start_with(options);
    return process_options()->poison_limit;
}

TEST(the_poison_limit_gives_way_to_leaks_in_hardened_mode)
{
    ck_assert_uint_eq(poison_limit_with("poison_limit=64:leaks"), 0);
    ck_assert_uint_eq(poison_limit_with("poison_limit=64:leaks:mode=debug"), 64);
    ck_assert_uint_eq(poison_limit_with("poison_limit=64"), 64);
}

static uint32_t secret_with(const char *options)
{
    start_with(options);
    return process_key()->key.secret;
}

TEST(the_key_is_random_unless_it_is_given)
{
    const uint32_t given = secret_with("key=7");
    const uint32_t drawn = secret_with("");
    ck_assert(secret_with("key=7") == given && secret_with("key=8") != given);
    ck_assert(secret_with("") != drawn || secret_with("") != drawn);
}

TEST(the_fast_path_is_closed_by_each_option_that_it_cannot_serve)
{
    static const char *const closing[] = {"mode=debug",    "quarantine=256k", "verify_every=9",
                                          "budget_guards", "focus=1",         "fail_nth=99"};
    for (size_t i = 0; i < COUNT_OF(closing); i++) {
        start_with(closing[i]);
        ck_assert_msg(!read_only.fast_path_is_open, "%s", closing[i]);
    }
    start_with("leaks:sample=9:poison_limit=64");
    ck_assert_int_eq(read_only.fast_path_is_open, host_can_run_tuned_code(process_key()));
}

TEST(failures_and_guards_begin_with_the_first_call)
{
    start_with("mode=guard:fail_nth=2");
    ck_assert(allocate(10) != NULL && allocate(10) == NULL);
    ck_assert_uint_eq(usage_now().paged_blocks, 1);
}

size_t learned_limit(void) ORIGINAL(system_address_limit);

TEST(a_limit_from_before_the_start_is_known)
{
    const size_t limit = smaller(learned_limit(), MIB * MIB) - PAGE;
    REQUIRE(setrlimit(RLIMIT_DATA, &(struct rlimit){limit, limit}) == 0);
    start_with("");
    ck_assert_uint_eq(learned_limit(), limit);
}

/* The kernel's refusal stands for a crash. It writes a zero. */
static bool can_write(const void *address)
{
    const int zeros = open("/dev/zero", O_RDONLY);
    const bool has_written = read(zeros, (void *)address, 1) == 1;
    close(zeros);
    return has_written;
}

TEST(the_settings_are_read_only_and_their_neighbours_are_not)
{
    ck_assert(!can_write(&read_only.key) && !can_write(read_only.after - 1));
    ck_assert(can_write(read_only.before) && can_write(read_only.after + PAGE_SIZE_MAX - 1));
}

/* ---- Files ---- */

static char folder[] = "/tmp/picket-start-XXXXXX";

static void enter_new_folder(void)
{
    REQUIRE(mkdtemp(folder) != NULL && chdir(folder) == 0);
}

/* Returns its size, and removes it and the folder. */
static size_t take_file(const char *name, char *text, size_t capacity)
{
    const int file = open(name, O_RDONLY);
    const ssize_t size = read(file, text, capacity - 1);
    (void)unlink(name);
    REQUIRE(rmdir(folder) == 0 && size >= 0);
    text[size] = '\0';
    return (size_t)size;
}

/* The child ends by exit. */
static pid_t run_in_child_with(const char *options)
{
    int status = 0;
    const pid_t child = fork();
    if (child == 0) {
        start_with(options);
        release(allocate(999));
        release(allocate(998)); /* which the fast path could serve */
        exit(process_is_vfork_child());
    }
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
    return child;
}

TEST(the_statistics_go_to_the_log_at_exit)
{
    char text[1024];
    enter_new_folder();
    (void)run_in_child_with("log=log");
    (void)run_in_child_with("log=log:stats");
    (void)take_file("log", text, sizeof text);
    ck_assert_ptr_eq(strstr(text, "picket: note: statistics"), text);
    ck_assert_ptr_null(strstr(text + 1, "picket:"));
}

TEST(a_trace_has_every_call_and_is_finished_at_exit)
{
    char name[32];
    char text[1024];
    enter_new_folder();
    snprintf(name, sizeof name, "trace.%d", run_in_child_with("record=trace"));
    ck_assert_uint_lt(take_file(name, text, sizeof text), sizeof text - 1);
    ck_assert_ptr_nonnull(strstr(text, " 998\n"));
}

TEST(a_trace_that_cannot_begin_leaves_calls_unrecorded)
{
    refuse(MAP, 0, 1);
    start_with("record=/dev/null/trace");
    ck_assert(!read_only.records && strstr(reported.last_notice, "nothing is recorded") != NULL);
}

/* ---- Hooks ---- */

static void *write_after_free(void *unused)
{
    char *block = allocate(5000);
    release(block);
    block[0] = 0;
    return unused;
}

TEST(damage_in_the_cache_of_a_thread_is_reported_as_it_ends)
{
    start_with("on_fault=continue:quarantine=0");
    run_in_thread(write_after_free, NULL);
    ck_assert_int_eq(only_finding(PICKET_FAULT_WRITE_AFTER_FREE)->fault.operation, PICKET_OP_DRAIN);
}
