/* Where a report goes: to `picket run` if that is listening, and to the log file if there is one.
 * What neither takes goes to standard error. */
#include "debug/report/report.h"

#include "debug/report/compose.h"
#include "debug/report/mailbox.h"
#include "platform/linux/own_memory.h"
#include "platform/linux/own_stack.h"
#include "platform/linux/process.h"
#include "platform/linux/report_output.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

/* With no memory to be had, a report is cut to what fits on any stack. */
#define SMALL_REPORT 1536
#define NOTICE_MAX   1024
#define SMALL_PATH   256

/* Written before the program has threads. */
static char log_pattern[PATH_MAX];
static size_t log_directory_length; /* a % in this part is not the user's */
static char collector[COLLECTOR_LENGTH + 1];

struct draft {
    struct text text, path;
    char *mapping;
    char small_text[SMALL_REPORT], small_path[SMALL_PATH];
};

static const char *collector_in_environment(void)
{
    const char *value = process_trusted_variable(COLLECTOR_VARIABLE);
    return value != NULL && strlen(value) == COLLECTOR_LENGTH ? value : NULL;
}

/* Programs clear their environment, or write their title over it. */
__attribute__((constructor(101))) static void remember_collector(void)
{
    const char *value = collector_in_environment();
    const char *path = process_trusted_variable(MAILBOX_VARIABLE);
    if (value != NULL) {
        memcpy(collector, value, sizeof collector);
    }
    if (value != NULL && path != NULL) {
        mailbox_attach(path, collector);
    }
}

void report_to_file(const char *pattern)
{
    struct text text = {log_pattern, sizeof log_pattern, 0};
    process_add_directory(&text, pattern[0] != '\0' ? pattern : "/");
    log_directory_length = text.length;
    pk_text_add(&text, pattern);
}

static bool append_to_log(struct text *path, struct bytes report)
{
    for (size_t at = 0; log_pattern[at] != '\0'; at++) {
        if (at >= log_directory_length && strncmp(&log_pattern[at], "%p", 2) == 0) {
            pk_text_decimal(path, (uintptr_t)getpid());
            at++;
        } else {
            pk_text_char(path, log_pattern[at]);
        }
    }
    return path->length + 1 < path->capacity && report_output_append(path->start, report);
}

static enum reply ask_collector(struct bytes report)
{
    const char *name = collector[0] != '\0' ? collector : collector_in_environment();
    const enum reply reply = mailbox_send(report.start, report.size);
    if (reply != REPLY_NONE || name == NULL || mailbox_is_closed()) {
        return reply;
    }
    const struct bytes password = {name + COLLECTOR_NAME_LENGTH, COLLECTOR_PASSWORD_LENGTH};
    return (enum reply)report_output_ask((struct bytes){name, COLLECTOR_NAME_LENGTH}, password,
                                         report);
}

/* `lead` is 1 if a newline lies before the report. */
static bool deliver(struct bytes report, size_t lead, struct text *path)
{
    static const char log_failed[] = REPORT_NOTICE "the log file cannot be written\n";
    const enum reply reply = ask_collector(report);
    if (reply == REPLY_SUPPRESSED) {
        return false;
    }
    const bool has_log = log_pattern[0] != '\0';
    const bool logged = has_log && append_to_log(path, report);
    if (has_log && !logged) {
        report_output_print((struct bytes){log_failed, sizeof log_failed - 1});
    }
    if (!logged && reply != REPLY_SHOWN) {
        report_output_print((struct bytes){report.start - lead, report.size + lead});
    }
    return true;
}

/* The program may have left a line unfinished on standard error, so there is a newline in front. */
static struct text *begin_draft(struct draft *draft)
{
    draft->mapping = own_memory_map(REPORT_SIZE_MAX + PATH_MAX);
    if (draft->mapping != NULL) {
        draft->text = (struct text){draft->mapping, REPORT_SIZE_MAX, 0};
        draft->path = (struct text){draft->mapping + REPORT_SIZE_MAX, PATH_MAX, 0};
    } else {
        draft->text = (struct text){draft->small_text, SMALL_REPORT, 0};
        draft->path = (struct text){draft->small_path, SMALL_PATH, 0};
    }
    pk_text_char(&draft->text, '\n');
    return &draft->text;
}

static bool send_draft(struct draft *draft, bool on_new_line)
{
    draft->text.start[draft->text.length - 1] = '\n'; /* even if it was cut */
    const bool is_shown = deliver((struct bytes){draft->text.start + 1, draft->text.length - 1},
                                  on_new_line, &draft->path);
    own_memory_unmap(draft->mapping);
    return is_shown;
}

bool report_finding(const struct finding *finding)
{
    struct draft draft;
    compose_finding(begin_draft(&draft), finding);
    return send_draft(&draft, true);
}

bool report_leak(const struct leak *leak, bool is_first)
{
    struct draft draft;
    compose_leak(begin_draft(&draft), leak);
    return send_draft(&draft, is_first);
}

struct notice {
    const char *text;
    struct origin origin;
};

static void compose_and_send(void *context)
{
    const struct notice *notice = context;
    struct draft draft;
    compose_notice(begin_draft(&draft), notice->text, notice->origin);
    (void)send_draft(&draft, notice->origin.stack != 0);
}

void report_notice_at(struct origin origin, const char *text)
{
    own_stack_run_on_spare(compose_and_send, &(struct notice){text, origin});
}

void report_notice(const char *text)
{
    report_notice_at((struct origin){0}, text);
}

void report_noticef(stack_id stack, const char *format, ...)
{
    char buffer[NOTICE_MAX];
    va_list arguments;
    va_start(arguments, format);
    pk_text_vformat(&(struct text){buffer, sizeof buffer, 0}, format, arguments);
    va_end(arguments);
    report_notice_at((struct origin){.stack = stack}, buffer);
}
