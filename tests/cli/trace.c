/* The trace reader: each format's lines, and what is wrong with a file. */
#include "cli/replay/trace.h"
#include "capture.h"

#include <inttypes.h>
#include <stdlib.h>

#define OWN "picket-trace 1\n"

struct example {
    const char *text;
    const char *steps;   /* such as "a0:8 f0 ", by slot; NULL if the file is to be refused */
    const char *message; /* all that is printed starts so */
};

static void describe(FILE *out, const struct step *step)
{
    static const char letters[] = "arf";
    fprintf(out, "%c%" PRIu32, letters[step->kind], step->slot);
    if (step->kind != STEP_FREE) {
        fprintf(out, ":%" PRIu64, step->size);
    }
    if (step->alignment_bits != 0) {
        fprintf(out, "@%d", 1 << step->alignment_bits);
    }
    fputc(' ', out);
}

static const char *steps_of(const char *text, uint32_t live_limit)
{
    static char steps[1024];
    struct lines lines;
    struct trace trace;
    lines_adopt(&lines, file_of(text, strlen(text)), "t");
    bool read = trace_open(&trace, &lines);
    if (read) {
        FILE *out = fmemopen(steps, sizeof steps, "w");
        trace.live_limit = live_limit;
        for (struct step step; trace_next(&trace, &step);) {
            describe(out, &step);
        }
        fclose(out);
        read = !trace.failed;
        trace_close(&trace);
    }
    lines_close(&lines);
    return read ? steps : NULL;
}

static void check(const struct example *example)
{
    capture(stderr);
    const char *steps = steps_of(example->text, TRACE_LIVE_MAX);
    const char *printed = captured(stderr);
    const char *message = example->message != NULL ? example->message : "";
    ck_assert_msg(strncmp(printed, message, strlen(message)) == 0, "printed: %s", printed);
    ck_assert_msg(example->message != NULL || printed[0] == '\0', "printed: %s", printed);
    ck_assert_pstr_eq(steps, example->steps);
}

static const struct example sound[] = {
    {OWN "a 7 10\na 0x8 20 64\nr 7 30\nr 8 0 9\nf 7\na 8 1\nf 9\n",
     "a0:10 a1:20@64 r0:30 r1:0 f0 a0:1 f1 ", NULL},
    {"# note\r\n\r\nPICKET-TRACE\t1\r\n A\t0X1F  4K # note\r\nR 31 1MiB\r\nr 31 0x400\r\nF 31",
     "a0:4096 r0:1048576 r0:1024 f0 ", NULL},
    {"picket-trace 1 partial\nf 1\nr 2 8 3\nf 3\n", "a0:8 f0 ", NULL},
    {OWN, "", NULL},
    {"100\n2\n4\n1\na 0 5\na 1 6\nr 0 7\nf 1\n", "a0:5 a1:6 r0:7 f1 ", NULL},
    {"= Start\n@ ./a b:[0x11] + 0x10 0x20\n@ l.so:(f+1a)[0x2] < 0x10\n@ [0x3] > 0x40 0x30\n"
     "+ (nil) 0xffffffffffffffff\n! 0x40 0xfffffffffff\n+ 0x10 0\n- 0x99\n- 0x40\n= End\n",
     "a0:32 r0:48 a1:0 f0 ", NULL},
    {"output\n==7== Memcheck\n--7-- calloc(3,4) = 0x10\n--7-- realloc(0x0,5)malloc(5) = 0x20\n"
     "text--7-- realloc(0x10,0)free(0x10)\n--7--  = 0\n--7-- malloc_usable_size(0x20) = 5\n"
     "--7-- calloc(9223372036854775807,4)memalign(al 48, size 9) = 0x40\n--7-- free(0x0)\n"
     "--7-- _ZnwmSt11align_val_t(size 8, al 32) = 0x60\n--7-- _ZdlPvm(0x60)\n"
     "--7-- realloc(0x20,99) = 0x0\n--7-- realloc(0x20,6) = 0x80\n",
     "a0:12 a1:5 f0 a0:9@64 a2:8@32 f2 r1:6 ", NULL},
    {"--00:00:00:00.123 7-- malloc(1) = 0x10\n--00:00:00:00.124 7-- free(0x10)\n", "a0:1 f0 ",
     NULL},
    /* The lab's realloc(NULL, 7) and free(NULL). */
    {"0\n2\n4\n1\nr 1 7\nf -1\nr 1 9\nf 1\n", "a0:7 r0:9 f0 ", NULL},
    /* Another thread gets an address before the free or the realloc that gave it up is logged. */
    {"= Start\n+ 0x10 0x1\n+ 0x10 0x2\n+ 0x10 0x3\n- 0x10\n- 0x10\n- 0x10\n",
     "a0:1 f0 a0:2 f0 a0:3 f0 ", NULL},
    {"= Start\n+ 0x10 0x1\n+ 0x10 0x2\n< 0x10\n> 0x10 0x3\n< 0x10\n> 0x20 0x4\n- 0x10\n",
     "a0:1 f0 a0:2 r0:3 a1:4 f0 ", NULL},
    {"= Start\n+ 0x10 0x1\n+ 0x20 0x2\n< 0x10\n> 0x20 0x3\n- 0x20\n- 0x20\n",
     "a0:1 a1:2 f1 r0:3 f0 ", NULL},
    /* Valgrind 3.24. */
    {"--7-- realloc(0x0,5) = 0x10\n--7-- realloc(0x10,0)realloc() with size 0\n==7==    at 0x1\n"
     "--7--  = 0x0\n--7-- posix_memalign(al 3, size 1)\n--7-- posix_memalign(al 64, size 9)\n"
     "--7--  = 0x40\n--7-- reallocarray(0x0,2,3) = 0x80\n--7--  = 0x80\n"
     "--7-- reallocarray(0x80,4,3) = 0x90\n--7--  = 0x90\n--7-- free(0x90)\n",
     "a0:5 f0 a0:9@64 a1:6 r1:12 f1 ", NULL},
    /* Valgrind 3.27. */
    {"--7-- memalign(32, 5) = 0x20\n--7-- posix_memalign(0x1FF0, 3, 1) = 0\n"
     "--7-- posix_memalign(0x1FF0, 64, 6) = 0x40\n--7-- aligned_alloc(128, 7) = 0x80\n"
     "--7-- _ZnwmSt11align_val_tRKSt9nothrow_t(8, 3)_ZnwmSt11align_val_t(8, 256) = 0x100\n"
     "--7-- _ZdlPvmSt11align_val_t(0x100, 8, 256)\n--7-- realloc(0x20,0) = 0x30\n"
     "--7-- reallocarray(0x30,4611686018427387904,16) = 0\n"
     "--7-- reallocarray(0x30,0,16)reallocarray() with size 0\n--7--  = 0x0\n--7--  = 0x0\n",
     "a0:5@32 a1:6@64 a2:7@128 a3:8@256 f3 r0:0 f0 ", NULL},
};

TEST_ROUNDS(each_format_is_recognised_and_read, COUNT_OF(sound))
{
    check(&sound[round]);
}

static const struct example flawed[] = {
    {OWN "a 1 8\na 2", "a0:8 ", "t:3: warning: the last line is cut off"},
    {OWN "a 1 8\na 0x", "a0:8 ", "t:3: warning: the last line is cut off"},
    {OWN "a 12 8\nf 1", "a0:8 ", "t:3: warning: the last line is cut off"},
    {OWN "a 1 80", "a0:80 ", "t:2: warning: the last line has no newline"},
    {"0\n1\n2\n1\na 0 5\n", "a0:5 ", "t:5: warning: the file is cut off: it has 1 of"},
    {"= Start\n+ 0x10 0x1\n< 0x10\n", "a0:1 ", "t:3: warning: the log is cut off"},
    {"= Start\n+ 0x10 0x1\n@ ./prog:[0x1", "a0:1 ", "t:3: warning: the last line is cut off"},
    {"--7-- malloc(1) = 0x10\n--7-- mall", "a0:1 ", "t:2: warning: the last line is cut off"},
    {"--7-- malloc(1) = 0x10\n--8-- free(0x10)\n", "a0:1 ", "t:2: warning: the log has several"},
    {"0\n1\n2\n1\na 0 5\nf -1\nf 0\nthe end\n", "a0:5 ",
     "t:7: warning: skipped 2 lines beyond the header's count of operations; this is the first\n"},
    {"= Start\n+ 0x10 0x1\n+ 0x10 0x2\n", "a0:1 f0 a0:2 ",
     "t:3: warning: the log lacks the free of 1 block whose address was used again\n"},
    {"--7--  = 0x1000\n--7-- free(0x1000)\n", "a0:0 f0 ",
     "t:1: warning: the log omits the size of 1 call, as it does for valloc"},
    {"2nd stage boot\nready\n" OWN "a 1 8\nI (31) wifi: up\na new client\nr0 0x20\nbuf 0x20\n"
     "00 1f 20\n\033[0mf 1\nbye",
     "a0:8 f0 ", "t:1: warning: skipped 8 lines of other output; this is the first\n"},
};

TEST_ROUNDS(what_may_be_missing_gets_a_warning, COUNT_OF(flawed))
{
    check(&flawed[round]);
}

static const struct example wrong[] = {
    {"\n# note\n", NULL, "t: error: the file is empty"},
    {"a 1 2\n", NULL, "t:1: error: this is not a trace"},
    {"picket-trace 2\n", NULL, "t:1: error: this Picket reads traces of version 1, not '2'"},
    {OWN "a 1 -8\n", NULL, "t:2: error: size '-8' is negative"},
    {OWN "a 1 1,024\n", NULL, "t:2: error: size '1,024' is not a size"},
    {OWN "a 1 17G\n", NULL, "t:2: error: size 18253611008 is too large"},
    {OWN "a 18446744073709551616 1\n", NULL, "t:2: error: id '18446744073709551616' is too large"},
    {OWN "a 1 8 24\n", NULL, "t:2: error: alignment 24 is not a power of two"},
    {OWN "a 1\n", NULL, "t:2: error: too few fields"},
    {OWN "a 1 8\nf 1 8\n", NULL, "t:3: error: too many fields"},
    {OWN "m 1 8\n", NULL, "t:2: error: unknown operation 'm'"},
    {OWN "a 1 8\na 1 8\n", NULL, "t:3: error: id 1 is allocated while it is still live"},
    {OWN "a 0xa 8\nf 0xa\nf 0xa\n", NULL, "t:4: error: id 0xa is freed twice: line 3 freed it"},
    {OWN "a 1 8\nr 1 9 2\nr 1 9\n", NULL, "t:4: error: id 1 is resized after it was freed"},
    {OWN "f 5\n", NULL, "t:2: error: id 5 is not live"},
    {"0\n1\n", NULL, "t:2: error: the file ends within the four lines"},
    {"0\n1\n2\n1\na 1 5\n", NULL, "t:5: error: id 1 is beyond the header's count"},
    {"0\n1\n3\n1\na 0 5\nf 0\nr 0 5\n", NULL, "t:7: error: id 0 is resized after it was freed"},
    {"0\n1\n1\n1\nf -2\n", NULL, "t:5: error: id '-2' is negative"},
    {"boot\n" OWN "a 0x1 8wifi: up\n", NULL, "t:3: error: size '8wifi:' is not a size"},
    {"boot\n" OWN "a x10 8\n", NULL, "t:3: error: id 'x10' is not a number"},
    {"boot\n" OWN "f\n", NULL, "t:3: error: too few fields"},
    {"boot\n" OWN "a0x10 8\n", NULL, "t:3: error: unknown operation 'a0x10'"},
    {"boot\n" OWN "wifi...a 0x10 8\n", NULL, "t:3: error: other output runs into a call"},
    {"boot\n" OWN "a 1 8\nboot\n" OWN, NULL, "t:5: error: a second trace starts here"},
    {"= Start\n> 0x10 0x1\n", NULL, "t:2: error: a realloc takes a '<' line"},
    {"= Start\n+ 0x10 0\n- 0x10\n- 0x10\n", NULL, "t:4: error: id 0x10 is freed twice"},
    {"==7== Memcheck\n", NULL, "t:1: error: this Valgrind log lists no calls"},
    {"--7-- calloc(1) = 0x10\n", NULL, "t:1: error: the call has the wrong number"},
};

TEST_ROUNDS(what_is_wrong_gets_its_line_and_cause, COUNT_OF(wrong))
{
    check(&wrong[round]);
}

TEST(the_limit_on_live_blocks_is_exact)
{
    capture(stderr);
    ck_assert_ptr_nonnull(steps_of(OWN "a 1 1\na 2 1\nr 2 1 3\nf 1\na 4 1\n", 2));
    ck_assert_ptr_null(steps_of(OWN "a 1 1\na 2 1\na 3 1\n", 2));
    ck_assert_str_eq(captured(stderr), "t:4: error: more than 2 blocks are live at once\n");
}

TEST(ids_keep_their_slots_through_growth_and_removal)
{
    static uint32_t slots[5000];
    struct ids ids;
    ids_init(&ids);
    memset(slots, 0xFF, sizeof slots);
    unsigned seed = 1;
    for (uint64_t line = 1; line < 200000; line++) {
        const uint64_t id = (uint64_t)rand_r(&seed) % COUNT_OF(slots);
        if (slots[id] == NO_SLOT) {
            REQUIRE(ids_remove(&ids, id << 4, line) == NO_SLOT);
            slots[id] = ids_add(&ids, id << 4);
            REQUIRE(slots[id] < COUNT_OF(slots));
        } else {
            REQUIRE(ids_add(&ids, id << 4) == NO_SLOT);
            REQUIRE(ids_remove(&ids, id << 4, line) == slots[id]);
            slots[id] = NO_SLOT;
        }
    }
    ids_destroy(&ids);
}
