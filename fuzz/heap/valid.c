/* The valid harness: a correct program. Every result is the model's, and nothing is reported. */
#include "../harness.h"
#include "program.h"
#include "subject.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct op op;
    if (!program_begin(data, size)) {
        return 0;
    }
    while (input_next(&program.input, &op)) {
        program_run(&op);
    }
    program_free_all();

    picket_stats stats;
    REQUIRE(picket_heap_stats(subject.heap, &stats, NULL));
    REQUIRE_EQUAL(stats.free, stats.capacity);
    REQUIRE_EQUAL(stats.free_blocks, stats.regions);
    subject_end();
    return 0;
}
