/* Mapping the stacks, and keeping them out of what sigaltstack tells. */
#include "intercept/signals/alternate_stack.h"

#include "core/minmax.h"
#include "intercept/base/next.h"
#include "intercept/base/pages.h"
#include "malloc/base/private.h"
#include "platform/linux/keep_errno.h"

#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>

/* The program's handlers that ask for SA_ONSTACK run here too. Only used pages take memory. */
#define STACK_SIZE ((size_t)1024 * 1024)
#define GUARD_SIZE ((size_t)64 * 1024)
#define PAGE_MIN   ((size_t)4096)

/* Each takes two VMAs. Under `ulimit -v` or `-d`, they may have this share. */
#define STACKS_MAX  4096
#define LIMIT_SHARE 64

static pthread_key_t key;
static bool has_key;
static size_t stacks_left;
static _Thread_local void *own;

static bool take_from_budget(void)
{
    size_t left = ATOMIC_LOAD(&stacks_left, RELAXED);
    while (left != 0 && !ATOMIC_CAS(&stacks_left, &left, left - 1, RELAXED)) {
    }
    return left != 0;
}

/* A stack starts on a page, and a token does not. */
static bool is_token(const void *stack)
{
    return (uintptr_t)stack % PAGE_MIN != 0;
}

void *alternate_stack_map(void)
{
    if (take_from_budget()) {
        char *pages = pages_map(GUARD_SIZE + STACK_SIZE);
        if (pages != NULL) {
            return pages + GUARD_SIZE;
        }
        ATOMIC_ADD(&stacks_left, 1);
    }
    char *page = pages_map(PAGE_MIN);
    return page != NULL ? page + PAGE_MIN / 2 : NULL;
}

void alternate_stack_unmap(void *stack)
{
    if (is_token(stack)) {
        pages_unmap((char *)stack - PAGE_MIN / 2, PAGE_MIN);
    } else {
        pages_unmap((char *)stack - GUARD_SIZE, GUARD_SIZE + STACK_SIZE);
        ATOMIC_ADD(&stacks_left, 1);
    }
}

static void install(void)
{
    KEEP_ERRNO;
    if (own != NULL) {
        (void)LIBC(sigaltstack)(&(stack_t){.ss_sp = own, .ss_size = STACK_SIZE}, NULL);
    }
}

static void on_thread_end(void *stack)
{
    stack_t current;
    own = NULL;
    if (LIBC(sigaltstack)(NULL, &current) == 0 &&
        (current.ss_sp != stack ||
         LIBC(sigaltstack)(&(stack_t){.ss_flags = SS_DISABLE}, NULL) == 0)) {
        alternate_stack_unmap(stack);
    }
}

void alternate_stack_use(void *stack)
{
    KEEP_ERRNO;
    if (!has_key || is_token(stack)) {
        alternate_stack_unmap(stack);
        return;
    }
    (void)mprotect((char *)stack - GUARD_SIZE, GUARD_SIZE, PROT_NONE);
    (void)pthread_setspecific(key, stack);
    own = stack;
    install();
}

void alternate_stack_start(void)
{
    const size_t within_limit = picket_private_address_limit() / LIMIT_SHARE / STACK_SIZE;
    stacks_left = smaller(within_limit, STACKS_MAX);
    has_key = pthread_key_create(&key, on_thread_end) == 0;
    void *stack = alternate_stack_map();
    if (stack != NULL) {
        alternate_stack_use(stack);
    }
}

WRAPPER(int, sigaltstack, (const stack_t *stack, stack_t *former))
{
    const bool disables = stack != NULL && (stack->ss_flags & SS_DISABLE) != 0;
    const int result = NEXT(sigaltstack)(stack, former);
    if (result == 0 && former != NULL && former->ss_sp == own) {
        *former = (stack_t){.ss_flags = SS_DISABLE};
    }
    if (result == 0 && disables) {
        install();
    }
    return result;
}
