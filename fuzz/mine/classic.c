/* Picket's classic API, under the model that is for anyone's allocator. Its corpus also gives
 * `ci/fuzz mine` its first inputs. */
#include "harness.h"

#include <picket/classic.h>
#include <picket/fuzz.h>

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static picket_fuzz_allocator classic = {
        .malloc = my_malloc,
        .free = my_free,
        .calloc = my_calloc,
        .realloc = my_realloc,
    };
    classic.transcript = harness_transcript;
    REQUIRE(picket_fuzz_input(&classic, data, size) == PICKET_FUZZ_PASSED);
    return 0;
}
