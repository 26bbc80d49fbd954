/* Checks in an interrupt that falls anywhere in a heap call, and heap calls in an interrupt that
 * falls anywhere in a check. QEMU counts instructions, so each run is the same. */
#include "board.h"
#include "churn.h"
#include "fixture.h"

#define TICKS           2000
#define SHORTEST_PERIOD 20

static void (*volatile on_tick)(void);
static volatile unsigned ticks, false_alarms, caught, passed;
static uint8_t *kept;

/* The timer rests meanwhile, so that the program gets to run however long this takes. */
void board_tick(void)
{
    board_start_ticks(0);
    on_tick();
    if (++ticks < TICKS) {
        board_start_ticks(SHORTEST_PERIOD + ticks % 197);
    }
}

static void start_with_ticks(void (*handler)(void))
{
    start(MEMORY_SIZE, (picket_config){0});
    void *before = picket_malloc(heap, 100);
    kept = picket_malloc(heap, 601);
    picket_free(heap, before);
    ticks = false_alarms = caught = passed = 0;
    on_tick = handler;
    board_start_ticks(SHORTEST_PERIOD);
}

/* A bad access must be reported or else counted. */
static void access_both_sides_of_the_end(void)
{
    false_alarms += store(kept + 600);
    const size_t unchecked = picket_access_unchecked();
    const unsigned reported = store(kept + 601);
    caught += reported;
    passed += picket_access_unchecked() - unchecked;
}

TEST(an_interrupt_is_checked_or_counted_whatever_call_it_interrupts)
{
    start_with_ticks(access_both_sides_of_the_end);
    while (ticks < TICKS) {
        churn(heap, 20);
    }
    ck_assert_uint_eq(false_alarms, 0);
    ck_assert(caught != 0 && passed != 0);
    ck_assert_uint_eq(caught + passed, ticks);
    ck_assert(picket_heap_verify(heap, NULL));
}

static void replace_a_neighbour(void)
{
    static void *neighbours[4];
    void **slot = &neighbours[random_below(COUNT_OF(neighbours))];
    picket_free(heap, *slot);
    *slot = picket_malloc(heap, random_below(120));
}

TEST(a_check_is_right_or_counted_whatever_calls_interrupt_it)
{
    unsigned rounds = 0;
    start_with_ticks(replace_a_neighbour);
    for (; ticks < TICKS; rounds++) {
        access_both_sides_of_the_end();
    }
    ck_assert_uint_eq(false_alarms, 0);
    ck_assert(caught != 0 && passed != 0);
    ck_assert_uint_eq(caught + passed, rounds);
}
