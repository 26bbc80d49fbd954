/* Reading a line, with history and completion. */
#include "cli/shell/prompt.h"

#include <stdlib.h>
#include <unistd.h>

#define PROMPT "heap> "

static char *read_plain(struct prompt *prompt)
{
    fputs(PROMPT, stdout);
    fflush(stdout);
    return lines_next_verbatim(&prompt->input);
}

#ifdef HAVE_LIBEDIT

#include "cli/policy.h"
#include "cli/shell/session.h"
#include "core/count.h"

#include <editline/readline.h>
#include <locale.h>
#include <string.h>
#include <strings.h>
#include <termios.h>

static bool line_starts_with(const char *name)
{
    return strncasecmp(rl_line_buffer + strspn(rl_line_buffer, " "), name, strlen(name)) == 0;
}

/* The words that may come next, by index, and then NULL. */
static const char *candidate(size_t index)
{
    static const char *const switches[] = {"on", "off"};
    if (line_starts_with("policy ")) {
        return policy_names[index];
    }
    if (line_starts_with("log ")) {
        return index < COUNT_OF(switches) ? switches[index] : NULL;
    }
    const bool in_first_word = strchr(rl_line_buffer + strspn(rl_line_buffer, " "), ' ') == NULL;
    return in_first_word || line_starts_with("help ") ? session_command_name(index) : NULL;
}

static char *next_match(const char *typed, int matches_so_far)
{
    static size_t index;
    index = matches_so_far == 0 ? 0 : index;
    for (const char *word = candidate(index); word != NULL; word = candidate(index)) {
        index++;
        if (strncasecmp(word, typed, strlen(typed)) == 0) {
            return strdup(word);
        }
    }
    return NULL;
}

static char **complete(const char *typed, int start, int end)
{
    (void)start;
    (void)end;
    rl_attempted_completion_over = 1; /* no file names */
    return rl_completion_matches(typed, next_match);
}

static void set_up_editor(void)
{
    setlocale(LC_CTYPE, "");
    rl_attempted_completion_function = complete;
    rl_initialize();
    (void)rl_parse_and_bind("bind ^C em-kill-line");
}

/* While a line is edited Ctrl-C is a key, which drops the line and spares the heap. */
static char *edit_line(void)
{
    struct termios normal;
    if (tcgetattr(STDIN_FILENO, &normal) != 0) {
        return NULL;
    }
    struct termios editing = normal;
    editing.c_cc[VINTR] = _POSIX_VDISABLE;
    tcsetattr(STDIN_FILENO, TCSANOW, &editing);
    char *line = readline(PROMPT);
    tcsetattr(STDIN_FILENO, TCSANOW, &normal);
    return line;
}

static char *read_line(struct prompt *prompt)
{
    if (!isatty(STDIN_FILENO) || !is_capable_terminal(stdout)) {
        return read_plain(prompt);
    }
    if (rl_attempted_completion_function == NULL) {
        set_up_editor();
    }
    free(prompt->edited);
    prompt->edited = edit_line();
    if (prompt->edited != NULL && prompt->edited[0] != '\0') {
        add_history(prompt->edited);
    }
    return prompt->edited;
}

#else

static char *read_line(struct prompt *prompt)
{
    return read_plain(prompt);
}

#endif

bool prompt_open(struct prompt *prompt)
{
    prompt->edited = NULL;
    return lines_open(&prompt->input, "-");
}

void prompt_close(struct prompt *prompt)
{
    free(prompt->edited);
    lines_close(&prompt->input);
}

char *prompt_read(struct prompt *prompt)
{
    char *line = read_line(prompt);
    if (line == NULL) {
        putchar('\n');
    }
    return line;
}
