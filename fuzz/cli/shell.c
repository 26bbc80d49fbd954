/* Any bytes as a shell script. No command may bring the shell down or harm the heap's index. */
#include "../harness.h"
#include "cli/shell/session.h"
#include "feed.h"

#define HEAP_SIZE 16384

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lines script;
    struct session session = {
        .size_limit = HEAP_SIZE, .echoing = true, .script = &script, .lines_due = UINT64_MAX};
    REQUIRE(demo_start(&session.demo, &(struct demo_setup){.size = HEAP_SIZE}) == NULL);
    feed_begin(&script, data, size);
    session_advance(&session);
    const bool complained = feed_end(&script);
    REQUIRE(complained == session.script_went_wrong);

    picket_fault fault;
    REQUIRE(picket_heap_verify(session.demo.heap, &fault) || fault.part == PICKET_PART_NONE);
    demo_end(&session.demo);
    return 0;
}
