/* Both adapters in one program, with one heap or two. Nothing else supplies newlib's lock. */
#include "support/suite.h"
#include "task.h"

#include <picket/freertos.h>
#include <picket/libc.h>

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

static int calls, calls_open_to_other_tasks;

static picket_owner watch_call(void *context)
{
    (void)context;
    calls++;
    calls_open_to_other_tasks += kernel.suspensions == 0;
    return 0;
}

void picket_freertos_configure(picket_config *config)
{
    config->current_owner = watch_call;
}

void picket_libc_configure(picket_config *config)
{
    config->current_owner = watch_call;
}

TEST(malloc_before_the_scheduler_leaves_interrupts_on)
{
    free(realloc(malloc(10), 100));
    ck_assert(picket_heap_verify(picket_libc_heap(), NULL));
    ck_assert_int_eq(kernel.early_resumptions, 0);
}

TEST(no_task_can_enter_the_call_of_another)
{
    kernel.started = 1;
    calls = calls_open_to_other_tasks = 0;
    free(realloc(calloc(2, 5), 100));
    free(memalign(64, 1));
    free(strdup("picket"));
    ck_assert_int_eq(calls, 7);
    ck_assert_int_eq(calls_open_to_other_tasks, 0);
    ck_assert_int_eq(kernel.suspensions, 0);
    ck_assert_int_eq(kernel.failed_assertions, 0);
}

#ifdef _REENT_THREAD_LOCAL
/* A newlib that is built with this option passes NULL for the task. */
TEST(reentrant_forms_set_the_threads_errno)
{
    errno = 0;
    ck_assert_ptr_null(_malloc_r(NULL, PTRDIFF_MAX));
    ck_assert_int_eq(errno, ENOMEM);
}
#endif

#ifdef PICKET_LIBC_FREERTOS_HEAP

TEST(one_heap_serves_both)
{
    ck_assert_int_eq(picket_libc_init(), PICKET_OK);
    ck_assert_ptr_eq(picket_libc_heap(), picket_freertos_heap());
    const size_t before = xPortGetFreeHeapSize();
    void *block = malloc(1000);
    ck_assert_uint_eq(xPortGetFreeHeapSize(), before - 1008);
    vPortFree(block);
    free(pvPortMalloc(10));
    ck_assert_uint_eq(xPortGetFreeHeapSize(), before);
}

TEST(a_failed_malloc_sets_errno_and_calls_no_hook)
{
    void *block = malloc(configTOTAL_HEAP_SIZE);
    const bool failed = block == NULL;
    free(block);
    ck_assert(failed);
    ck_assert_int_eq(errno, ENOMEM);
    ck_assert_int_eq(kernel.failed_mallocs, 0);
}

#else

TEST(each_has_a_heap_of_its_own)
{
    ck_assert_ptr_ne(picket_libc_heap(), picket_freertos_heap());
}

#endif
