/* The queue of freed blocks. It never reads a block, so these are made up. */
#include "fixture.h"

static struct freed_block numbered(size_t number)
{
    return (struct freed_block){(uint8_t *)(number * GRANULE), (picket_owner)number,
                                (granule)(number % 40 + 1)};
}

static void expect_next(struct freed_block freed, void *context)
{
    size_t *next = context;
    REQUIRE(freed.payload == numbered(*next).payload && freed.freed_by == *next);
    ++*next;
}

TEST(a_queue_keeps_its_order_while_it_wraps_and_grows)
{
    struct queue queue = {0};
    size_t oldest = 1;
    size_t bytes = 0;
    for (size_t number = 1; number <= 3000; number++) {
        REQUIRE(queue_push(&queue, numbered(number)));
        bytes += freed_bytes(numbered(number));
        if (number % 3 == 0) {
            bytes -= freed_bytes(numbered(oldest));
            expect_next(queue_pop(&queue), &oldest);
        }
        REQUIRE(queue.bytes == bytes && queue.count == number + 1 - oldest);
    }
    queue_visit(&queue, expect_next, &oldest);
    ck_assert_uint_eq(oldest, 3001);
}

TEST(a_queue_that_cannot_grow_stays_as_it_was)
{
    struct queue queue = {0};
    size_t count = 0;
    do {
        REQUIRE(queue_push(&queue, numbered(++count)));
    } while (queue_has_room(&queue));
    refuse(MAP, 0, 1);
    ck_assert(!queue_push(&queue, numbered(count + 1)));
    size_t next = 1;
    queue_visit(&queue, expect_next, &next);
    ck_assert_uint_eq(next, count + 1);
}

TEST(a_queue_gives_back_the_slots_that_it_no_longer_needs)
{
    struct queue queue = {0};
    REQUIRE(queue_push(&queue, numbered(1)));
    const void *first_slots = queue.slots;
    while (queue.slots == first_slots) {
        REQUIRE(queue_push(&queue, numbered(1)));
    }
    ck_assert(!is_mapped(first_slots));
    const void *slots = queue.slots;
    while (queue.count != 0) {
        (void)queue_pop(&queue);
    }
    queue_release(&queue);
    ck_assert(!is_mapped(slots) && queue.capacity == 0);
}
