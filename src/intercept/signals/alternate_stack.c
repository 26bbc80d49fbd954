/* Mapping the stacks, and keeping them out of what sigaltstack tells. */
#include "intercept/signals/alternate_stack.h"

#include "intercept/base/next.h"
#include "intercept/base/pages.h"
#include "platform/linux/keep_errno.h"

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>

/* The program's handlers that ask for SA_ONSTACK run here too. Only used pages take memory. */
#define STACK_SIZE ((size_t)256 * 1024)

static pthread_key_t key;
static bool has_key;
static _Thread_local void *own;

void *alternate_stack_map(void)
{
    return pages_map(STACK_SIZE);
}

void alternate_stack_unmap(void *stack)
{
    pages_unmap(stack, STACK_SIZE);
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
    own = stack;
    install();
    if (has_key) {
        (void)pthread_setspecific(key, stack);
    }
}

void alternate_stack_start(void)
{
    has_key = pthread_key_create(&key, on_thread_end) == 0;
    alternate_stack_use(alternate_stack_map());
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
