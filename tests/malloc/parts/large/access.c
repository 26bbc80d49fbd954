/* Bad accesses to blocks with pages of their own, as the handler of SIGSEGV is told of them. */
#include "blocks.h"

#include "malloc/large/access.h"
#include "malloc/large/quarantine.h"
#include "malloc/large/segv.h"

#include <dlfcn.h>
#include <ucontext.h>

#define SIZE ((size_t)96)

static ucontext_t context;

static uint8_t *start_with_block(const char *options)
{
    start_with(options);
    REQUIRE(getcontext(&context) == 0);
    return allocate(SIZE);
}

static enum segv_outcome touch(const uint8_t *address, bool is_read, bool may_resume)
{
    return segv_handle(&(struct access){(void *)address, is_read, &context}, may_resume);
}

static const struct touching {
    ptrdiff_t offset;
    bool is_freed, is_read;
    picket_fault_kind kind;
} touchings[] = {{SIZE, false, false, PICKET_FAULT_OVERFLOW},
                 {SIZE, false, true, PICKET_FAULT_READ_OUT_OF_BOUNDS},
                 {SIZE + PAGE - 1, false, false, PICKET_FAULT_OVERFLOW},
                 {SIZE - PAGE - 1, false, false, PICKET_FAULT_DAMAGED_HEADER},
                 {SIZE - 2 * PAGE, false, false, PICKET_FAULT_DAMAGED_HEADER},
                 {0, true, false, PICKET_FAULT_WRITE_AFTER_FREE},
                 {5, true, true, PICKET_FAULT_READ_AFTER_FREE}};

TEST_ROUNDS(a_touch_is_named_and_let_through_once_and_for_all, COUNT_OF(touchings))
{
    const struct touching *touching = &touchings[round];
    uint8_t *block = start_with_block("mode=guard:on_fault=continue");
    uint8_t *address = block + touching->offset;
    if (touching->is_freed) {
        release(block);
    }
    ck_assert_int_eq(touch(address, touching->is_read, true), SEGV_RESUME);
    const struct finding *finding = only_finding(touching->kind);
    ck_assert(finding->fault.offset == touching->offset && finding->noticed.stack != 0);
    ck_assert_uint_eq(*address, touching->is_freed ? POISON_BYTE : 0);
    ck_assert_uint_eq(*block, touching->is_freed ? POISON_BYTE : JUNK_BYTE);
    ck_assert_uint_eq(large_guard_usage().blocks, 2 - touching->is_freed);
    ck_assert_uint_eq(large_guard_usage().bytes, (4 - touching->is_freed) * PAGE);
    ck_assert(touch(address, touching->is_read, true) == SEGV_RESUME && reported.count == 0);
    ck_assert_uint_eq(large_access_opened(), 1);
}

TEST_ROUNDS(only_the_damage_of_a_reported_write_is_no_news, 2)
{
    uint8_t *block = start_with_block("mode=guard:on_fault=continue");
    REQUIRE(touch(block + SIZE, round == 1, true) == SEGV_RESUME);
    reported.count = 0;
    block[SIZE] = 1;
    release(block);
    ck_assert_uint_eq(reported.count, (size_t)round);
    ck_assert_uint_eq(large_quarantine_extent(), 0);
}

TEST(damage_to_an_opened_guard_is_reported_once_and_the_back_first)
{
    uint8_t *block = start_with_block("mode=guard:on_fault=continue");
    REQUIRE(touch(block + SIZE, true, true) == SEGV_RESUME);
    reported.count = 0;
    block[SIZE - 2 * PAGE] = block[SIZE + PAGE - 1] = 1;
    (void)entry_measure(block, NULL);
    (void)entry_measure(block, NULL);
    ck_assert_uint_eq(reported.count, 2);
    ck_assert_int_eq(reported.findings[0].fault.offset, SIZE + PAGE - 1);
    ck_assert_int_eq(reported.findings[1].fault.offset, SIZE - 2 * PAGE);
}

TEST(an_opened_large_block_passes_no_pages_on_and_is_not_resized)
{
    (void)start_with_block("on_fault=continue");
    uint8_t *block = allocate(size_for(MIB));
    REQUIRE(touch(block + MIB, true, true) == SEGV_RESUME);
    (void)forget_calls();
    ck_assert(resize(block, size_for(MIB) - 1) != block && calls[REMAP].count == 0);
    ck_assert(touch(block, true, true) == SEGV_RESUME && *block == 0);
}

static const struct ending {
    const char *options;
    ptrdiff_t offset;
    bool may_resume;
    size_t notices;
} endings[] = {{"mode=guard", SIZE, true, 0},
               {"mode=guard:on_fault=continue", SIZE, false, 0},
               {"mode=guard:on_fault=continue", SIZE + PAGE, true, 1},
               {"mode=guard:on_fault=continue", SIZE - 2 * PAGE - 1, true, 1}};

TEST_ROUNDS(a_touch_is_fatal_unless_the_program_may_and_can_go_on, COUNT_OF(endings))
{
    const struct ending *ending = &endings[round];
    const uint8_t *block = start_with_block(ending->options);
    ck_assert_int_eq(touch(block + ending->offset, true, ending->may_resume), SEGV_FATAL);
    ck_assert(reported.count == 1 && reported.notices == ending->notices);
}

TEST(it_is_fatal_if_the_guard_cannot_be_opened)
{
    const uint8_t *block = start_with_block("mode=guard:on_fault=continue");
    refuse(PROTECT, 0, 1);
    ck_assert(touch(block + SIZE, true, true) == SEGV_FATAL && large_access_opened() == 0);
}

TEST(a_crash_in_a_blocks_own_pages_or_elsewhere_is_the_programs)
{
    const uint8_t *block = start_with_block("mode=guard:guard=front");
    const uint8_t *places[] = {block, block + SIZE, block + PAGE - 1, (uint8_t *)&context};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        ck_assert_int_eq(touch(places[i], true, true), SEGV_NOT_OURS);
    }
    const uint8_t *behind_redzone = allocate(SIZE);
    large_table_lock.state = LOCK_HELD;
    ck_assert_int_eq(touch(behind_redzone - 1, true, true), SEGV_NOT_OURS);
    large_table_lock.state = LOCK_OPEN;
    ck_assert_uint_eq(reported.count, 0);
}

static const struct loading {
    ptrdiff_t loaded, in_register;
    bool is_freed, is_read, by_libc;
    ptrdiff_t named;
} loadings[] = {{16, 21, true, true, true, 21},  {16, 79, true, true, true, 79},
                {16, 80, true, true, true, 16},  {16, 15, true, true, true, 16},
                {-48, -1, true, true, true, 0},  {-48, 0, true, true, true, 0},
                {-48, 15, true, true, true, 15}, {-64, -60, true, true, true, -64},
                {17, 21, true, true, true, 17},  {16, 21, true, false, true, 16},
                {16, 21, true, true, false, 16}, {96, 100, false, true, true, 96}};

TEST(behind_an_aligned_load_of_libc_is_the_pointer_that_it_was_given)
{
    (void)start_with_block("mode=guard");
    for (const struct loading *each = loadings; each != loadings + COUNT_OF(loadings); each++) {
        uint8_t *block = allocate(SIZE);
        greg_t *registers = context.uc_mcontext.gregs;
        if (each->is_freed) {
            release(block);
        }
        REQUIRE(getcontext(&context) == 0);
        registers[REG_RIP] =
            each->by_libc ? (greg_t)dlsym(RTLD_NEXT, "getpid") : registers[REG_RIP];
        registers[REG_RSI] = registers[REG_RDX] = registers[REG_RCX] = registers[REG_RAX] = 0;
        registers[REG_RDI] = (greg_t)(block + each->in_register);
        reported.count = 0;
        REQUIRE(touch(block + each->loaded, each->is_read, false) == SEGV_FATAL);
        ck_assert_int_eq(reported.findings[0].fault.offset, each->named);
    }
}

TEST(a_range_may_go_on_to_the_end_of_the_opened_pages)
{
    const uint8_t *block = start_with_block("mode=guard");
    struct large_block *entry = entry_of(block);
    (void)begin_call();
    large_lock();
    ck_assert_ptr_null(large_access_judge(entry, block + 1, SIZE - 1, true));
    ck_assert(large_access_let_through(entry, block, SIZE) && !entry->is_opened);
    ck_assert(large_access_let_through(entry, block, SIZE + PAGE) && entry->is_opened);
    ck_assert(!large_access_let_through(entry, block, SIZE + PAGE + 1));
    large_unlock();
    end_call();
}

static bool handles_segv(void)
{
    struct sigaction action;
    REQUIRE(sigaction(SIGSEGV, NULL, &action) == 0);
    return action.sa_handler != SIG_DFL;
}

TEST_ROUNDS(the_first_large_block_takes_sigsegv_unless_that_is_left_to_others, 3)
{
    start_with(round == 1 ? "handle_segv=0" : "");
    read_only_protect(false);
    read_only.is_intercepted = round == 2;
    ck_assert(!handles_segv());
    (void)allocate(MIB);
    ck_assert(handles_segv() == (round == 0));
    (void)signal(SIGSEGV, SIG_DFL);
    (void)allocate(MIB);
    ck_assert(!handles_segv());
}

TEST_ROUNDS(a_suppressed_touch_goes_on_if_it_can, 2)
{
    const uint8_t *block = start_with_block("mode=guard");
    reported.are_suppressed = true;
    ck_assert_int_eq(touch(block + SIZE, true, round == 0), round == 0 ? SEGV_RESUME : SEGV_FATAL);
    ck_assert(reported.notices == (size_t)round && current_findings == NULL);
    ck_assert(round == 0 || strstr(reported.last_notice, "suppressed") != NULL);
}

TEST(a_finding_has_the_calls_that_allocated_and_freed_the_block)
{
    (void)start_with_block("");
    uint8_t *block = allocate(MIB);
    REQUIRE(slow_path_resize(block, MIB - 1, (void *)0x1111) == block);
    entry_release(block, UNSIZED, 0, (void *)0x2222, BY_FREE);
    REQUIRE(touch(block, true, false) == SEGV_FATAL);
    const struct finding *finding = only_finding(PICKET_FAULT_READ_AFTER_FREE);
    ck_assert(finding->allocated.return_address == 0x1111 &&
              finding->freed.return_address == 0x2222);
}
