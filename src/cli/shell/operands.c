/* Parsing slots, sizes and offsets. */
#include "cli/shell/operands.h"

#include "cli/words.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

bool read_amount(const struct session *session, const char *what, const char *word,
                 uint64_t maximum, uint64_t *amount)
{
    const char *problem = parse_size(word, amount);
    if (problem != NULL) {
        return error_at(session->at, "%s '%s' %s", what, word, problem);
    }
    return *amount <= maximum ||
           error_at(session->at, "%s '%s' is too large: the limit is %" PRIu64, what, word,
                    maximum);
}

bool read_size(const struct session *session, const char *what, const char *word, size_t *size)
{
    uint64_t amount = 0;
    const bool valid = read_amount(session, what, word, SIZE_MAX, &amount);
    *size = (size_t)amount;
    return valid;
}

bool read_offset(const struct session *session, const char *word, int64_t *offset)
{
    const bool negative = word[0] == '-';
    uint64_t distance = 0;
    if (!read_amount(session, "offset", word + (negative || word[0] == '+'), PTRDIFF_MAX,
                     &distance)) {
        return false;
    }
    *offset = negative ? -(int64_t)distance : (int64_t)distance;
    return true;
}

static char *strip_brackets(char *word)
{
    static const char opening[] = "slot[";
    const size_t length = strlen(word);
    if (strncasecmp(word, opening, strlen(opening)) != 0 || word[length - 1] != ']') {
        return word;
    }
    word[length - 1] = '\0';
    return word + strlen(opening);
}

bool read_slot(const struct session *session, char *word, size_t *slot)
{
    const size_t count = session->demo.slot_count;
    const char *digits = strip_brackets(word);
    uint64_t number = 0;
    const char *problem = parse_number(digits, &number);
    if (problem != NULL) {
        return error_at(session->at, "slot '%s' %s", digits, problem);
    }
    if (count == 0) {
        return error_at(session->at, "unknown slot %s: nothing has been allocated yet", digits);
    }
    *slot = (size_t)number;
    return number < count ||
           error_at(session->at, "unknown slot %s: the last one is %zu", digits, count - 1);
}

bool read_pointer(const struct session *session, char *word, size_t *slot, int64_t *offset)
{
    char *sign = strpbrk(word + 1, "+-");
    *offset = 0;
    if (sign != NULL) {
        if (!read_offset(session, sign, offset)) {
            return false;
        }
        *sign = '\0';
    }
    return read_slot(session, word, slot);
}
