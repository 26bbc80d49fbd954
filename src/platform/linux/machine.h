/* The few registers that unwinding follows, on each processor where it is supported. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* A function may use this much below the stack pointer. */
#define RED_ZONE 128

struct registers {
    uintptr_t pc, sp, fp;
    uintptr_t link; /* where a leaf function keeps its return address, if there is such a place */
};

#if defined(__x86_64__) && defined(__LP64__)

#define MACHINE_UNWINDS       1
#define DWARF_FP              6
#define DWARF_SP              7
#define SIGNAL_CONTEXT_OFFSET 0 /* from the stack pointer, once a handler has returned */
#define ADDRESS_MASK          UINTPTR_MAX

static inline __attribute__((always_inline)) void registers_capture(struct registers *registers)
{
    __asm__ volatile("mov %%rsp, %1\n\tmov %%rbp, %2\n\tlea 0(%%rip), %0"
                     : "=r"(registers->pc), "=m"(registers->sp), "=m"(registers->fp));
    registers->link = 0;
}

static inline struct registers registers_in(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct registers){(uintptr_t)saved[REG_RIP], (uintptr_t)saved[REG_RSP],
                              (uintptr_t)saved[REG_RBP], 0};
}

static inline uintptr_t without_signature(uintptr_t return_address)
{
    return return_address;
}

#define GENERAL_REGISTERS(context) ((const greg_t *)(context)->uc_mcontext.gregs)
#define GENERAL_REGISTER_COUNT     16

/* Where libc's string functions keep the pointer that they were given, the likeliest first. */
#define POINTER_REGISTERS REG_RDX, REG_RCX, REG_RDI, REG_RSI

/* mov $15, %rax; then the first byte of syscall. */
#define SIGNAL_RETURN_CODE UINT64_C(0x0F0000000FC0C748)

#elif defined(__aarch64__) && defined(__LP64__) && defined(__AARCH64EL__)

#define MACHINE_UNWINDS       1
#define DWARF_FP              29
#define DWARF_SP              31
#define SIGNAL_CONTEXT_OFFSET sizeof(siginfo_t)
#define ADDRESS_MASK          (UINTPTR_MAX >> 16) /* above these bits may be a signature */

static inline __attribute__((always_inline)) void registers_capture(struct registers *registers)
{
    __asm__ volatile("mov %1, sp\n\tmov %2, x29\n\tadr %0, ."
                     : "=r"(registers->pc), "=r"(registers->sp), "=r"(registers->fp));
    registers->link = 0;
}

static inline struct registers registers_in(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (struct registers){saved->pc, saved->sp, saved->regs[29], saved->regs[30]};
}

static inline uintptr_t without_signature(uintptr_t return_address)
{
    register uintptr_t link __asm__("x30") = return_address;
    __asm__("hint 7" : "+r"(link)); /* xpaclri, which older processors pass over */
    return link;
}

#define GENERAL_REGISTERS(context) ((context)->uc_mcontext.regs)
#define GENERAL_REGISTER_COUNT     31
#define POINTER_REGISTERS          0, 1

/* mov x8, #139; svc #0 */
#define SIGNAL_RETURN_CODE         UINT64_C(0xD4000001D2801168)

#else

/* Here a stack is only its innermost frame. */
#define MACHINE_UNWINDS       0
#define DWARF_FP              0
#define DWARF_SP              1
#define SIGNAL_CONTEXT_OFFSET 0
#define ADDRESS_MASK          UINTPTR_MAX
#define SIGNAL_RETURN_CODE    0

#define GENERAL_REGISTERS(context) ((const uintptr_t *)(const void *)(context))
#define GENERAL_REGISTER_COUNT     0
#define POINTER_REGISTERS          0

static inline void registers_capture(struct registers *registers)
{
    *registers = (struct registers){0};
}

static inline struct registers registers_in(const ucontext_t *context)
{
    (void)context;
    return (struct registers){0};
}

static inline uintptr_t without_signature(uintptr_t return_address)
{
    return return_address;
}

#endif
