/* The table of options, and their parser. */
#include "malloc/base/options.h"

#include "core/host.h"

#include <string.h>

#define FIELD(name) offsetof(struct options, name)

/* The most of a bad setting that a complaint repeats. */
#define QUOTE_MAX 60

enum kind {
    CHOICE, /* stores the position of the word in `form` */
    SWITCH,
    NUMBER,
    PATH
};

static const struct option {
    const char *key, *form, *meaning;
    enum kind kind;
    size_t field;
    size_t initial, least, most;
} table[] = {
    {"mode", "hardened|debug|guard|exact", "how hard to look", CHOICE, FIELD(mode), 0, 0, 0},
    {"on_fault", "abort|continue", "what to do after a report", CHOICE, FIELD(keep_going), 0, 0, 0},
    {"log", "PATH", "append reports to this file; %p is the process id", PATH, FIELD(log), 0, 0, 0},
    {"quarantine", "SIZE", "freed bytes that each thread holds back (hardened: 256k; otherwise 8M)",
     NUMBER, FIELD(quarantine), QUARANTINE_BY_MODE, 0, SIZE_MAX / 2},
    {"poison_limit", "SIZE", "poison and check only this much of each end of a freed block", NUMBER,
     FIELD(poison_limit), 0, 0, PICKET_POISON_LIMIT_MAX},
    {"verify_every", "N", "verify the whole heap every N calls", NUMBER, FIELD(verify_every), 0, 0,
     SIZE_MAX / 2},
    {"stats", "0|1", "print statistics at exit", SWITCH, FIELD(stats), 0, 0, 1},
    {"leaks", "0|1", "at exit, report blocks that nothing points to", SWITCH, FIELD(leaks), 0, 0,
     1},
    {"holders", "N", "at exit, list the N stacks that hold the most memory", NUMBER, FIELD(holders),
     0, 0, INT32_MAX},
    {"report_on", "N", "at the signal of this number, check the heap, list its holders and go on",
     NUMBER, FIELD(report_on), 0, 0, 64},
    {"key", "N", "fix the key of canaries and sampling, for repeatable runs", NUMBER, FIELD(key), 0,
     1, UINT32_MAX},
    {"large", "SIZE", "from this size a block has its own mapping (128k)", NUMBER, FIELD(large),
     128 * KIB, LARGE_MIN, LARGE_MAX},
    {"release_delay", "MILLISECONDS", "how long free pages are kept (1000)", NUMBER,
     FIELD(release_delay), 1000, 0, INT32_MAX},
    {"guard", "back|front", "which end of a block touches its guard", CHOICE, FIELD(guard_front), 0,
     0, 0},
    {"sample", "N", "guard one block in N", NUMBER, FIELD(sample), 0, 0, INT32_MAX},
    {"guard_memory", "SIZE", "the most memory for small guarded blocks (512M)", NUMBER,
     FIELD(guard_memory), 512 * MIB, 0, SIZE_MAX / 2},
    {"guard_method", "auto|mprotect|markers", "how guards are made; markers need Linux 6.13",
     CHOICE, FIELD(guard_method), 0, 0, 0},
    {"budget_guards", "0|1", "guard the blocks of cold stacks, and sample hot ones", SWITCH,
     FIELD(budget_guards), 0, 0, 1},
    {"focus", "NAME", "guard every block of this stack exactly, as a report advised", NUMBER,
     FIELD(focus), 0, 0, SIZE_MAX},
    {"libc_checks", "0|1", "with libpicket-intercept.so, check libc's calls (1)", SWITCH,
     FIELD(libc_checks), 1, 0, 1},
    {"handle_segv", "0|1", "take SIGSEGV, to report the touch of a guard (1)", SWITCH,
     FIELD(handle_segv), 1, 0, 1},
    {"fail_nth", "N", "make the Nth allocation fail", NUMBER, FIELD(fail.nth), 0, 0, SIZE_MAX},
    {"fail_per_million", "N", "make N allocations in a million fail, by chance", NUMBER,
     FIELD(fail.per_million), 0, 0, FAILURE_RATE_SCALE},
    {"fail_seed", "N", "the seed of that chance", NUMBER, FIELD(fail.seed), 0, 0, SIZE_MAX},
    {"fail_stack", "NAME", "make the first allocation from this stack fail", NUMBER,
     FIELD(fail.stack), 0, 0, SIZE_MAX},
    {"fail_list", "0|1", "print each allocation stack, with its name", SWITCH, FIELD(fail.list), 0,
     0, 1},
    {"record", "PATH", "write each process's calls as a trace, to PATH.PID", PATH, FIELD(record), 0,
     0, 0},
    {"record_only", "PID", "record only this process", NUMBER, FIELD(record_only), 0, 0, INT32_MAX},
    {"help", "0|1", "print this list", SWITCH, FIELD(help), 0, 0, 1},
};

/* Part of a string, with no terminator of its own. */
struct piece {
    const char *start, *end;
};

static size_t length_of(struct piece piece)
{
    return (size_t)(piece.end - piece.start);
}

/* Not tolower: this runs before libc has set up its locale. */
static int folded(char character)
{
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

static bool is_space(char character)
{
    return character == ' ' || (character >= '\t' && character <= '\r');
}

static struct piece trimmed(struct piece piece)
{
    while (piece.start != piece.end && is_space(piece.start[0])) {
        piece.start++;
    }
    while (piece.start != piece.end && is_space(piece.end[-1])) {
        piece.end--;
    }
    return piece;
}

/* Finds `piece` among words that are separated by bars. */
static bool find_word(struct piece piece, const char *words, size_t *position)
{
    for (size_t index = 0;; index++) {
        const size_t length = strcspn(words, "|");
        size_t same = 0;
        while (same < length && same < length_of(piece) &&
               folded(piece.start[same]) == words[same]) {
            same++;
        }
        if (same == length && same == length_of(piece)) {
            *position = index;
            return true;
        }
        if (words[length] == '\0') {
            return false;
        }
        words += length + 1;
    }
}

static size_t digit_value(char character)
{
    const int lower = folded(character);
    if (lower >= '0' && lower <= '9') {
        return (size_t)(lower - '0');
    }
    return lower >= 'a' && lower <= 'f' ? (size_t)(lower - 'a') + 10 : SIZE_MAX;
}

/* Decimal or hexadecimal, with an optional unit: 4096, 4k, 1MiB, 0x400. */
static bool read_number(struct piece piece, size_t *number)
{
    const bool hex = length_of(piece) > 2 && piece.start[0] == '0' && folded(piece.start[1]) == 'x';
    const size_t base = hex ? 16 : 10;
    const char *first = piece.start + (hex ? 2 : 0);
    *number = 0;
    for (piece.start = first; piece.start != piece.end && digit_value(*piece.start) < base;
         piece.start++) {
        if (__builtin_mul_overflow(*number, base, number) ||
            __builtin_add_overflow(*number, digit_value(*piece.start), number)) {
            return false;
        }
    }
    size_t unit = 0; /* three spellings of each */
    return piece.start != first &&
           find_word(trimmed(piece), "|b|bytes|k|kb|kib|m|mb|mib|g|gb|gib", &unit) &&
           !__builtin_mul_overflow(*number, (size_t)1 << (unit / 3 * 10), number);
}

static bool is_escaped_colon(const char *next, const char *end)
{
    return next[0] == '\\' && next + 1 != end && next[1] == ':';
}

static bool read_path(struct piece piece, char *path)
{
    if (length_of(piece) == 0 || length_of(piece) >= OPTION_PATH_MAX) {
        return false;
    }
    for (const char *next = piece.start; next != piece.end; next++) {
        if (!is_escaped_colon(next, piece.end)) {
            *path++ = *next;
        }
    }
    *path = '\0';
    return true;
}

/* The value of KEY%=, in which %XX is the byte with that code. */
static bool read_encoded_path(struct piece piece, char *path)
{
    char decoded[OPTION_PATH_MAX];
    size_t length = 0;
    for (; length_of(piece) != 0 && length + 1 < sizeof decoded; piece.start++) {
        size_t byte = (unsigned char)piece.start[0];
        if (byte == '%') {
            if (length_of(piece) < 3 ||
                (digit_value(piece.start[1]) | digit_value(piece.start[2])) > 15) {
                return false;
            }
            byte = 16 * digit_value(piece.start[1]) + digit_value(piece.start[2]);
            piece.start += 2;
        }
        decoded[length++] = (char)byte;
    }
    if (length == 0 || length_of(piece) != 0 || memchr(decoded, '\0', length) != NULL) {
        return false;
    }
    memcpy(path, decoded, length);
    path[length] = '\0';
    return true;
}

static void store(struct options *options, const struct option *option, size_t number)
{
    memcpy((char *)options + option->field, &number, sizeof number);
}

static bool read_value(struct options *options, const struct option *option, struct piece value)
{
    size_t number = 0;
    bool good = false;
    switch (option->kind) {
    case PATH:
        return read_path(value, (char *)options + option->field);
    case CHOICE:
        good = find_word(value, option->form, &number);
        break;
    case SWITCH: /* a key alone turns it on */
        good = find_word(value, "0|1|no|yes|off|on|false|true|none|", &number);
        number %= 2;
        break;
    case NUMBER:
        good = read_number(value, &number) && number >= option->least && number <= option->most;
        break;
    }
    if (good) {
        store(options, option, number);
    }
    return good;
}

static void add_quoted(struct text *line, struct piece piece)
{
    pk_text_char(line, '\'');
    for (size_t i = 0; i < length_of(piece) && i < QUOTE_MAX; i++) {
        pk_text_add(line, is_space(piece.start[i]) ? " " : (const char[]){piece.start[i], '\0'});
    }
    pk_text_add(line, length_of(piece) > QUOTE_MAX ? "...'" : "'");
}

static void add_expectation(struct text *line, const struct option *option)
{
    if (option->kind == NUMBER) {
        pk_text_format(line, "%s takes a number from %zu to %zu", option->key, option->least,
                       option->most);
    } else {
        pk_text_format(line, "%s takes %s", option->key,
                       option->kind == PATH ? "a path of 1 to 4095 bytes" : option->form);
    }
}

static const struct option *find_option(struct piece key)
{
    size_t position = 0;
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (find_word(key, table[i].key, &position)) {
            return &table[i];
        }
    }
    return NULL;
}

/* Only a path has the form KEY%=. */
static const struct option *find_encoded_option(struct piece key)
{
    const bool is_marked = length_of(key) != 0 && key.end[-1] == '%';
    const struct option *option =
        is_marked ? find_option((struct piece){key.start, key.end - 1}) : NULL;
    return option != NULL && option->kind == PATH ? option : NULL;
}

static void apply_setting(struct options *options, struct piece setting, options_printer *complain)
{
    const char *equals = memchr(setting.start, '=', length_of(setting));
    const struct piece key = {setting.start, equals != NULL ? equals : setting.end};
    const struct piece value = {equals != NULL ? equals + 1 : setting.end, setting.end};
    const struct option *option = find_option(trimmed(key));
    const struct option *encoded = find_encoded_option(trimmed(key));
    if ((option != NULL && read_value(options, option, trimmed(value))) ||
        (encoded != NULL && read_encoded_path(trimmed(value), (char *)options + encoded->field))) {
        return;
    }
    char buffer[256];
    struct text line = {buffer, sizeof buffer, 0};
    pk_text_add(&line, "PICKET_OPTIONS: ignoring ");
    add_quoted(&line, setting);
    pk_text_add(&line, ": ");
    if (option != NULL) {
        add_expectation(&line, option);
    } else if (encoded != NULL) {
        add_expectation(&line, encoded);
        pk_text_add(&line, ", in which % starts a code from %01 to %FF");
    } else {
        pk_text_add(&line, "unknown key; PICKET_OPTIONS=help lists them");
    }
    complain(buffer);
}

static void set_defaults(struct options *options)
{
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (table[i].kind == PATH) {
            ((char *)options)[table[i].field] = '\0';
        } else {
            store(options, &table[i], table[i].initial);
        }
    }
}

void options_parse(struct options *options, const char *text, options_printer *complain)
{
    set_defaults(options);
    options_apply(options, text, complain);
}

void options_apply(struct options *options, const char *text, options_printer *complain)
{
    const char *end = text + strnlen(text, OPTIONS_LENGTH_MAX + 1);
    if ((size_t)(end - text) > OPTIONS_LENGTH_MAX) {
        complain("PICKET_OPTIONS: ignoring all of it: it is longer than 16 KiB");
        return;
    }
    while (text != end) {
        struct piece setting = {text, text};
        while (setting.end != end && *setting.end != ':') {
            setting.end += is_escaped_colon(setting.end, end) ? 2 : 1;
        }
        text = setting.end != end ? setting.end + 1 : end;
        if (length_of(trimmed(setting)) != 0) {
            apply_setting(options, trimmed(setting), complain);
        }
    }
}

void options_explain(options_printer *say)
{
    char buffer[COUNT_OF(table) * 128];
    struct text text = {buffer, sizeof buffer, 0};
    pk_text_add(&text, "PICKET_OPTIONS=key=value:key=value, where \\: is a colon in a path");
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        const size_t column = text.length + 38;
        pk_text_format(&text, "\n  %s=%s", table[i].key, table[i].form);
        for (size_t filled = text.length; filled < column; filled++) {
            pk_text_char(&text, ' ');
        }
        pk_text_add(&text, table[i].meaning);
    }
    say(buffer);
}
