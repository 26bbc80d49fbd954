/* Setting actions, and delivering signals. libc's own function sets each action, so that its errors
 * and flags are as ever. Then we adopt what the kernel has. */
#include "intercept/signals/actions.h"

#include "intercept/base/next.h"
#include "intercept/signals/lineage.h"
#include "intercept/signals/mask.h"
#include "malloc/base/private.h"
#include "platform/linux/keep_errno.h"

#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

/* Any handler may be called as this, as the kernel does. */
typedef void full_handler(int number, siginfo_t *info, void *context);

static struct sigaction actions[NSIG];

static void on_signal(int number, siginfo_t *info, void *context);

static bool is_ours(sighandler_t handler)
{
    return (any_function *)handler == (any_function *)on_signal;
}

/* The kernel lets no SIGTERM or SIGINT end process 1. */
static bool ends_with_checks(int number)
{
    return number == SIGSEGV || number == SIGBUS || number == SIGILL || number == SIGFPE ||
           number == SIGABRT || ((number == SIGTERM || number == SIGINT) && getpid() != 1);
}

static bool has_flag(const struct sigaction *action, unsigned flag)
{
    return ((unsigned)action->sa_flags & flag) != 0;
}

/* Puts our handler in the kernel, if the signal needs it. */
static void install(int number)
{
    struct sigaction action = actions[number];
    const bool is_handled = action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
    const bool would_end = action.sa_handler == SIG_DFL && ends_with_checks(number);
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
    action.sa_sigaction = on_signal;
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

void actions_start(void)
{
    for (int number = 1; number < NSIG; number++) {
        if (ends_with_checks(number)) {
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

/* ---- Delivery ---- */

static bool is_fault(const siginfo_t *info)
{
    return info->si_code > 0;
}

/* The same signal arrives again as the handler returns, so a core file shows where it first did. */
static void send_again(const siginfo_t *info)
{
    if (syscall(SYS_rt_tgsigqueueinfo, getpid(), gettid(), info->si_signo, info) != 0) {
        (void)raise(info->si_signo);
    }
}

static void take_default_action(const siginfo_t *info, ucontext_t *context)
{
    const enum lineage lineage = lineage_of_process();
    if (lineage != LINEAGE_BORROWED && ends_with_checks(info->si_signo) &&
        !picket_private_signal(info, context, lineage == LINEAGE_EXECUTED)) {
        return;
    }
    (void)LIBC(sigaction)(info->si_signo, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    (void)sigdelset(&context->uc_sigmask, info->si_signo); /* sigsuspend may have let it in */
    send_again(info);
}

/* A SIGSEGV that was sent to a thread that hides it. It is really blocked from now on. */
static void leave_pending(const siginfo_t *info, ucontext_t *context)
{
    (void)mask_reveal();
    (void)sigaddset(&context->uc_sigmask, SIGSEGV);
    if (info->si_code == SI_TKILL) {
        send_again(info);
    } else {
        (void)kill(getpid(), SIGSEGV);
    }
}

/* Returns the program's handler, or NULL if the signal has been dealt with. */
static full_handler *route(int number, const siginfo_t *info, ucontext_t *context)
{
    KEEP_ERRNO;
    const sighandler_t handler = ATOMIC_LOAD(&actions[number].sa_handler, RELAXED);
    const bool is_blocked = number == SIGSEGV && mask_hides_segv(&context->uc_sigmask);
    if (number == SIGSEGV && is_fault(info) && picket_private_guard(info, context)) {
        return NULL;
    }
    if (is_blocked && !is_fault(info)) {
        leave_pending(info, context);
        return NULL;
    }
    if (is_blocked || handler == SIG_DFL ||
        (handler == SIG_IGN && number == SIGSEGV && is_fault(info))) {
        take_default_action(info, context);
        return NULL;
    }
    if (has_flag(&actions[number], SA_RESETHAND) && lineage_of_process() != LINEAGE_BORROWED) {
        actions[number].sa_handler = SIG_DFL;
        (void)LIBC(sigaction)(number, &actions[number], NULL);
        install(number);
    }
    return handler != SIG_IGN ? (full_handler *)(any_function *)handler : NULL;
}

/* In its own handler SIGSEGV stays really blocked, since programs leave that one in many ways. */
static void on_signal(int number, siginfo_t *info, void *context)
{
    full_handler *handler = route(number, info, context);
    if (handler == NULL) {
        return;
    }
    const struct hiding interrupted = mask_hiding;
    if (number != SIGSEGV) {
        mask_adopt();
    }
    handler(number, info, context);
    mask_hiding = interrupted;

    /* Now abort would end the process without another call that we see. */
    if (number == SIGABRT && info->si_code == SI_TKILL &&
        lineage_of_process() != LINEAGE_BORROWED) {
        picket_private_call("the check after a crash", false);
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
SETTER(sigset)
