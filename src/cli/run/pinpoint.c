/* picket run --pinpoint, and the command that does the same by hand. */
#include "cli/run/pinpoint.h"

#include "cli/command.h"
#include "cli/memory.h"
#include "cli/run/rerun.h"
#include "cli/terminal.h"
#include "cli/words.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Late findings past these are shown as they come. */
#define HELD_MAX   256
#define RERUNS_MAX 8

#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=./:,@%"

static void print_quoted(FILE *out, const char *word)
{
    if (word[0] != '\0' && word[strspn(word, PLAIN)] == '\0') {
        fputs(word, out);
        return;
    }
    fputc('\'', out);
    while (*word != '\0') {
        const size_t length = printable_length(word);
        if (length == 0) {
            fprintf(out, "'$'\\x%02x''", (unsigned char)*word);
        } else if (*word == '\'') {
            fputs("'\\''", out);
        } else {
            fwrite(word, 1, length, out);
        }
        word += length != 0 ? length : 1;
    }
    fputc('\'', out);
}

/* How many words to pass over. The first run's files must not be replaced, and may be gone. */
static size_t left_out(const char *word)
{
    static const char *const with_value[] = {"--focus", "--json", "--sarif", "--gen-suppressions",
                                             "--log"};
    for (size_t i = 0; i < COUNT_OF(with_value); i++) {
        const size_t length = strlen(with_value[i]);
        if (starts_with(word, with_value[i]) && (word[length] == '\0' || word[length] == '=')) {
            return word[length] == '=' ? 1 : 2;
        }
    }
    return strcmp(word, "--pinpoint") == 0 ? 1 : 0;
}

char *pinpoint_arguments(char *const *arguments, char *const *command)
{
    char *text = NULL;
    size_t size = 0;
    FILE *memory = must_have(open_memstream(&text, &size));
    for (char *const *word = arguments; *word != NULL;) {
        const size_t skipped = word < command ? left_out(*word) : 0;
        if (skipped == 0) {
            fputc(' ', memory);
            print_quoted(memory, *word++);
        }
        word += skipped;
    }
    fclose(memory);
    return text;
}

/* An allocation stack with damaged blocks. */
struct suspect {
    uint64_t focus;
    char *stack; /* its signature */
};

struct held {
    const struct suspect *suspect;
    char *report;
};

struct search {
    struct digest *digest;
    struct same_input input;
    const char *arriving; /* the report that the digest is reading */
    struct suspect suspects[RERUNS_MAX];
    struct held held[HELD_MAX];
    size_t suspect_count, held_count;
    const struct suspect *current; /* NULL in the first run */
    bool has_found_write;
    char *notice; /* the last of this second run, or NULL */
};

/* NULL if there is no room for another. */
static const struct suspect *suspect_for(struct search *search, const struct report *report,
                                         uint64_t focus)
{
    for (size_t i = 0; i < search->suspect_count; i++) {
        if (search->suspects[i].focus == focus) {
            return &search->suspects[i];
        }
    }
    if (search->suspect_count == RERUNS_MAX) {
        return NULL;
    }
    search->suspects[search->suspect_count] =
        (struct suspect){focus, report_signature(report, SECTION_ALLOCATED)};
    return &search->suspects[search->suspect_count++];
}

static bool hold_if_late(void *context, const struct report *report)
{
    struct search *search = context;
    const uint64_t focus = report_facts(report).focus;
    const struct suspect *suspect =
        focus != 0 && search->held_count < HELD_MAX ? suspect_for(search, report, focus) : NULL;
    if (suspect != NULL) {
        search->held[search->held_count++] = (struct held){suspect, copy_string(search->arriving)};
    }
    return suspect != NULL;
}

/* All else that a second run finds has been shown by the first. */
static bool withhold_unless_guilty(void *context, const struct report *report)
{
    struct search *search = context;
    const struct facts facts = report_facts(report);
    char *stack = report_signature(report, SECTION_ALLOCATED);
    const bool is_guilty =
        facts.focus == 0 && !facts.is_leak && strcmp(stack, search->current->stack) == 0;
    free(stack);
    search->has_found_write |= is_guilty && !starts_with(facts.kind, "read ");
    return !is_guilty;
}

static enum reply take_report(void *context, char *report)
{
    struct search *search = context;
    if (search->current != NULL && starts_with(report, REPORT_NOTICE)) {
        free(search->notice);
        search->notice = copy_text(report + strlen(REPORT_NOTICE),
                                   strcspn(report + strlen(REPORT_NOTICE), "\n"));
        return REPLY_SHOWN;
    }
    char *consumed = copy_string(report);
    search->arriving = report;
    const enum reply reply = digest_report(search->digest, consumed);
    free(consumed);
    return reply;
}

static void prepare_child(void *context)
{
    const struct search *search = context;
    if (search->current != NULL) {
        rerun_make_quiet(&search->input);
    } else if (!isatty(STDIN_FILENO)) {
        same_input_attach(&search->input);
    }
}

static bool finds_guilty_line(struct search *search, struct launch *launch)
{
    struct digest *digest = search->digest;
    const struct digest before = *digest;
    digest->withholds = withhold_unless_guilty;
    search->has_found_write = false;
    const bool ran =
        launch->interruption == 0 && rerun_with(launch, "focus", search->current->focus);
    digest->withholds = NULL;
    digest->suppressed = before.suppressed;
    digest->repeats = before.repeats;
    const bool is_found = search->has_found_write && digest->findings != before.findings;
    if (ran && !is_found && search->notice != NULL) {
        complain("in a second run: %s", search->notice);
    }
    if (ran && !is_found) {
        complain("a second run did not stop at the line that did this damage:");
    }
    free(search->notice);
    search->notice = NULL;
    return is_found;
}

static void follow_up(struct search *search, struct launch *launch, const struct suspect *suspect)
{
    search->current = suspect;
    const bool is_found = finds_guilty_line(search, launch);
    for (struct held *held = search->held; held < search->held + search->held_count; held++) {
        if (held->suspect == suspect && !is_found) {
            (void)digest_report(search->digest, held->report);
        }
        if (held->suspect == suspect) {
            free(held->report);
        }
    }
    free(suspect->stack);
}

int pinpoint(struct launch *launch, struct digest *digest)
{
    struct search search = {.digest = digest};
    if (!same_input_keep(&search.input)) {
        return EXIT_TROUBLE;
    }
    launch->on_report = take_report;
    launch->in_child = prepare_child;
    launch->context = digest->context = &search;
    digest->withholds = hold_if_late;
    const int failure = launch_run(launch);
    const int wait_status = launch->wait_status;
    for (size_t i = 0; i < search.suspect_count; i++) {
        follow_up(&search, launch, &search.suspects[i]);
    }
    launch->wait_status = wait_status;
    launch->context = digest->context = NULL;
    digest->withholds = NULL;
    close(search.input.descriptor);
    return failure;
}
