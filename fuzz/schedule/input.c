#include "input.h"

#include "core/count.h"
#include "harness.h"

/* One step asks for no more than this in all. */
#define STEP_BYTES_MAX ((size_t)3 << 19)

#define TIMEOUTS_PER_STALL 40
#define FIRST_CALL_SITE    0x1000

const char *input_options(const uint8_t settings[SETTINGS_SIZE])
{
    static const char *const modes[] = {"hardened", "hardened", "debug", "guard"};
    static const char *const quarantines[] = {"", "", ":quarantine=0", ":quarantine=2k"};
    static char text[256];
    const unsigned bits = settings[0] | (unsigned)settings[1] << 8;
    snprintf(text, sizeof text, "mode=%s%s%s%s%s%s%s%s%s", modes[bits & 3],
             quarantines[bits >> 2 & 3], (bits & 0x10) != 0 ? ":large=16k" : "",
             (bits & 0x20) != 0 ? ":release_delay=0" : "",
             (bits & 0x40) != 0 ? ":guard_method=markers" : ":guard_method=mprotect",
             (bits & 0x80) != 0 ? ":guard=front" : "", (bits & 0x100) != 0 ? ":sample=20" : "",
             (bits & 0x200) != 0 ? ":poison_limit=32" : "",
             (bits & 0x400) != 0 ? ":budget_guards=1" : "");
    return text;
}

/* A byte as a small floating-point number: exact at first, and then in ever longer steps. */
static size_t widened(uint8_t byte, unsigned bits_per_doubling)
{
    const unsigned exponent = byte >> bits_per_doubling;
    const size_t leading_bit = (size_t)1 << bits_per_doubling;
    return exponent == 0 ? byte : (leading_bit | (byte & (leading_bit - 1))) << (exponent - 1);
}

const void *input_call_site(size_t index)
{
    return (const void *)(FIRST_CALL_SITE + 16 * index);
}

struct step input_step(const uint8_t bytes[STEP_SIZE], size_t index)
{
    static const unsigned counts[] = {1, 1, 1, 1, 2, 20, 70, 200};
    const unsigned code = bytes[0] % 32U;
    struct step step = {
        .action = code < DO_RESUME ? (enum action)code : DO_RESUME,
        .count = counts[bytes[0] / 32],
        .thread = bytes[1] % THREADS,
        .slot = bytes[2],
        .size = 3 * widened(bytes[3], 4),
        .slice = {.points = (unsigned)widened(bytes[4], 5),
                  .writes_only = (bytes[1] & 8) != 0,
                  .timeouts = (bytes[1] & 16) != 0 ? TIMEOUTS_PER_STALL : 0},
        .caller = input_call_site(index),
    };
    step.is_signal = (bytes[1] & 4) != 0 && step.action < DO_MALLOC_UNDER_LIBC_LOCK;
    if (step.count * step.size > STEP_BYTES_MAX) {
        step.count = (unsigned)(STEP_BYTES_MAX / step.size);
    }
    return step;
}

void input_print_step(const struct step *step)
{
    static const char *const names[] = {"malloc",
                                        "calloc",
                                        "aligned_alloc",
                                        "realloc",
                                        "free",
                                        "look up",
                                        "verify",
                                        "walk",
                                        "statistics",
                                        "trim",
                                        "release all",
                                        "limit the caches",
                                        "malloc under libc's lock",
                                        "fork",
                                        "fork into the child",
                                        "exit and free",
                                        "free beside a free",
                                        "realloc beside a free",
                                        "pass time",
                                        "fail system calls",
                                        "audit",
                                        "resume"};
    _Static_assert(COUNT_OF(names) == DO_RESUME + 1, "each action has a name");
    fprintf(harness_transcript, "thread %u%s: %s (slot %u, count %u, size %zu)", step->thread,
            step->is_signal ? ", in a handler" : "", names[step->action], step->slot, step->count,
            step->size);
    if (step->slice.points != 0) {
        fprintf(harness_transcript, " for %u points%s", step->slice.points,
                step->slice.writes_only ? " of writes" : "");
    }
    fputs(step->slice.timeouts != 0 ? ", while the others stall\n" : "\n", harness_transcript);
}
