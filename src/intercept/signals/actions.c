/* Setting and reading actions. libc's own function sets each action, so that its errors
 * and flags are as ever. Then we adopt what the kernel has. */
#include "intercept/signals/actions.h"

#include "intercept/base/next.h"
#include "intercept/signals/lineage.h"
#include "intercept/signals/mask.h"
#include "platform/linux/keep_errno.h"

#include <unistd.h>

static struct sigaction actions[NSIG];

static full_handler *our_handler;

static bool is_ours(sighandler_t handler)
{
    return our_handler != NULL && (any_function *)handler == (any_function *)our_handler;
}

/* The kernel lets no SIGTERM or SIGINT end process 1. */
bool actions_end_with_checks(int number)
{
    return number == SIGSEGV || number == SIGBUS || number == SIGILL || number == SIGFPE ||
           number == SIGABRT || ((number == SIGTERM || number == SIGINT) && getpid() != 1);
}

/* Puts our handler in the kernel, if the signal needs it. */
static void install(int number)
{
    struct sigaction action = actions[number];
    const bool is_handled = action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
    const bool would_end = action.sa_handler == SIG_DFL && actions_end_with_checks(number);
    if (!is_handled && !would_end && number != SIGSEGV) {
        return;
    }
    if (!is_handled) {
        action.sa_flags = SA_ONSTACK | (action.sa_flags & SA_RESTART);
    }
    if (number == SIGSEGV) { /* the touch of a guard must not use up the program's one turn */
        action.sa_flags = (int)((unsigned)action.sa_flags & ~(unsigned)SA_RESETHAND);
    }
    action.sa_flags |= SA_SIGINFO;
    action.sa_sigaction = our_handler;
    (void)LIBC(sigaction)(number, &action, NULL);
}

static void adopt(int number)
{
    KEEP_ERRNO;
    struct sigaction current;
    if (lineage_of_process() != LINEAGE_BORROWED && LIBC(sigaction)(number, NULL, &current) == 0 &&
        !is_ours(current.sa_handler)) {
        actions[number] = current;
        install(number);
    }
}

void actions_start(full_handler *handler)
{
    our_handler = handler;
    for (int number = 1; number < NSIG; number++) {
        if (actions_end_with_checks(number)) {
            adopt(number);
        }
    }
}

void actions_reveal(void)
{
    struct sigaction current;
    if (actions[SIGSEGV].sa_handler == SIG_IGN && LIBC(sigaction)(SIGSEGV, NULL, &current) == 0 &&
        is_ours(current.sa_handler)) {
        (void)LIBC(sigaction)(SIGSEGV, &actions[SIGSEGV], NULL);
    }
}

void actions_hide(void)
{
    if (actions[SIGSEGV].sa_handler == SIG_IGN) {
        adopt(SIGSEGV);
    }
}

sighandler_t actions_handler(int number)
{
    return ATOMIC_LOAD(&actions[number].sa_handler, RELAXED);
}

void actions_use(int number)
{
    struct sigaction action = actions[number];
    if (((unsigned)action.sa_flags & (unsigned)SA_RESETHAND) != 0) {
        action.sa_handler = SIG_DFL;
        (void)LIBC(sigaction)(number, &action, NULL);
        adopt(number);
    }
}

/* ---- The program's calls ---- */

/* siginterrupt changes SA_RESTART in the kernel alone. */
static void show_as_set(int number, struct sigaction *action)
{
    if (is_ours(action->sa_handler)) {
        const int restarts = action->sa_flags & SA_RESTART;
        *action = actions[number];
        action->sa_flags = (action->sa_flags & ~SA_RESTART) | restarts;
    }
}

WRAPPER(int, sigaction, (int number, const struct sigaction *action, struct sigaction *former))
{
    const int result = NEXT(sigaction)(number, action, former);
    if (result == 0 && former != NULL) {
        show_as_set(number, former);
    }
    if (result == 0 && action != NULL) {
        adopt(number);
    }
    return result;
}

static sighandler_t after_setting(int number, sighandler_t former)
{
    if (former != SIG_ERR) {
        former = is_ours(former) ? actions[number].sa_handler : former;
        adopt(number);
    }
    return former;
}

#define SETTER(name)                                                                               \
    WRAPPER(sighandler_t, name, (int number, sighandler_t handler))                                \
    {                                                                                              \
        return after_setting(number, NEXT(name)(number, handler));                                 \
    }

SETTER(signal)
SETTER(bsd_signal)
SETTER(ssignal)
SETTER(sysv_signal)
SETTER(__sysv_signal)

WRAPPER(sighandler_t, sigset, (int number, sighandler_t handler))
{
    (void)mask_reveal();
    const sighandler_t former = after_setting(number, NEXT(sigset)(number, handler));
    mask_adopt();
    return former;
}

WRAPPER(int, sigignore, (int number))
{
    const int result = NEXT(sigignore)(number);
    adopt(number);
    return result;
}
