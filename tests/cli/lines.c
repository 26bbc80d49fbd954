#include "cli/lines.h"
#include "capture.h"

#include <stdlib.h>

#define BYTES(text) text, sizeof(text) - 1

static const struct {
    const char *bytes;
    size_t size;
} spellings[] = {
    {BYTES("x\n\né\n")},
    {BYTES("x\r\n# note\r\n\té")},
    {BYTES("x\r \ré\r")},
    {BYTES("\xEF\xBB\xBFx\n\n\xEF\xBB\xBFé\n\n")},
    {BYTES("\xFF\xFEx\0\r\0\n\0\n\0\xE9\0")},
    {BYTES("\xFE\xFF\0x\0\n\0\n\0\xE9\0\n")},
    {BYTES("x\0\n\0\n\0\xE9\0\n")},
    {BYTES("\0x\0\n\0\n\0\xE9")},
    {BYTES("\xFF\xFE\0\0x\0\0\0\n\0\0\0\n\0\0\0\xE9\0\0\0")},
};

TEST_ROUNDS(every_way_of_saving_reads_alike, COUNT_OF(spellings))
{
    struct lines lines;
    lines_adopt(&lines, file_of(spellings[round].bytes, spellings[round].size), "file");
    ck_assert_pstr_eq(lines_next(&lines), "x");
    ck_assert_pstr_eq(lines_next(&lines), "é");
    ck_assert_uint_eq(lines.at.line, 3);
    ck_assert_ptr_null(lines_next(&lines));
    ck_assert(!lines.failed);
    lines_close(&lines);
}

/* A line's length is odd, so that reads end inside surrogate pairs and between CR and LF. */
TEST(characters_and_line_ends_may_straddle_reads)
{
    static const char line[] = "x\0\x3D\xD8\x00\xDE\r\0\n";
    const size_t count = 40000;
    const int file = file_of(BYTES("\xFF\xFE"));
    for (size_t i = 0; i < count; i++) {
        REQUIRE(pwrite(file, line, sizeof line, (off_t)(2 + i * sizeof line)) > 0);
    }
    struct lines lines;
    lines_adopt(&lines, file, "file");
    for (const char *text = NULL; (text = lines_next_verbatim(&lines)) != NULL;) {
        REQUIRE(strcmp(text, "x😀") == 0);
    }
    ck_assert_uint_eq(lines.at.line, count);
    lines_close(&lines);
}

static void expect_refusal(const void *bytes, size_t size, const char *message)
{
    struct lines lines;
    capture(stderr);
    lines_adopt(&lines, file_of(bytes, size), "a\033b");
    ck_assert_ptr_nonnull(lines_next(&lines));
    ck_assert_ptr_null(lines_next(&lines));
    ck_assert(lines.failed);
    ck_assert_ptr_nonnull(strstr(captured(stderr), message));
    lines_close(&lines);
}

TEST(what_is_not_text_is_refused_at_its_line)
{
    expect_refusal(BYTES("one\nt\0wo\n"), "a\\x1bb:2: error: a NUL byte");
    expect_refusal(BYTES("\xFF\xFEx\0\n\0\x00\xDCy\0"), ":2: error: the file starts as UTF-16");
}

TEST(the_length_limit_is_exact)
{
    static char text[2 * LINE_LENGTH_MAX + 2];
    memset(text, 'x', sizeof text);
    text[LINE_LENGTH_MAX] = '\n';
    expect_refusal(text, sizeof text, ":2: error: the line is longer than 65536 bytes");
}
