/* The verifier, and its three ways in. */
#include "scene.h"

#include "malloc/inspect/verify.h"
#include "malloc/thread/reentrant.h"

static enum verify_result verify(void)
{
    return verify_or_say_why_not("a test", false);
}

static picket_fault first_fault(void)
{
    picket_fault fault;
    ck_assert(!picket_process_verify(&fault) && !picket_process_verify(NULL));
    ck_assert_int_eq(fault.operation, PICKET_OP_VERIFY);
    return fault;
}

static void *use_each_kind(void *unused)
{
    for (size_t i = 0; i < COUNT_OF(each_kind); i++) {
        (void)allocate(each_kind[i]);
        release(allocate(each_kind[i]));
    }
    return unused;
}

TEST(a_heap_with_blocks_in_every_place_is_sound)
{
    use_each_kind(NULL);
    run_in_thread(use_each_kind, NULL);
    (void)allocate_apart(3 * MIB);
    (void)allocate_apart(3 * MIB); /* in a second pool */
    picket_fault fault = {.kind = PICKET_FAULT_OVERFLOW};
    ck_assert(picket_process_verify(&fault) && fault.kind == PICKET_FAULT_NONE);
    ck_assert_int_eq(verify(), VERIFY_SOUND);
    ASSERT_SILENT();
    ck_assert(picket_process_report() && has_said("statistics"));
    ck_assert_str_eq(reported.last_notice, "the heap is sound");
}

TEST_ROUNDS(looking_and_the_debuggers_report_leave_damage_as_it_is, COUNT_OF(each_kind))
{
    const ptrdiff_t size = (ptrdiff_t)each_kind[round];
    void *block = overflowed(each_kind[round]);
    ck_assert(!picket_process_report());
    const struct finding *finding = only_finding(PICKET_FAULT_OVERFLOW);
    ck_assert(finding->fault.offset == size && finding->excerpt.size != 0);
    const picket_fault fault = first_fault();
    ck_assert(fault.kind == PICKET_FAULT_OVERFLOW && fault.block == block && fault.offset == size);
    flip(block, size);
    ASSERT_SOUND();
}

static void *overflow_each_kind(void *unused)
{
    for (size_t i = 0; i < COUNT_OF(each_kind); i++) {
        (void)overflowed(each_kind[i]);
        (void)allocate(each_kind[i]);
    }
    return unused;
}

TEST(each_damaged_block_is_reported_once)
{
    overflow_each_kind(NULL);
    run_in_thread(overflow_each_kind, NULL);
    ck_assert_int_eq(verify(), VERIFY_DAMAGED);
    ck_assert_uint_eq(reported.count, 2 * COUNT_OF(each_kind));
    ck_assert_int_eq(verify(), VERIFY_SOUND);
}

TEST(the_result_is_damaged_only_if_some_report_stands)
{
    findings_expect_damage(&(picket_fault){.block = overflowed(SMALL)});
    ck_assert_int_eq(verify(), VERIFY_SUPPRESSED);
    (void)overflowed(SMALL);
    findings_expect_damage(&(picket_fault){.block = overflowed(LARGE)});
    ck_assert_int_eq(verify(), VERIFY_DAMAGED);
}

TEST_ROUNDS(a_threads_counts_must_agree_with_the_blocks, 3)
{
    use_each_kind(NULL);
    struct call_counts *counts = &thread_own_data()->counts;
    ++*(round == 1 ? &counts->bytes_freed : &counts->frees);
    ck_assert_int_eq(first_fault().part, PICKET_PART_COUNTERS);
    ck_assert(round == 2 ? !picket_process_report() : verify() == VERIFY_DAMAGED);
    ck_assert(reported.count == 1 && reported.findings[0].fault.part == PICKET_PART_COUNTERS);
}

TEST(a_freed_block_must_be_in_some_cache)
{
    uint8_t *payload = allocate(MEDIUM);
    struct block block;
    REQUIRE(host_validate(process_key(), pagemap_find(payload), payload, &block));
    REQUIRE(host_quarantine(process_key(), payload, block, false));
    ck_assert_int_eq(first_fault().part, PICKET_PART_QUARANTINE);
    reentrant_lose_track(); /* after which totals need not add up */
    ASSERT_SOUND();
}

TEST(a_broken_pool_is_not_reported_again_but_is_not_sound)
{
    break_pool_of(allocate(SMALL));
    reentrant_lose_track();
    ck_assert_int_eq(verify(), VERIFY_SOUND);
    ck_assert(!picket_process_verify(NULL));
}

TEST(nothing_is_verified_from_inside_the_allocator)
{
    (void)begin_call();
    ck_assert_int_eq(first_fault().kind, PICKET_FAULT_NONE);
    ck_assert(!picket_process_report());
    ck_assert_int_eq(verify(), VERIFY_NOT_RUN);
    ck_assert_int_eq(verify_or_say_why_not(NULL, true), VERIFY_NOT_RUN);
    end_call();
    assert_said("a test could not verify the heap, because a thread is inside the allocator\n"
                "the check at exit could not verify the heap, because a thread is inside the "
                "allocator\n");
}
