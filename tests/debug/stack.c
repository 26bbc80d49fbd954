/* Captured stacks, with libgcc's unwinder as the oracle. */
#include "debug/unwind/stack.h"
#include "debug/unwind/modules.h"
#include "support/suite.h"

#include <alloca.h>
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#define FRAME          __attribute__((noinline))
#define NO_TAIL_CALL() __asm__ volatile("" ::: "memory")

struct oracle {
    uintptr_t first, addresses[STACK_DEPTH_MAX];
    size_t count;
};

static _Thread_local stack_id latest;
static _Thread_local size_t latest_depth;

static _Unwind_Reason_Code collect(struct _Unwind_Context *context, void *argument)
{
    struct oracle *oracle = argument;
    int interrupted = 0;
    const uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    if (address != 0 && (oracle->count > 0 || address == oracle->first)) {
        oracle->addresses[oracle->count++] = interrupted ? address : address - 1;
    }
    return oracle->count == STACK_DEPTH_MAX ? _URC_END_OF_STACK : _URC_NO_REASON;
}

static void compare_with_oracle(stack_id stack, uintptr_t first)
{
    struct oracle oracle = {.first = first};
    _Unwind_Backtrace(collect, &oracle);
    struct frame frames[STACK_DEPTH_MAX + 1];
    latest = stack;
    latest_depth = depot_read(stack, frames, COUNT_OF(frames));
    REQUIRE(latest_depth == oracle.count);
    for (size_t i = 0; i < latest_depth; i++) {
        REQUIRE(frames[i].address == oracle.addresses[i]);
    }
}

/* These two stand where malloc would. */
FRAME static void check(void)
{
    const void *caller = __builtin_return_address(0);
    compare_with_oracle(stack_capture(caller), (uintptr_t)caller);
}

FRAME static void capture(void)
{
    struct frame frames[STACK_DEPTH_MAX];
    latest = stack_capture(__builtin_return_address(0));
    latest_depth = depot_read(latest, frames, COUNT_OF(frames));
}

/* Each digit of `path` picks the kind of the next frame. */
static void descend(uint64_t path, size_t depth);

/* NOLINTBEGIN(misc-no-recursion) */
FRAME static void plain(uint64_t path, size_t depth)
{
    descend(path, depth);
    NO_TAIL_CALL();
}

FRAME static void plain_twin(uint64_t path, size_t depth)
{
    descend(path, depth);
    __asm__ volatile("nop" ::: "memory");
}

FRAME static void large(uint64_t path, size_t depth)
{
    char room[5000];
    descend(path, depth);
    __asm__ volatile("" : : "r"(room) : "memory");
}

FRAME static void variable(uint64_t path, size_t depth)
{
    char *room = alloca(16 + path % 5 * 16);
    descend(path, depth);
    __asm__ volatile("" : : "r"(room) : "memory");
}

FRAME static void realigned(uint64_t path, size_t depth)
{
    _Alignas(128) char aligned[8];
    char *room = alloca(16 + path % 3 * 16);
    descend(path, depth);
    __asm__ volatile("" : : "r"(room), "r"(aligned) : "memory");
}

FRAME static void descend(uint64_t path, size_t depth)
{
    static void (*const kinds[])(uint64_t, size_t) = {plain, plain_twin, large, variable,
                                                      realigned};
    if (depth == 0) {
        check();
    } else {
        kinds[path % COUNT_OF(kinds)](path / COUNT_OF(kinds), depth - 1);
    }
    NO_TAIL_CALL();
}
/* NOLINTEND(misc-no-recursion) */

/* Short paths recur and are recognised; long ones are new, and fill the memo until it restarts. */
static void *wander(void *rounds)
{
    uint64_t state = 1;
    for (uintptr_t i = 0; i < (uintptr_t)rounds; i++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        descend(state >> 8, (state >> 59) % (i % 3 == 0 ? 5 : 24));
    }
    return NULL;
}

TEST(stacks_of_mixed_frames_are_exact)
{
    wander((void *)24000);
}

TEST(stacks_are_exact_in_many_threads)
{
    pthread_t threads[6];
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        ck_assert_int_eq(pthread_create(&threads[i], NULL, wander, (void *)1000), 0);
    }
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        pthread_join(threads[i], NULL);
    }
}

TEST(equal_stacks_share_an_id_and_others_do_not)
{
    /* 3 and 8 are the same frames at different stack pointers. */
    static const volatile uint64_t paths[] = {3, 8, 0, 1, 3};
    stack_id ids[COUNT_OF(paths)];
    for (volatile size_t i = 0; i < COUNT_OF(paths); i++) {
        descend(paths[i], 1);
        ids[i] = latest;
    }
    ck_assert(ids[0] == ids[1] && ids[0] == ids[4]);
    ck_assert(ids[2] != ids[3] && ids[2] != ids[0]);
}

TEST(a_deep_stack_keeps_its_innermost_frames)
{
    descend(0, 1000);
    ck_assert_uint_eq(latest_depth, STACK_DEPTH_MAX);
}

TEST(a_caller_that_is_not_on_the_stack_stands_alone)
{
    struct frame frames[2];
    errno = EDOM;
    ck_assert_uint_eq(depot_read(stack_capture((void *)0x12345), frames, 2), 1);
    ck_assert_int_eq(errno, EDOM);
    ck_assert_uint_eq(frames[0].address, 0x12344);
    ck_assert_ptr_null(frames[0].module);
}

static sigjmp_buf after_fault;
static volatile size_t depth_in_handler;

static void on_fault(int signal, siginfo_t *info, void *context)
{
    (void)signal, (void)info;
    check(); /* NOLINT(bugprone-signal-handler) */
    depth_in_handler = latest_depth;
    const stack_id stack = stack_capture_context(context);
    struct frame innermost;
    REQUIRE(depot_read(stack, &innermost, 1) == 1);
    compare_with_oracle(stack, innermost.address);
    siglongjmp(after_fault, 1);
}

FRAME static void touch(volatile char *place)
{
    *place = 1;
}

TEST_ROUNDS(stacks_pass_through_signal_frames, 2)
{
    static char alternate[256 * 1024];
    const stack_t stack = {.ss_sp = alternate, .ss_size = sizeof alternate};
    const struct sigaction action = {.sa_sigaction = on_fault,
                                     .sa_flags = SA_SIGINFO | (round ? SA_ONSTACK : 0)};
    ck_assert(sigaltstack(&stack, NULL) == 0 && sigaction(SIGSEGV, &action, NULL) == 0);
    if (sigsetjmp(after_fault, 1) == 0) {
        touch(mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    }
    ck_assert_uint_gt(latest_depth, 3);
    ck_assert_uint_gt(depth_in_handler, latest_depth);
}

/* Calls `function` from code whose tables put the return address 64 KiB above where it is. */
void call_with_wrong_tables(void (*function)(void));
#ifdef __x86_64__
#define CALLER_CODE "push %rax\n call *%rdi\n pop %rax\n ret\n"
#else
#define CALLER_CODE "str x30, [sp, -16]!\n blr x0\n ldr x30, [sp], 16\n ret\n"
#endif
extern const char caller_code[], caller_code_end[];
__asm__(".text\n .p2align 4\n .globl call_with_wrong_tables, caller_code, caller_code_end\n"
        "call_with_wrong_tables: caller_code: .cfi_startproc\n .cfi_def_cfa_offset 65544\n"
        ".cfi_offset 30, -8\n" CALLER_CODE ".cfi_endproc\n caller_code_end:\n");

FRAME static void called_back(void)
{
    capture();
    NO_TAIL_CALL();
}

static void coroutine(void)
{
    called_back();
    REQUIRE(latest_depth >= 2);
    call_with_wrong_tables(called_back);
    REQUIRE(latest_depth == 2);
}

TEST(nothing_is_read_beyond_a_coroutines_stack)
{
    const size_t size = (size_t)256 * 1024;
    char *memory = mmap(NULL, 2 * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (volatile int pass = 0; pass < 4; pass++) {
        if (pass == 2) {
            ck_assert_int_eq(mprotect(memory + size, size, PROT_NONE), 0);
        }
        ucontext_t outer;
        ucontext_t inner;
        getcontext(&inner);
        inner.uc_stack = (stack_t){.ss_sp = memory, .ss_size = size};
        inner.uc_link = &outer;
        makecontext(&inner, coroutine, 0);
        ck_assert_int_eq(swapcontext(&outer, &inner), 0);
    }
}

TEST(a_stack_ends_at_generated_code)
{
    const size_t size = (uintptr_t)caller_code_end - (uintptr_t)caller_code;
    char *code = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(code, caller_code, size);
    ck_assert_int_eq(mprotect(code, size, PROT_READ | PROT_EXEC), 0);
    __builtin___clear_cache(code, code + size);
    ((void (*)(void (*)(void)))code)(called_back);
    struct frame frames[3];
    ck_assert_uint_eq(depot_read(latest, frames, 3), 2);
    ck_assert(frames[0].module != NULL && frames[1].module == NULL);
}

FRAME static void checked_callback(void)
{
    check();
    NO_TAIL_CALL();
}

TEST(a_library_in_anothers_place_has_its_own_rules_and_name)
{
    static const char *const paths[] = {PLUGIN_SMALL, PLUGIN_LARGE, PLUGIN_SMALL};
    stack_id ids[COUNT_OF(paths)];
    for (volatile size_t i = 0; i < COUNT_OF(paths); i++) {
        void *library = dlopen(paths[i], RTLD_NOW);
        ck_assert_ptr_nonnull(library);
        ((void (*)(void (*)(void)))dlsym(library, "plugin_call"))(checked_callback);
        ids[i] = latest;
        dlclose(library);
        modules_review(); /* as the loader's own calls of free would */
    }
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct frame frames[2];
        depot_read(ids[i], frames, 2);
        ck_assert_str_eq(frames[1].module->path, paths[i]);
    }
}
