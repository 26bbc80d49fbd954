/* Start-up, output and the mem functions for RV32. QEMU's user mode stands for the board: it loads
 * the program, gives it a stack, and takes Linux's calls to write and to exit. */
#include "board.h"

#include <string.h>

#define CALL_WRITE 64
#define CALL_EXIT  93

int main(void);

__asm__(".globl _start\n"
        "_start:\n"
        ".option push\n"
        ".option norelax\n"
        "la gp, __global_pointer$\n"
        ".option pop\n"
        "call main\n"
        "tail board_exit");

static void system_call(long number, long first, const void *second, size_t third)
{
    register long a0 __asm__("a0") = first;
    register const void *a1 __asm__("a1") = second;
    register size_t a2 __asm__("a2") = third;
    register long a7 __asm__("a7") = number;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
}

void board_print(const char *text)
{
    for (; *text != '\0'; text++) {
        system_call(CALL_WRITE, 1, text, 1);
    }
}

_Noreturn void board_exit(int status)
{
    for (;;) {
        system_call(CALL_EXIT, status, NULL, 0);
    }
}

void *memmove(void *to, const void *from, size_t size)
{
    for (size_t done = 0; done < size; done++) {
        const size_t at = (uintptr_t)to < (uintptr_t)from ? done : size - 1 - done;
        ((char *)to)[at] = ((const char *)from)[at];
    }
    return to;
}

void *memcpy(void *restrict to, const void *restrict from, size_t size)
{
    return memmove(to, from, size);
}

void *memset(void *to, int byte, size_t size)
{
    for (size_t at = 0; at < size; at++) {
        ((char *)to)[at] = (char)byte;
    }
    return to;
}
