/* Working out what a faulting address is. */
#include "malloc/inspect/crash.h"

#include "debug/report/format.h"
#include "debug/unwind/stack.h"
#include "malloc/base/read_only.h"
#include "malloc/base/request.h"
#include "malloc/inspect/reporting.h"
#include "platform/linux/machine.h"
#include "platform/linux/process.h"
#include "platform/linux/system.h"

#include <picket/malloc.h>

#include <unistd.h>

/* How far from NULL, a block or the stack pointer an address counts as near it. */
#define NEAR (64 * KIB)

static const char *signal_name(int number)
{
    static const char *const names[] = {[SIGSEGV] = "SIGSEGV",
                                        [SIGBUS] = "SIGBUS",
                                        [SIGILL] = "SIGILL",
                                        [SIGFPE] = "SIGFPE",
                                        [SIGABRT] = "SIGABRT"};
    return (size_t)number < COUNT_OF(names) && names[number] != NULL ? names[number] : "a signal";
}

/* An offset may have been added to it, and a processor may ignore its top byte. */
static bool is_made_of(uintptr_t value, uint8_t byte)
{
    const uintptr_t middle = UINTPTR_MAX >> 8 & ~(uintptr_t)UINT16_MAX;
    return ((value ^ UINTPTR_MAX / UINT8_MAX * byte) & middle) == 0;
}

/* NULL unless it is what Picket fills memory with. */
static const char *source_of(uintptr_t pointer)
{
    if (is_made_of(pointer, POISON_BYTE)) {
        return "a pointer read from freed memory";
    }
    return is_made_of(pointer, JUNK_BYTE) ? "a pointer read from memory that was never written"
                                          : NULL;
}

/* x86-64 does not say which address it was, if that could not be one. */
static void describe_registers(struct text *text, const ucontext_t *context)
{
    const char *said = NULL;
    pk_text_add(text, " at an address that the processor did not give");
    for (size_t i = 0; i != GENERAL_REGISTER_COUNT; i++) {
        const uintptr_t value = (uintptr_t)GENERAL_REGISTERS(context)[i];
        if (source_of(value) != NULL && source_of(value) != said) {
            said = source_of(value);
            pk_text_format(text, "; a register holds %#zx, as %s does", (size_t)value, said);
        }
    }
}

static bool find_near(uintptr_t address, picket_block *block)
{
    for (size_t distance = 0; distance <= NEAR; distance += system_page_size()) {
        if ((picket_process_find((const void *)(address - distance), block) &&
             block->state != PICKET_BLOCK_FREE) ||
            (picket_process_find((const void *)(address + distance), block) &&
             block->state != PICKET_BLOCK_FREE)) {
            return true;
        }
    }
    return false;
}

static void describe_address(struct text *text, uintptr_t address, const ucontext_t *context)
{
    picket_block block;
    pk_text_format(text, " at %#zx", (size_t)address);
    if (address < NEAR) {
        pk_text_format(text, ", which is NULL%s", address != 0 ? " plus an offset" : "");
    } else if (source_of(address) != NULL) {
        pk_text_format(text, ", which is %s", source_of(address));
    } else if (address - (registers_in(context).sp - NEAR) < 2 * NEAR &&
               !system_is_readable(address & ~(uintptr_t)7)) {
        pk_text_add(text, ", which is beyond the end of the stack");
    } else if (find_near(address, &block)) {
        pk_text_add(text, ", which is at offset ");
        pk_text_signed(text, (ptrdiff_t)(address - (uintptr_t)block.address));
        pk_text_format(text, " from the %zu-byte block at %#zx", block.size, (size_t)block.address);
    }
}

static void describe_cause(struct text *text, const siginfo_t *info, const void *context)
{
    if (info->si_code <= 0 && info->si_pid != getpid()) {
        pk_text_format(text, ", sent by process %zu", (size_t)info->si_pid);
    } else if (info->si_code <= 0) {
        pk_text_add(text, ", which it raised itself");
    } else if (info->si_signo != SIGSEGV && info->si_signo != SIGBUS) {
        pk_text_format(text, " at the instruction at %#zx", (size_t)info->si_addr);
    } else if (info->si_code == SI_KERNEL) {
        describe_registers(text, context);
    } else {
        describe_address(text, (uintptr_t)info->si_addr, context);
    }
}

/* A crash inside the allocator may have left the depot locked, and then gets no stack. */
void crash_describe(const siginfo_t *info, const void *context)
{
    char cause[320] = "";
    char thread[32] = THREAD_MAIN;
    const char *remark = reporting_alignment_remark();
    describe_cause(&(struct text){cause, sizeof cause, 0}, info, context);
    if (process_thread_id() != MAIN_THREAD) {
        pk_text_format(&(struct text){thread, sizeof thread, 0}, THREAD_OTHER "%zu)",
                       (size_t)process_thread_id());
    }
    report_noticef(depot_is_busy() ? 0 : stack_capture_context(context),
                   NOTICE_CRASH "%zu%s: %s%s.%s%s\n  " LABEL_COMMAND "%s", (size_t)getpid(), thread,
                   signal_name(info->si_signo), cause, remark != NULL ? " " : "",
                   remark != NULL ? remark : "", process_command_line());
}
