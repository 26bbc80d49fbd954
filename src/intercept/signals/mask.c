/* The functions that read, change and restore a thread's mask. */
#include "intercept/signals/mask.h"

#include "intercept/base/next.h"
#include "intercept/signals/lineage.h"

#include <errno.h>
#include <setjmp.h>
#include <ucontext.h>
#include <unistd.h>

#define BIT(number) (UINT64_C(1) << ((number)-1))

/* 32 and 33 are glibc's own. */
#define NEVER_BLOCKED (BIT(SIGKILL) | BIT(SIGSTOP) | BIT(32) | BIT(33))

/* The part of a sigset_t that the kernel reads and writes. */
typedef uint64_t mask_bits __attribute__((may_alias, aligned(sizeof(long))));

_Thread_local struct hiding mask_hiding;
static _Thread_local bool has_ever_hidden;

static uint64_t bits_of(const sigset_t *set)
{
    return *(const mask_bits *)(const void *)set;
}

static void set_bits(sigset_t *set, uint64_t bits)
{
    *(mask_bits *)(void *)set = bits;
}

static uint64_t change_real(int how, uint64_t bits)
{
    sigset_t set;
    sigset_t before;
    (void)sigemptyset(&set);
    set_bits(&set, bits);
    (void)LIBC(pthread_sigmask)(how, &set, &before);
    return bits_of(&before);
}

static uint64_t witnesses_in(uint64_t mask)
{
    return mask & ~(NEVER_BLOCKED | BIT(SIGSEGV));
}

static bool is_hidden_in(uint64_t real)
{
    return mask_hiding.is_on && (mask_hiding.witnesses & ~real) == 0 &&
           (mask_hiding.void_in == 0 || mask_hiding.void_in != getpid());
}

bool mask_hides_segv(const sigset_t *real)
{
    return is_hidden_in(bits_of(real));
}

/* The note comes first, since a pending SIGSEGV arrives as soon as the kernel has the mask. */
static void set_for_program(uint64_t mask)
{
    if (lineage_of_process() == LINEAGE_BORROWED) {
        mask_hiding.void_in = getpid();
    } else {
        mask_hiding =
            (struct hiding){.is_on = (mask & BIT(SIGSEGV)) != 0, .witnesses = witnesses_in(mask)};
        has_ever_hidden |= mask_hiding.is_on;
        mask &= ~BIT(SIGSEGV);
    }
    (void)change_real(SIG_SETMASK, mask);
}

void mask_adopt(void)
{
    const uint64_t real = change_real(SIG_BLOCK, 0);
    if ((real & BIT(SIGSEGV)) != 0) {
        set_for_program(real);
    }
}

bool mask_reveal(void)
{
    const bool is_hidden = mask_hiding.is_on && is_hidden_in(change_real(SIG_BLOCK, 0));
    if (is_hidden) {
        (void)change_real(SIG_BLOCK, BIT(SIGSEGV));
        mask_hiding.is_on = lineage_of_process() == LINEAGE_BORROWED;
    }
    return is_hidden;
}

static int change_mask(int how, const sigset_t *set, sigset_t *former)
{
    const bool is_valid =
        set == NULL || how == SIG_BLOCK || how == SIG_UNBLOCK || how == SIG_SETMASK;
    const uint64_t given = set != NULL ? bits_of(set) : 0;
    if (!is_valid || (!mask_hiding.is_on && (given & BIT(SIGSEGV)) == 0)) {
        return LIBC(pthread_sigmask)(how, set, former);
    }
    const uint64_t real = change_real(SIG_BLOCK, 0);
    const uint64_t before = real | (is_hidden_in(real) ? BIT(SIGSEGV) : 0);
    if (former != NULL) {
        set_bits(former, before);
    }
    if (set != NULL && how == SIG_UNBLOCK) {
        set_for_program(before & ~given);
    } else if (set != NULL) {
        set_for_program(how == SIG_BLOCK ? before | given : given);
    }
    return 0;
}

WRAPPER(int, pthread_sigmask, (int how, const sigset_t *set, sigset_t *former))
{
    return change_mask(how, set, former);
}

WRAPPER(int, sigprocmask, (int how, const sigset_t *set, sigset_t *former))
{
    const int error = change_mask(how, set, former);
    errno = error != 0 ? error : errno;
    return error != 0 ? -1 : 0;
}

/* These reach the kernel from inside libc. */
#define OLD_MASKER(name)                                                                           \
    WRAPPER(int, name, (int value))                                                                \
    {                                                                                              \
        (void)mask_reveal();                                                                       \
        const int result = NEXT(name)(value);                                                      \
        mask_adopt();                                                                              \
        return result;                                                                             \
    }

OLD_MASKER(sighold)
OLD_MASKER(sigrelse)
OLD_MASKER(sigblock)
OLD_MASKER(sigsetmask)

/* libc saved the real mask, and nothing says whether SIGSEGV was hidden then. To think so wrongly
 * would keep a fault from the program's handler, so it is hidden only if SIGBUS is blocked. */
static void expect_saved_mask(const sigset_t *saved)
{
    mask_hiding.is_on = has_ever_hidden && (bits_of(saved) & BIT(SIGBUS)) != 0;
    mask_hiding.witnesses = witnesses_in(bits_of(saved));
}

#define JUMPER(name)                                                                               \
    WRAPPER(void, name, (sigjmp_buf target, int value))                                            \
    {                                                                                              \
        if (target->__mask_was_saved != 0) {                                                       \
            expect_saved_mask(&target->__saved_mask);                                              \
        }                                                                                          \
        NEXT(name)(target, value);                                                                 \
    }

JUMPER(longjmp)
JUMPER(siglongjmp)
JUMPER(__longjmp_chk)

WRAPPER(int, swapcontext, (ucontext_t * current, const ucontext_t *target))
{
    expect_saved_mask(&target->uc_sigmask);
    return NEXT(swapcontext)(current, target);
}

WRAPPER(int, setcontext, (const ucontext_t *target))
{
    expect_saved_mask(&target->uc_sigmask);
    return NEXT(setcontext)(target);
}
