/* exhaust DEPTH: gives the misuse harness every sequence of up to DEPTH moves, on the smallest heap
 * there is, under each policy, with and without a quarantine. Each run starts with three blocks and
 * a hole between two of them, so that the first move can already merge, slide or meet a neighbour.
 */
#include "../harness.h"
#include "input.h"

#include "core/count.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define MAX_DEPTH 8
#define FINDING   "exhaust-finding"

/* Operands, as decode_request and decode_place read them. */
#define FIRST_HOLE       0xC000
#define OVER_FIRST_HOLE  0xE000
#define FROM_START(skip) (0x2000 + 16 + (skip))
#define FROM_END(skip)   (0x4000 + (skip))
#define BACKWARD         0x100

/* Slots 0, 2 and 3 are then live, the second with no canary, and slot 1 is freed. */
static const struct op opening[] = {
    {OP_MALLOC, 0, 20, 0},  {OP_MALLOC, 0, 40, 0}, {OP_MALLOC, 0, 24, 0},
    {OP_MALLOC, 0, 120, 0}, {OP_FREE, 1, 0, 0},
};

static const struct op moves[] = {
    {OP_MALLOC, 0, 0, 0},
    {OP_MALLOC, 0, 100, 0},
    {OP_MALLOC, 0, FIRST_HOLE, 0},
    {OP_MALLOC, 0, OVER_FIRST_HOLE, 0},
    {OP_CALLOC, 2, 12, 0},
    {OP_ALIGNED_ALLOC, 6, 8, 0},
    {OP_REALLOC, 0, 60, 0},
    {OP_REALLOC, 1, 70, 0},
    {OP_REALLOC, 2, 1, 0},
    {OP_FREE, 0, 0, 0},
    {OP_FREE, 1, 0, 0},
    {OP_FREE, 2, 0, 0},
    {OP_DRAIN, 0, 0, 0},
    {OP_STRAY_FREE, 1, 0, FROM_START(0)},
    {OP_STRAY_FREE, 2, 0, FROM_START(8)},
    {OP_STRAY_REALLOC, 2, 30, FROM_START(0)},
    {OP_STRAY_USABLE_SIZE, 0, 0, FROM_START(-16)},
    {OP_WRITE, 0, 0, FROM_END(0)},
    {OP_WRITE, 1, 0, FROM_START(0)},
    {OP_WRITE, 2, 0, FROM_START(-1)},
    {OP_WRITE, 2, 0, FROM_END(0)},
    {OP_SMASH, 0, 22, 0},
    {OP_SMASH, 1, 6, BACKWARD},
};

static uint8_t input[INPUT_SETUP_SIZE + (COUNT_OF(opening) + MAX_DEPTH) * INPUT_OP_SIZE];
static volatile size_t input_size;

static void put(size_t position, const struct op *op)
{
    input_encode(op, input + INPUT_SETUP_SIZE + position * INPUT_OP_SIZE);
}

static void save_input(int number)
{
    static const char note[] = "exhaust: the input is in " FINDING "\n";
    const int file = open(FINDING, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    if (file >= 0 && write(file, input, input_size) > 0) {
        (void)!write(STDERR_FILENO, note, sizeof note - 1);
    }
    signal(number, SIG_DFL);
}

/* See "The input format" in docs/fuzzing.md. */
static void choose_setup(unsigned policy, bool quarantine)
{
    input[2] = (uint8_t)(policy | (quarantine ? 4U : 0U));
    input[3] = 2; /* slots */
    input[6] = 2; /* PICKET_HEAP_MIN_SIZE bytes */
}

/* The moves are the digits of a number that counts up. Returns how many sequences there were. */
static unsigned long run_all_of_length(size_t length)
{
    unsigned long count = 1;
    for (size_t i = 0; i < length; i++) {
        count *= COUNT_OF(moves);
    }
    input_size = INPUT_SETUP_SIZE + (COUNT_OF(opening) + length) * INPUT_OP_SIZE;
    for (unsigned long sequence = 0; sequence < count; sequence++) {
        unsigned long digits = sequence;
        for (size_t i = 0; i < length; i++, digits /= COUNT_OF(moves)) {
            put(COUNT_OF(opening) + i, &moves[digits % COUNT_OF(moves)]);
        }
        const unsigned long before = harness_operations;
        LLVMFuzzerTestOneInput(input, input_size);
        REQUIRE(harness_operations >= before + COUNT_OF(opening));
    }
    return count;
}

int main(int argc, char **argv)
{
    char *end = NULL;
    const unsigned long depth = argc == 2 ? strtoul(argv[1], &end, 10) : 0;
    if (depth == 0 || depth > MAX_DEPTH || *end != '\0') {
        fprintf(stderr, "usage: exhaust DEPTH, from 1 to %d\n", MAX_DEPTH);
        return 2;
    }
    signal(SIGABRT, save_input);
    for (size_t i = 0; i < COUNT_OF(opening); i++) {
        put(i, &opening[i]);
    }
    for (size_t length = 1; length <= depth; length++) {
        unsigned long count = 0;
        for (unsigned setup = 0; setup < 2 * (PICKET_NEXT_FIT + 1); setup++) {
            choose_setup(setup / 2, setup % 2 != 0);
            count += run_all_of_length(length);
        }
        fprintf(stderr, "exhaust: %lu sequences of length %zu, no finding\n", count, length);
    }
    harness_print_rate();
    return 0;
}
