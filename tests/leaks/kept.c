/* Each scene keeps blocks in another way, and loses one of 7 bytes to show that the search ran. */
#include "leaks/scene.h"

#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#define WITNESS 7
#define LARGE   ((size_t)1 << 20)

static void *volatile globals[8];

static void **map(size_t size, int flags, int file)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, file, 0);
    must(pages != MAP_FAILED);
    return pages;
}

SCENE(kept_by_tagged_pointers)
{
    const uintptr_t tag = (uintptr_t)(UINT64_C(0xFFFC) << 48);
    void **block = malloc(100);
    *block = (void *)((uintptr_t)malloc(200) | tag);
    globals[0] = (void *)((uintptr_t)block | tag);
    lose(WITNESS);
}

SCENE(kept_by_globals)
{
    globals[0] = malloc(100);
    globals[1] = malloc(LARGE);
    globals[2] = malloc(0);
    globals[3] = aligned_alloc(4096, 100);
    lose(WITNESS);
}

static void *point_into(size_t size, size_t offset)
{
    char *block = malloc(size);
    return &block[offset];
}

SCENE(kept_by_interior_and_end_pointers)
{
    globals[0] = point_into(100, 51);
    globals[1] = point_into(LARGE, LARGE / 2);
    globals[2] = point_into(24, 24);
    globals[3] = point_into(LARGE, LARGE);
    lose(WITNESS);
}

SCENE(kept_by_a_long_chain)
{
    for (int i = 0; i < 20000; i++) {
        void **link = malloc(i % 5000 == 0 ? LARGE : 16);
        link[i % 5000 == 0 ? LARGE / sizeof *link - 1 : 1] = globals[0];
        globals[0] = link;
    }
    lose(WITNESS);
}

SCENE(kept_by_thread_local_storage)
{
    static _Thread_local void *volatile local;
    pthread_key_t key;
    local = malloc(100);
    for (int i = 0; i < 40; i++) {
        must(pthread_key_create(&key, NULL) == 0 && pthread_setspecific(key, malloc(10)) == 0);
    }
    must(local != NULL);
    lose(WITNESS);
}

SCENE(kept_by_libc)
{
    must(setenv("NEW_VARIABLE", "1", 1) == 0 && fopen("/dev/null", "r") != NULL);
    must(dlopen("libm.so.6", RTLD_NOW) != NULL && dlopen("absent.so", RTLD_NOW) == NULL);
    (void)setlocale(LC_ALL, "C.UTF-8");
    (void)localtime(&(time_t){0});
    puts("buffered");
    lose(WITNESS);
}

/* The first environment lies above the main stack, and setenv changes it in place. */
SCENE(kept_by_the_environment)
{
    char *entry = NULL;
    must(getenv("PATH") != NULL && asprintf(&entry, "PATH=/") > 0 && putenv(entry) == 0);
    lose(WITNESS);
}

SCENE(kept_by_mappings)
{
    const int file = memfd_create("pointers", 0);
    must(ftruncate(file, 8) == 0);
    *map(1, MAP_PRIVATE | MAP_ANONYMOUS, -1) = malloc(100);
    *map(1, MAP_SHARED | MAP_ANONYMOUS, -1) = malloc(200);
    /* All but the first page of these lie past the end of the file, where a read faults. */
    *map(LARGE, MAP_SHARED, file) = malloc(300);
    *map(LARGE, MAP_PRIVATE, file) = malloc(400);
    lose(WITNESS);
}

SCENE(kept_by_a_page_made_read_only)
{
    void **page = map(1, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    *page = malloc(100);
    must(mprotect(page, 1, PROT_READ) == 0);
    lose(WITNESS);
}

SCENE(kept_by_a_vast_sparse_mapping)
{
    const size_t size = sizeof(void *) == 8 ? (size_t)(UINT64_C(16) << 30) : LARGE;
    map(size, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1)[size / 16 + 1] = malloc(100);
    lose(WITNESS);
}

SCENE(kept_by_a_block_with_a_protected_page)
{
    const size_t page = (size_t)getpagesize();
    char *block = aligned_alloc(page, 3 * page);
    *(void **)(block + 2 * page) = malloc(100);
    must(mprotect(block + page, page, PROT_NONE) == 0);
    globals[0] = block;
    lose(WITNESS);
}

static void exit_now(int status)
{
    lose(WITNESS);
    clean_stack();
    exit(status);
}

SCENE(kept_by_a_caller_of_exit)
{
    void *volatile block = malloc(100);
    exit_now(block == NULL);
}

#ifdef __x86_64__
SCENE(kept_by_a_register_at_exit)
{
    uintptr_t disguised = ~(uintptr_t)malloc(100);
    lose(WITNESS);
    clean_stack();
    __asm__ volatile("mov %0, %%r15; not %%r15; xor %%edi, %%edi; and $-16, %%rsp; call exit@PLT"
                     :
                     : "m"(disguised));
}
#endif

static void exit_on_signal(int number)
{
    exit(number != SIGUSR1); /* NOLINT(bugprone-signal-handler,cert-sig30-c): programs do */
}

/* No witness: the dead part of such a stack is searched too, and may hide it. */
SCENE(exit_on_a_signal_stack)
{
    static char stack[1 << 17];
    void *volatile block = malloc(100);
    const struct sigaction action = {.sa_handler = exit_on_signal, .sa_flags = SA_ONSTACK};
    must(sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL) == 0);
    must(block != NULL && sigaction(SIGUSR1, &action, NULL) == 0 && raise(SIGUSR1) == 0);
}

static ucontext_t caller, coroutine;

static void hold_and_yield(void)
{
    void *volatile block = malloc(100);
    must(block != NULL && swapcontext(&coroutine, &caller) == 0);
}

SCENE(kept_by_a_suspended_coroutine)
{
    must(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = malloc(65536), .ss_size = 65536};
    makecontext(&coroutine, hold_and_yield, 0);
    must(swapcontext(&caller, &coroutine) == 0);
    lose(WITNESS);
}

static void *until_the_destructor;

__attribute__((destructor)) static void free_late(void)
{
    if (until_the_destructor != NULL) {
        free((void *)~(uintptr_t)until_the_destructor);
    }
}

SCENE(kept_out_of_sight_until_a_destructor_frees_it)
{
    until_the_destructor = (void *)~(uintptr_t)malloc(100);
    lose(WITNESS);
}
