/* Doing with a signal what the kernel would have, after Picket's own checks. */
#include "intercept/signals/delivery.h"

#include "intercept/base/next.h"
#include "intercept/signals/actions.h"
#include "intercept/signals/dying.h"
#include "intercept/signals/lineage.h"
#include "intercept/signals/mask.h"
#include "malloc/base/private.h"
#include "platform/linux/keep_errno.h"

#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

static _Thread_local bool is_in_abort;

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

/* False if the signal will come again, at a better time. */
static bool check_before_dying(const siginfo_t *info, const ucontext_t *context)
{
    const enum lineage lineage = lineage_of_process();
    if (lineage == LINEAGE_BORROWED || !actions_end_with_checks(info->si_signo)) {
        return true;
    }
    dying_begin();
    return picket_private_signal(info, context, lineage == LINEAGE_EXECUTED);
}

static void take_default_action(const siginfo_t *info, ucontext_t *context)
{
    if (!check_before_dying(info, context)) {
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
        (void)LIBC(kill)(getpid(), SIGSEGV);
    }
}

/* Returns the program's handler, or NULL if the signal has been dealt with. */
static full_handler *route(int number, const siginfo_t *info, ucontext_t *context)
{
    KEEP_ERRNO;
    const sighandler_t handler = actions_handler(number);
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
    if (handler == SIG_IGN) {
        return NULL;
    }
    actions_use(number);
    return (full_handler *)(any_function *)handler;
}

/* In its own handler SIGSEGV stays really blocked, since programs leave that one in many ways. */
void delivery_handle(int number, siginfo_t *info, void *context)
{
    full_handler *handler = route(number, info, context);
    if (handler == NULL) {
        return;
    }
    const struct hiding interrupted = mask_hiding;
    const bool aborts = number == SIGABRT && is_in_abort;
    is_in_abort = false;
    if (number != SIGSEGV) {
        mask_adopt();
    }
    handler(number, info, context);
    mask_hiding = interrupted;

    /* abort now ends the process with no call that we see. libc's own aborts look like a raise. */
    if (aborts) {
        (void)check_before_dying(info, context);
    } else if (number == SIGABRT && info->si_code == SI_TKILL &&
               lineage_of_process() != LINEAGE_BORROWED) {
        picket_private_call("the check at a signal", false);
    }
}

/* A signal that ends a process stops all its threads at once, and this one may count on that. */
WRAPPER(int, kill, (pid_t target, int number))
{
    const int result = NEXT(kill)(target, number);
    if (result == 0 && actions_end_with_checks(number) && actions_handler(number) == SIG_DFL &&
        (target == getpid() || target == 0 || target == -getpgrp())) {
        dying_expect();
    }
    return result;
}

#define ABORTER(name, parameters, arguments)                                                       \
    WRAPPER(void, name, parameters)                                                                \
    {                                                                                              \
        is_in_abort = true;                                                                        \
        NEXT(name)(UNPACK arguments);                                                              \
    }

ABORTER(abort, (void), ())
ABORTER(__assert_fail, (const char *claim, const char *file, unsigned line, const char *function),
        (claim, file, line, function))
