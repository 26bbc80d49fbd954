/* The table of commands, and running lines through it. */
#include "cli/shell/session.h"

#include "cli/shell/operands.h"
#include "cli/shell/verbs.h"
#include "cli/words.h"
#include "core/count.h"

#include <string.h>
#include <strings.h>

#define OPERANDS_MAX 5
#define FORM_WIDTH   32

static verb verb_step, verb_continue, verb_help, verb_quit;

static const struct row {
    const char *name;
    const char *operands;
    size_t least, most;
    verb *run;
    const char *help; /* NULL for a short form */
} rows[] = {
    {"alloc", "BYTES", 1, 1, verb_alloc, "allocate a block, in the next slot"},
    {"calloc", "N SIZE", 2, 2, verb_calloc, "the same, N times SIZE bytes of zeros"},
    {"aligned", "ALIGNMENT BYTES", 2, 2, verb_aligned, "the same, at a multiple of ALIGNMENT"},
    {"realloc", "SLOT[+OFFSET] BYTES", 2, 2, verb_realloc, "resize a block"},
    {"free", "SLOT[+OFFSET]", 1, 2, verb_free, "free a block; the slot keeps its address"},
    {"size", "SLOT[+OFFSET]", 1, 2, verb_size, "ask the heap for a block's size"},
    {"retry", "", 0, 0, verb_retry, "repeat the request that just failed"},
    {"drain", "", 0, 0, verb_drain, "release the blocks in quarantine"},
    {"dump", "", 0, 0, verb_dump, "show every block and hole"},
    {"stats", "", 0, 0, verb_stats, "show the heap's figures"},
    {"verify", "", 0, 0, verb_verify, "check the whole heap"},
    {"peek", "SLOT [OFFSET [COUNT]]", 1, 3, verb_peek, "show a block's bytes, labelled"},
    {"write", "SLOT OFFSET COUNT [BYTE]", 3, 4, verb_write, "write bytes, even where none belong"},
    {"flip", "SLOT OFFSET COUNT [MASK]", 3, 4, verb_flip, "invert bits of such bytes"},
    {"log", "on|off", 1, 1, verb_log, "list the heap's ranges after each call"},
    {"policy", "[NAME]", 0, 1, verb_policy, "use first, best, worst or next fit"},
    {"region", "BYTES OFFSET", 2, 2, verb_region, "add a buffer, OFFSET from the first"},
    {"reset", "[BYTES] [NAME=VALUE]...", 0, OPERANDS_MAX, verb_reset,
     "start anew; set quarantine slots offset key poison"},
    {"step", "[N]", 0, 1, verb_step, "run the next commands of a --step script"},
    {"continue", "", 0, 0, verb_continue, "run the rest of it"},
    {"help", "[COMMAND]", 0, 1, verb_help, "show this"},
    {"quit", "", 0, 0, verb_quit, "leave; so do q, exit and Ctrl-D"},
    {"q", "", 0, 0, verb_quit, NULL},
    {"exit", "", 0, 0, verb_quit, NULL},
};

const char *session_command_name(size_t index)
{
    return index < COUNT_OF(rows) ? rows[index].name : NULL;
}

/* NULL after an error message. */
static const struct row *find_row(const struct session *session, const char *name)
{
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (strcasecmp(row->name, name) == 0) {
            return row;
        }
    }
    struct nearest nearest = nearest_to(name);
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        nearest_consider(&nearest, row->name);
    }
    if (nearest.best != NULL) {
        error_at(session->at, "unknown command '%s'; did you mean '%s'?", name, nearest.best);
    } else {
        error_at(session->at, "unknown command '%s'; 'help' lists them", name);
    }
    return NULL;
}

static bool verb_help(struct session *session, char **words)
{
    const struct row *only = words[0] != NULL ? find_row(session, words[0]) : NULL;
    if (words[0] != NULL && only == NULL) {
        return false;
    }
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (row->help != NULL && (only == NULL || only->run == row->run)) {
            print_styled(stdout, STYLE_BOLD, "%s", row->name);
            printf(" %-*s%s\n", FORM_WIDTH - (int)strlen(row->name), row->operands, row->help);
        }
    }
    if (only == NULL) {
        puts("Sizes may be written as 1500, 4k, 1MiB or 0x400. A comment starts with #.");
    }
    return true;
}

static bool verb_quit(struct session *session, char **words)
{
    (void)words;
    session->finished = true;
    return true;
}

static bool schedule(struct session *session, uint64_t count)
{
    if (session->script == NULL || session->at.file != NULL) {
        return error_at(session->at, "there is no script to step through; see --step");
    }
    session->lines_due = count;
    return true;
}

static bool verb_step(struct session *session, char **words)
{
    uint64_t count = 1;
    return (words[0] == NULL || read_amount(session, "count", words[0], UINT64_MAX, &count)) &&
           schedule(session, count);
}

static bool verb_continue(struct session *session, char **words)
{
    (void)words;
    return schedule(session, UINT64_MAX);
}

bool session_execute(struct session *session, char *line, struct location at)
{
    char *words[OPERANDS_MAX + 3];
    const size_t count = split_words(line, words, COUNT_OF(words) - 1);
    words[count] = NULL;
    session->at = at;
    if (count == 0) {
        return true;
    }
    const struct row *row = find_row(session, words[0]);
    if (row == NULL) {
        return false;
    }
    if (count - 1 < row->least || count - 1 > row->most) {
        return error_at(at, "too %s words for '%s%s%s'", count - 1 < row->least ? "few" : "many",
                        row->name, row->most != 0 ? " " : "", row->operands);
    }
    const bool done = row->run(session, words + 1);
    fflush(stdout);
    return done;
}

static void echo(char *line)
{
    for (char *tab = strchr(line, '\t'); tab != NULL; tab = strchr(tab, '\t')) {
        *tab = ' ';
    }
    print_styled(stdout, STYLE_DIM, "%s", line[0] == '#' ? "" : "heap> ");
    print_escaped(stdout, line);
    putchar('\n');
}

/* The script goes on after an error, so that one run shows them all. */
static void run_script_line(struct session *session, char *line)
{
    const struct lines *script = session->script;
    if (session->echoing) {
        echo(line);
    }
    session->lines_due -= line[0] != '#';
    if (!session_execute(session, line, script->at)) {
        session->script_went_wrong = true;
        if (script->unterminated) {
            warning_at(script->at, "the last line has no newline, so it may be cut off");
        }
    }
}

void session_advance(struct session *session)
{
    while (session->script != NULL && session->lines_due != 0 && !session->finished) {
        char *line = lines_next_verbatim(session->script);
        if (line == NULL) {
            session->script_went_wrong |= session->script->failed;
            session->script = NULL;
        } else if (*skip_blanks(line) != '\0') {
            run_script_line(session, skip_blanks(line));
        }
    }
}
