/* The process allocator, under a schedule that the input gives. */
#include "driver.h"
#include "harness.h"
#include "isolation.h"

struct input {
    const uint8_t *data;
    size_t size;
};

static bool run_input(const void *context)
{
    static struct step steps[STEPS_MAX];
    const struct input *input = context;
    const size_t count = (input->size - SETTINGS_SIZE) / STEP_SIZE;
    driver_begin(input_options(input->data));
    for (size_t i = 0; i < count && i < STEPS_MAX; i++) {
        steps[i] = input_step(input->data + SETTINGS_SIZE + i * STEP_SIZE, i);
        (void)driver_run_step(&steps[i]);
    }
    driver_end();
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size >= SETTINGS_SIZE + STEP_SIZE) {
        (void)isolation_run(run_input, &(struct input){data, size});
    }
    return 0;
}
