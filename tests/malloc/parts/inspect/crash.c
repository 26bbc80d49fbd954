/* The notice of a crash. The signals are made up. */
#include "scene.h"

#include "malloc/inspect/crash.h"
#include "malloc/inspect/reporting.h"
#include "platform/linux/process.h"

#include <stdio.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#define NEAR    (64 * KIB)
#define FREED   (UINTPTR_MAX / UINT8_MAX * POISON_BYTE)
#define UNSET   (UINTPTR_MAX / UINT8_MAX * JUNK_BYTE)
#define NOWHERE ((uintptr_t)1 << 20)

static ucontext_t context;

/* What the notice says between the thread and the full stop. */
static const char *cause_of(siginfo_t info)
{
    static char cause[400];
    crash_describe(&info, &context);
    REQUIRE(sscanf(said.text, "crash in process %*d (main thread): %399[^.]", cause) == 1);
    said.text[0] = '\0';
    return cause;
}

static siginfo_t sent(int number, int code, pid_t sender)
{
    siginfo_t info = {.si_signo = number, .si_code = code};
    info.si_pid = sender;
    return info;
}

static siginfo_t fault(int number, int code, uintptr_t address)
{
    siginfo_t info = {.si_signo = number, .si_code = code};
    info.si_addr = (void *)address;
    return info;
}

static void assert_address_is(uintptr_t address, const char *what)
{
    char expected[200];
    snprintf(expected, sizeof expected, "SIGSEGV at 0x%zx%s%s", address,
             *what != '\0' ? ", which is " : "", what);
    ck_assert_str_eq(cause_of(fault(SIGSEGV, SEGV_MAPERR, address)), expected);
}

static void assert_is_near(uintptr_t address, const void *block, size_t size)
{
    char what[100];
    snprintf(what, sizeof what, "at offset %td from the %zu-byte block at %p",
             (ptrdiff_t)(address - (uintptr_t)block), size, block);
    assert_address_is(address, what);
}

static void *abort_here(void *thread_id)
{
    const siginfo_t info = sent(SIGABRT, SI_TKILL, getpid());
    REQUIRE(getcontext(&context) == 0);
    crash_describe(&info, &context);
    *(pid_t *)thread_id = gettid();
    return NULL;
}

TEST(the_notice_has_the_process_the_thread_the_command_and_the_stack)
{
    pid_t thread = 0;
    abort_here(&thread);
    assert_said("crash in process %d (main thread): SIGABRT, which it raised itself.\n"
                "  Command: %s\n",
                getpid(), process_command_line());
    ck_assert_uint_ne(said.origin.stack, 0);
    run_in_thread(abort_here, &thread);
    assert_said("crash in process %d (thread %d): SIGABRT, which it raised itself.\n"
                "  Command: %s\n",
                getpid(), thread, process_command_line());
}

TEST(exact_bounds_are_named_as_a_suspect)
{
    start_with("mode=exact");
    abort_here(&(pid_t){0});
    ck_assert(has_said("raised itself. Blocks with exact bounds are aligned"));
}

TEST(a_signal_that_was_sent_names_its_sender)
{
    ck_assert_str_eq(cause_of(sent(SIGSEGV, SI_USER, 0)), "SIGSEGV, sent by process 0");
    ck_assert_str_eq(cause_of(sent(SIGBUS, SI_USER, getpid())), "SIGBUS, which it raised itself");
    for (int number = SIGUSR2; number <= SIGRTMAX; number++) {
        ck_assert_str_eq(cause_of(sent(number, SI_QUEUE, 0)), "a signal, sent by process 0");
    }
    ck_assert_str_eq(cause_of(sent(SIGTRAP, SI_QUEUE, 0)), "a signal, sent by process 0");
}

TEST(the_address_is_an_instructions_unless_the_fault_is_about_memory)
{
    ck_assert_str_eq(cause_of(fault(SIGILL, ILL_ILLOPC, 16)), "SIGILL at the instruction at 0x10");
    ck_assert_str_eq(cause_of(fault(SIGFPE, FPE_INTDIV, 16)), "SIGFPE at the instruction at 0x10");
    ck_assert_str_eq(cause_of(fault(SIGBUS, BUS_ADRERR, NOWHERE)), "SIGBUS at 0x100000");
}

TEST(a_low_address_is_null)
{
    assert_address_is(0, "NULL");
    assert_address_is(NEAR - 1, "NULL plus an offset");
    assert_address_is(NEAR, "");
}

TEST(an_address_may_be_made_of_what_fills_memory)
{
    assert_address_is(FREED + 4000, "a pointer read from freed memory");
    assert_address_is(UNSET >> 8, "a pointer read from memory that was never written");
    assert_address_is(FREED + NOWHERE, "");
}

TEST(without_an_address_each_kind_of_suspect_register_is_named)
{
    greg_t *registers = context.uc_mcontext.gregs;
    registers[REG_R9] = registers[REG_R12] = (greg_t)FREED;
    registers[REG_RCX] = (greg_t)UNSET;
    ck_assert_str_eq(cause_of(fault(SIGSEGV, SI_KERNEL, 0)),
                     "SIGSEGV at an address that the processor did not give; a register holds "
                     "0xdfdfdfdfdfdfdfdf, as a pointer read from freed memory does; a register "
                     "holds 0xcdcdcdcdcdcdcdcd, as a pointer read from memory that was never "
                     "written does");
}

TEST(a_closed_page_near_the_stack_pointer_is_the_stacks_end)
{
    char *pages = mmap(NULL, 4 * NEAR, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const uintptr_t top = (uintptr_t)pages + 2 * NEAR;
    REQUIRE(mprotect((void *)top, PAGE, PROT_READ) == 0);
    context.uc_mcontext.gregs[REG_RSP] = (greg_t)top;
    assert_address_is(top - NEAR - 1, "");
    assert_address_is(top - NEAR, "beyond the end of the stack");
    assert_address_is(top, "");
    assert_address_is(top + NEAR - 1, "beyond the end of the stack");
    assert_address_is(top + NEAR, "");
}

static bool is_in_block(uintptr_t address, const void *block)
{
    picket_block found;
    return picket_process_find((void *)address, &found) && found.address == block;
}

TEST(an_address_within_64_kib_of_a_blocks_guards_is_near_it)
{
    const void *block = allocate(LARGE);
    uintptr_t start = (uintptr_t)block & ~(PAGE - 1);
    uintptr_t end = start;
    while (is_in_block(start - 1, block)) {
        start -= PAGE;
    }
    while (is_in_block(end, block)) {
        end += PAGE;
    }
    assert_address_is(start - NEAR - 1, "");
    assert_is_near(start - NEAR, block, LARGE);
    assert_is_near(end + NEAR - 1, block, LARGE);
    assert_address_is(end + NEAR, "");
}

TEST(a_hole_is_no_block_to_be_near)
{
    const void *block = allocate(MEDIUM);
    assert_is_near((uintptr_t)block + 3 * PAGE, block, MEDIUM);
    assert_address_is((uintptr_t)block + 3 * NEAR, "");
}
