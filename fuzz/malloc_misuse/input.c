/* Decoding. Most values of a byte choose the usual case. */
#include "input.h"

#include "harness.h"

void input_options(const uint8_t *setup, struct options_in_force *options, char text[OPTIONS_SIZE])
{
    static const char *const modes[] = {"hardened", "debug", "guard", "exact"};
    static const char *const methods[] = {"auto", "auto", "mprotect", "markers"};
    static const size_t quarantines[] = {BY_DEFAULT, BY_DEFAULT, BY_DEFAULT, BY_DEFAULT,
                                         0,          2 * KB,     64 * KB,    MB};
    static const size_t thresholds[] = {128 * KB, 4 * KB, 16 * KB, 2 * MB};
    static const size_t poison_limits[] = {0, 0, 0, 0, 0, 0, 64, 1024};
    *options = (struct options_in_force){.mode = (enum model_mode)(setup[0] % MODES),
                                         .aborts = (setup[0] & 0x1C) == 0x1C,
                                         .guards_front = (setup[0] & 0x20) != 0,
                                         .quarantine = PICK(quarantines, setup[1]),
                                         .large = PICK(thresholds, setup[1] >> 3),
                                         .poison_limit = PICK(poison_limits, setup[1] >> 5),
                                         .leaks = (setup[2] & 1) != 0,
                                         .sample = (setup[2] & 0x06) == 0x06 ? 5 : 0,
                                         .budget_guards = (setup[2] & 0x18) == 0x18,
                                         .verifies_each_call = (setup[2] & 0xE0) == 0xE0};
    const int length =
        snprintf(text, OPTIONS_SIZE,
                 "mode=%s:on_fault=%s:guard=%s:guard_method=%s:large=%zu:poison_limit=%zu:leaks=%d:"
                 "sample=%zu:budget_guards=%d:verify_every=%d:release_delay=%d:key=%d",
                 modes[options->mode], options->aborts ? "abort" : "continue",
                 options->guards_front ? "front" : "back", methods[setup[0] >> 6], options->large,
                 options->poison_limit, options->leaks, options->sample, options->budget_guards,
                 options->verifies_each_call, setup[3] >= 0xC0 ? 0 : 1000, setup[3] + 1);
    if (options->quarantine != BY_DEFAULT) {
        snprintf(text + length, OPTIONS_SIZE - (size_t)length, ":quarantine=%zu",
                 options->quarantine);
    }
    if (options->leaks && options->mode == HARDENED) {
        options->poison_limit = 0;
    }
}

struct operation input_operation(const uint8_t *bytes, size_t index)
{
    /* Each operation has a call site of its own, which need only lie in the program's code. */
    const uintptr_t site = (uintptr_t)LLVMFuzzerTestOneInput + 1 + index;
    return (struct operation){.code = bytes[0] % 32,
                              .call = {.thread = bytes[0] >= 0xC0, .caller = (const void *)site},
                              .which = bytes[1],
                              .number = (uint16_t)(bytes[2] | bytes[3] << 8),
                              .variant = bytes[4],
                              .value = bytes[5]};
}

struct shadow *choose_block(uint8_t which, enum wanted wanted)
{
    struct shadow *candidates[BLOCKS_MAX];
    size_t count = 0;
    FOR_EACH_BLOCK (block) {
        if ((wanted & (block->is_freed ? FREED : LIVE)) != 0) {
            candidates[count++] = block;
        }
    }
    return count != 0 ? candidates[count - 1 - which % count] : NULL;
}

static size_t near(size_t size, size_t number)
{
    return size + number % 256 >= 128 ? size + number % 256 - 128 : 0;
}

size_t choose_size(const struct operation *operation, const struct shadow *like)
{
    const size_t edges[] = {SMALL_LIMIT, model.options.large, model.page, 16 * KB, 256 * KB, MB,
                            4 * MB,      SIZE_MAX - 256};
    const size_t number = operation->number % 8192;
    const size_t known = like != NULL ? like->size : 0;
    switch (operation->number / 8192) {
    case 0:
        return number % (SMALL_LIMIT + 1);
    case 1:
        return SMALL_LIMIT + 1 + number;
    case 2:
        return number * 33;
    case 3:
        return known;
    case 4:
        return near(known, number);
    case 5:
        return known + known * (number % 256) / 2048;
    case 6:
        return near(PICK(edges, number >> 8), number);
    default:
        return number < 8128 ? number * 257 : (number - 8127) * MB;
    }
}

uint8_t *choose_place(uint16_t number, struct range range)
{
    const size_t length = (size_t)(range.end - range.start);
    const size_t steps = number >> 3;
    const size_t distances[] = {steps % 2, steps % 80, steps, length / 64 * (steps % 64)};
    if (length == 0) {
        return NULL;
    }
    const size_t distance = PICK(distances, number >> 1) % length;
    return number % 2 == 0 ? range.start + distance : range.end - 1 - distance;
}
