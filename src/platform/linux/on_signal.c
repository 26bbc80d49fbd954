/* The handler, and the timer that sends the signal again. */
#include "platform/linux/on_signal.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/system.h"

#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* As the system call has it, whatever libc makes of time_t. */
struct kernel_timer_setting {
    long interval[2], value[2];
};

static signal_work *installed;

/* libc's timer_create may allocate. The timer is deleted when it has fired. */
static void send_again_soon(int number)
{
    struct sigevent event = {
        .sigev_notify = SIGEV_SIGNAL, .sigev_signo = number, .sigev_value.sival_ptr = &installed};
    const struct kernel_timer_setting soon = {.value = {0, 1000000}};
    int timer = 0;
    if (syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) == 0) {
        (void)syscall(SYS_timer_settime, timer, 0, &soon, NULL);
    }
}

static void handle(int number, siginfo_t *info, void *context)
{
    KEEP_ERRNO;
    if (info->si_code == SI_TIMER && info->si_value.sival_ptr == &installed) {
        (void)syscall(SYS_timer_delete, info->si_timerid);
    }
    const uint64_t mask = system_block_signals(); /* cancellation too, unlike a handler's mask */
    if (!installed(context)) {
        send_again_soon(number);
    }
    system_restore_signals(mask);
}

bool on_signal_install(int number, signal_work *work)
{
    struct sigaction action = {.sa_sigaction = handle, .sa_flags = SA_SIGINFO | SA_RESTART};
    sigfillset(&action.sa_mask);
    installed = work;
    return sigaction(number, &action, NULL) == 0;
}
