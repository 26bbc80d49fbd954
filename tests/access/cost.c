/* What a check costs, in instructions and stack. QEMU counts instructions (-icount), so that
 * SysTick does too. Fails if a figure is over its limit, which a Cortex-M0 sets. */
#include "board.h"

#include <picket/access.h>
#include <picket/picket.h>

#include <stdio.h>
#include <string.h>

#define SYSTICK_VALUE BOARD_REGISTER(0xE000E018U)
#define SYSTICK_MAX   0xFFFFFFU
#define ROUNDS        1000
#define PAINT         0x5AC4ED01U
#define PAINTED_WORDS 256

static uint8_t memory[6000];
static picket_heap *heap;
static uint8_t *volatile target;
static volatile size_t sixteen = 16;
static bool is_over;

static void ignore(const picket_fault *fault, void *context)
{
    (void)fault, (void)context;
}

static void load(void)
{
    (void)*(volatile uint8_t *)target;
}

static PICKET_UNCHECKED void load_unchecked(void)
{
    (void)*(volatile uint8_t *)target;
}

static void fill(void)
{
    memset(target, 0, sixteen);
}

/* NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming): the linker's name */
void *__real_memset(void *to, int byte, size_t size);

static PICKET_UNCHECKED void fill_unchecked(void)
{
    __real_memset(target, 0, sixteen);
}

static PICKET_UNCHECKED void run_none(void)
{
    __asm__ volatile("");
}

static PICKET_UNCHECKED void run_a_hundred(void)
{
    __asm__ volatile(".rept 100\n nop\n .endr");
}

static PICKET_UNCHECKED uint32_t ticks_of(void (*volatile step)(void))
{
    board_start_ticks(SYSTICK_MAX);
    step();
    const uint32_t before = SYSTICK_VALUE;
    for (int round = 0; round < ROUNDS; round++) {
        step();
    }
    return (before - SYSTICK_VALUE) & SYSTICK_MAX;
}

static uint32_t added_instructions(void (*checked)(void), void (*unchecked)(void), void *address)
{
    const uint32_t tick = (ticks_of(run_a_hundred) - ticks_of(run_none)) / 100;
    target = address;
    return (ticks_of(checked) - ticks_of(unchecked) + tick / 2) / tick;
}

static PICKET_UNCHECKED uint32_t stack_of_load(void *address)
{
    volatile uint32_t *top;
    int used = PAINTED_WORDS;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    target = address;
    for (int word = 1; word <= PAINTED_WORDS; word++) {
        top[-word] = PAINT;
    }
    void (*volatile step)(void) = load;
    step();
    while (top[-used] == PAINT) {
        used--;
    }
    return used * sizeof *top;
}

static void show(const char *name, uint32_t value, uint32_t limit)
{
    printf("%-46s%5lu%s\n", name, (unsigned long)value, value > limit ? "  OVER" : "");
    is_over |= value > limit;
}

int main(void)
{
    static uint8_t outside;
    const picket_config config = {.on_fault = ignore};
    if (picket_heap_init(&heap, memory, sizeof memory, &config) != PICKET_OK) {
        return 2;
    }
    uint8_t *small = picket_malloc(heap, 64);
    uint8_t *large = picket_malloc(heap, 4096);
    show("load outside the heap", added_instructions(load, load_unchecked, &outside), 80);
    show("load in a block of 64 bytes", added_instructions(load, load_unchecked, small + 32), 250);
    show("load in a block of 4 KiB", added_instructions(load, load_unchecked, large + 2048), 350);
    show("memset in a block of 64 bytes", added_instructions(fill, fill_unchecked, small), 250);
    show("stack of a good load", stack_of_load(small), 128);
    show("stack of a bad load, without its handler", stack_of_load(small + 64), 600);
    return is_over;
}
