/* picket run --fail-each: one run to list the allocation stacks, then one to fail each. */
#include "cli/command.h"
#include "cli/memory.h"
#include "cli/progress.h"
#include "cli/run/failures.h"
#include "cli/run/rerun.h"
#include "cli/run/scan.h"
#include "cli/run/text_set.h"
#include "cli/words.h"
#include "debug/inject/failure.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* By default a run has hung after this many times the first one's duration, plus the grace. */
#define TIMEOUT_FACTOR     10
#define GRACE_MILLISECONDS 5000

/* A shell exits with this, plus the signal, when its last command was killed. */
#define SHELL_SIGNAL_BASE 128

enum verdict {
    VERDICT_CRASHED,
    VERDICT_HUNG,
    VERDICT_HEAP_MISTAKE,
    VERDICT_OTHER_STATUS,
    VERDICT_USUAL_STATUS,
    VERDICT_NOT_REACHED,
    VERDICT_COUNT
};

struct campaign {
    struct launch *launch;
    struct digest *digest;
    struct same_input input;
    struct progress progress;

    uint64_t *names; /* of the stacks, as they first came */
    size_t count;
    void *known; /* a text set of the same */

    int usual_status;
    char *frames; /* of the allocation that failed in this run, or NULL */
    size_t verdicts[VERDICT_COUNT];
};

/* `notice` starts with the name. Several processes may list the same stack. */
static void add_stack(struct campaign *campaign, const char *notice)
{
    char *name = copy_text(notice, strcspn(notice, ":"));
    if (text_set_add(&campaign->known, name)) {
        campaign->names =
            resize_array(campaign->names, campaign->count + 1, sizeof *campaign->names);
        campaign->names[campaign->count++] = strtoull(name, NULL, 16);
    }
    free(name);
}

/* After an injected failure these notices are dropped, since the verdict reports the crash. */
static bool tells_of_crash(const char *report)
{
    return starts_with(report, REPORT_NOTICE NOTICE_CRASH) ||
           starts_with(report, REPORT_NOTICE NOTICE_SOUND);
}

static enum reply take_report(void *context, char *report)
{
    struct campaign *campaign = context;
    const char *rest = report;
    if (take(&rest, REPORT_NOTICE FAILURE_LISTED)) {
        add_stack(campaign, rest);
    } else if (take(&rest, REPORT_NOTICE FAILURE_MADE)) {
        free(campaign->frames);
        campaign->frames = copy_string(strchrnul(rest, '\n'));
    } else if (campaign->frames == NULL || !tells_of_crash(report)) {
        progress_clear(&campaign->progress);
        return digest_report(campaign->digest, report);
    }
    return REPLY_SHOWN;
}

static void make_quiet(void *campaign)
{
    rerun_make_quiet(&((const struct campaign *)campaign)->input);
}

static bool run_with(struct campaign *campaign, const char *key, uint64_t value)
{
    free(campaign->frames);
    campaign->frames = NULL;
    return rerun_with(campaign->launch, key, value);
}

/* The signal that ended the command, or the last command of a shell script. Otherwise 0. */
static int fatal_signal(int wait_status)
{
    if (WIFSIGNALED(wait_status)) {
        return WTERMSIG(wait_status);
    }
    const int number = WEXITSTATUS(wait_status) - SHELL_SIGNAL_BASE;
    const bool is_crash = number == SIGSEGV || number == SIGABRT || number == SIGBUS ||
                          number == SIGILL || number == SIGFPE;
    return is_crash ? number : 0;
}

static size_t mistakes_so_far(const struct campaign *campaign)
{
    return campaign->digest->findings + campaign->digest->repeats;
}

static enum verdict verdict_of_run(const struct campaign *campaign, bool made_mistake)
{
    const struct launch *launch = campaign->launch;
    if (campaign->frames == NULL) {
        return VERDICT_NOT_REACHED;
    }
    if (launch->timed_out || made_mistake) {
        return made_mistake ? VERDICT_HEAP_MISTAKE : VERDICT_HUNG;
    }
    if (launch->wait_status == campaign->usual_status) {
        return VERDICT_USUAL_STATUS;
    }
    return fatal_signal(launch->wait_status) != 0 ? VERDICT_CRASHED : VERDICT_OTHER_STATUS;
}

/* In the library's own layout, so that suppressions, the log and the JSON apply to it. */
static void report_verdict(struct campaign *campaign, enum verdict verdict, uint64_t name)
{
    static const char *const kinds[] = {[VERDICT_CRASHED] = "crash",
                                        [VERDICT_HUNG] = "hang",
                                        [VERDICT_HEAP_MISTAKE] = "heap mistake"};
    const struct launch *launch = campaign->launch;
    char result[96] = "made a heap mistake, shown above";
    if (verdict == VERDICT_CRASHED) {
        const int number = fatal_signal(launch->wait_status);
        snprintf(result, sizeof result, "died of signal %d (%s)", number, strsignal(number));
    } else if (verdict == VERDICT_HUNG) {
        snprintf(result, sizeof result, "did not end within %" PRIu64 " s",
                 launch->time_limit / 1000);
    }
    char *report =
        format_string(REPORT_PREFIX "%s after a failed allocation" REPORT_PROCESS "%ld)\n"
                                    "  The command %s. Repeat it with --fail-stack 0x%" PRIx64 ".\n"
                                    "  " TITLE_ALLOCATED "%s",
                      kinds[verdict], (long)launch->process, result, name, campaign->frames);
    progress_clear(&campaign->progress);
    (void)digest_report(campaign->digest, report);
    free(report);
}

static bool try_stack(struct campaign *campaign, size_t index)
{
    const size_t mistakes = mistakes_so_far(campaign);
    progress_show(&campaign->progress, (int)(index * 100 / campaign->count),
                  "picket: failing stack %zu of %zu", index + 1, campaign->count);
    if (!run_with(campaign, "fail_stack", campaign->names[index])) {
        return false;
    }
    const enum verdict verdict = verdict_of_run(campaign, mistakes_so_far(campaign) != mistakes);
    campaign->verdicts[verdict]++;
    if (verdict <= VERDICT_HEAP_MISTAKE) {
        report_verdict(campaign, verdict, campaign->names[index]);
    }
    return true;
}

static void print_tally(struct campaign *campaign, size_t tried)
{
    static const char *const words[VERDICT_COUNT] = {"crashed",
                                                     "hung",
                                                     "made a heap mistake",
                                                     "ended with another status",
                                                     "ended as usual",
                                                     "never came to that stack"};
    progress_clear(&campaign->progress);
    fprintf(stderr, "picket: tried %zu of %zu allocation stack%s", tried, campaign->count,
            plural(campaign->count));
    const char *joint = ":";
    for (size_t verdict = 0; verdict < VERDICT_COUNT; verdict++) {
        if (campaign->verdicts[verdict] != 0) {
            fprintf(stderr, "%s %zu %s", joint, campaign->verdicts[verdict], words[verdict]);
            joint = ",";
        }
    }
    fputc('\n', stderr);
}

/* Whether the other runs can be compared with the first. */
static bool is_usable_baseline(const struct campaign *campaign)
{
    const struct launch *launch = campaign->launch;
    if (launch->timed_out || WIFSIGNALED(launch->wait_status)) {
        return complain("the command %s even when no allocation fails; run it without --fail-each",
                        launch->timed_out ? "runs out of time" : "crashes");
    }
    if (WEXITSTATUS(launch->wait_status) != 0) {
        complain("the command exits with status %d even when no allocation fails",
                 WEXITSTATUS(launch->wait_status));
    }
    return true;
}

static bool run_campaign(struct campaign *campaign, uint64_t timeout)
{
    struct launch *launch = campaign->launch;
    const uint64_t start = milliseconds_now();
    launch->time_limit = timeout != 0 ? timeout * 1000 : UINT32_MAX;
    if (!run_with(campaign, "fail_list", 1)) {
        return false;
    }
    if (campaign->digest->findings != 0) {
        complain("that happens even when no allocation fails; fix or suppress it first");
        return true;
    }
    if (!is_usable_baseline(campaign)) {
        return false;
    }
    campaign->usual_status = launch->wait_status;
    if (timeout == 0) {
        launch->time_limit = TIMEOUT_FACTOR * (milliseconds_now() - start) + GRACE_MILLISECONDS;
    }
    size_t tried = 0;
    while (tried < campaign->count && try_stack(campaign, tried)) {
        tried++;
    }
    print_tally(campaign, tried);
    launch->wait_status = campaign->usual_status;
    return tried == campaign->count;
}

int fail_each(struct launch *launch, struct digest *digest, const struct failure_settings *settings)
{
    struct campaign campaign = {.launch = launch, .digest = digest};
    if (!same_input_keep(&campaign.input)) {
        return EXIT_TROUBLE;
    }
    campaign.progress = progress_begin();
    launch->on_report = take_report;
    launch->in_child = make_quiet;
    launch->context = &campaign;
    const bool done = run_campaign(&campaign, settings->timeout);
    launch->context = NULL;
    close(campaign.input.descriptor);
    text_set_free(campaign.known);
    free(campaign.names);
    free(campaign.frames);
    if (launch->interruption != 0) {
        launch->wait_status = W_EXITCODE(0, launch->interruption);
        return 0;
    }
    return done || launch->failure != 0 ? launch->failure : EXIT_TROUBLE;
}
