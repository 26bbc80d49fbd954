/* Turns on one planted bug for a process and all that it starts; or records which are reached.
 *
 * The choice comes in RLIMIT_LOCKS, which Linux no longer enforces. The environment would not do:
 * malloc runs before it can be read, and tests clear it. The system calls are written out, for
 * x86-64, so as to meet no wrapper and leave errno alone. */
#ifndef PICKET_MEASURE_SWITCH_H
#define PICKET_MEASURE_SWITCH_H

#include "mutant_settings.h" /* MUTANT_COUNT, MUTANT_RECORDS and MUTANT_FIRST_RECORDING */

#include <asm/unistd.h>

/* 0 until it is read. */
__attribute__((weak, visibility("hidden"))) unsigned long picket_mutant_choice;

/* Set for a mutant that is off, and that needs no further record. */
__attribute__((weak, visibility("hidden"))) volatile char picket_mutant_idle[MUTANT_COUNT + 1];

#define MUTANT_STEP __attribute__((unused, noinline, cold, no_sanitize("address"))) static

MUTANT_STEP void mutant_system_call(long number, long first, long second)
{
    __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second) : "rcx", "r11", "memory");
}

/* Makes the folder MUTANT_RECORDS/NUMBER, with a number that holds both the test and the mutant. */
MUTANT_STEP void mutant_record(unsigned long number)
{
    static const char form[] = MUTANT_RECORDS "/0000000000000000";
    volatile char path[sizeof form];
    for (unsigned long i = 0; i < sizeof form; i++) {
        path[i] = form[i];
    }
    for (volatile char *digit = path + sizeof form - 2; number != 0; number /= 10) {
        *digit-- = (char)('0' + number % 10);
    }
    mutant_system_call(__NR_mkdir, (long)path, 0777);
}

MUTANT_STEP int mutant_is_on(unsigned long number)
{
    if (picket_mutant_choice == 0) {
        enum {
            LIMIT_OF_LOCKS = 10
        };
        unsigned long limits[2] = {0, 0};
        mutant_system_call(__NR_getrlimit, LIMIT_OF_LOCKS, (long)limits);
        picket_mutant_choice = limits[0];
    }
    if (picket_mutant_choice / MUTANT_FIRST_RECORDING == 1) {
        mutant_record(picket_mutant_choice * MUTANT_FIRST_RECORDING + number);
    }
    picket_mutant_idle[number] = (char)(picket_mutant_choice != number);
    return picket_mutant_choice == number;
}

#define MUTANT(number) (!picket_mutant_idle[number] && mutant_is_on(number))

#endif
