/* The handler, and what the CPU says of the access. */
#include "platform/linux/segv_handler.h"

#include "platform/linux/keep_errno.h"

#include <stdint.h>
#include <string.h>

static void (*on_bad_access)(const struct access *access);

static bool was_a_read(const ucontext_t *context)
{
#if defined(__x86_64__) || defined(__i386__)
    return (context->uc_mcontext.gregs[REG_ERR] & 2) == 0;
#elif defined(__aarch64__)
    /* In every load and store, this bit of the instruction tells which; zeroing is neither. */
    uint32_t instruction = 0;
    memcpy(&instruction, (const void *)context->uc_mcontext.pc, sizeof instruction);
    return (instruction & 0x0A400000) == 0x08400000 || (instruction & 0x3E800000) == 0x38800000;
#else
    (void)context;
    return false;
#endif
}

struct access access_of(const siginfo_t *info, const void *context)
{
    return (struct access){info->si_addr, was_a_read(context), context};
}

/* A fault happens again when the handler returns; a signal that was sent has to be sent again. */
static void on_segv(int number, siginfo_t *info, void *context)
{
    KEEP_ERRNO;
    const bool was_sent = info->si_code <= 0;
    if (!was_sent && info->si_code != SI_KERNEL) {
        const struct access access = access_of(info, context);
        on_bad_access(&access);
    }
    (void)sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    if (was_sent) {
        (void)raise(number);
    }
}

void segv_handler_install(void (*hook)(const struct access *access))
{
    KEEP_ERRNO;
    const struct sigaction ours = {.sa_sigaction = on_segv, .sa_flags = SA_SIGINFO};
    struct sigaction current;
    on_bad_access = hook;
    if (sigaction(SIGSEGV, NULL, &current) == 0 && current.sa_handler == SIG_DFL) {
        (void)sigaction(SIGSEGV, &ours, NULL);
    }
}
