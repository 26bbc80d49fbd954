/* Which calls a trace has. */
#include "fixture.h"

#include "debug/trace/recorder.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char path[] = "/tmp/picket-trace-XXXXXX";

static void start_recording(void)
{
    char options[64];
    close(mkstemp(path));
    snprintf(options, sizeof options, "record=%s", path);
    start_with(options);
}

/* Its calls, without their addresses. */
static const char *recorded(void)
{
    static char text[256];
    char line[256];
    recorder_finish();
    snprintf(line, sizeof line, "%s.%d", path, (int)getpid());
    FILE *file = fopen(line, "r");
    REQUIRE(file != NULL && unlink(line) == 0 && unlink(path) == 0);
    REQUIRE(fgets(text, sizeof text, file) != NULL);
    *text = '\0';
    while (fgets(line, sizeof line, file) != NULL) {
        char *rest = line;
        (void)strtoull(line + 1, &rest, 16);
        if (*line != '#') {
            snprintf(strchr(text, '\0'), sizeof text - strlen(text), "%c%s", *line, rest);
        }
    }
    fclose(file);
    return text;
}

TEST(a_trace_has_each_call_that_succeeds_and_any_unusual_alignment)
{
    start_recording();
    release(resize(allocate(1), 2));
    ck_assert_ptr_null(resize(allocate_aligned(3, GRANULE), SIZE_MAX / 4));
    (void)allocate_aligned(4, 2 * GRANULE);
    ck_assert_ptr_null(allocate(SIZE_MAX / 4));
    ck_assert_str_eq(recorded(), "a 1\nr 2\nf\na 3\na 4 32\n");
}

TEST(it_leaves_out_the_blocks_of_reentrant_calls_until_they_are_resized)
{
    start_recording();
    void *ordinary = allocate(1);
    (void)begin_call();
    void *blocks[] = {allocate(2), allocate(3)};
    release(ordinary);
    end_call();
    release(blocks[0]);
    ck_assert_int_eq(block_at(blocks[0]).state, PICKET_BLOCK_FREE);
    (void)resize(blocks[1], 100);
    ck_assert_str_eq(recorded(), "a 1\nf\na 100\n");
}
