/* Loads and stores, against a list of the live blocks. */
#include "churn.h"
#include "fixture.h"

#include <string.h>

#define BLOCKS 12

static struct {
    uint8_t *start;
    size_t size;
} blocks[BLOCKS];

static unsigned locks;

static void count_lock(void *context)
{
    (void)context;
    locks++;
}

static void replace_a_block(void)
{
    const uint32_t slot = random_below(BLOCKS);
    picket_free(heap, blocks[slot].start);
    blocks[slot].size = random_below(1 + random_below(1300));
    blocks[slot].start = random_below(4) != 0 ? picket_malloc(heap, blocks[slot].size) : NULL;
}

/* How many bytes from `address` on belong to a live block. */
static size_t room_at(const uint8_t *address)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        const size_t offset = (uintptr_t)address - (uintptr_t)blocks[i].start;
        if (blocks[i].start != NULL && offset < blocks[i].size) {
            return blocks[i].size - offset;
        }
    }
    return 0;
}

struct five_words {
    uint32_t words[5];
};

typedef uint32_t four_words __attribute__((vector_size(16)));

/* The store puts back what the load got, so a bad one does no harm. */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define DEFINE_PROBE(name, type)                                                                   \
    static __attribute__((noinline)) void store_##name(void *place, const type *value)             \
    {                                                                                              \
        *(volatile type *)place = *value;                                                          \
    }                                                                                              \
    static void probe_##name(void *place)                                                          \
    {                                                                                              \
        const type value = *(volatile type *)place;                                                \
        store_##name(place, &value);                                                               \
    }

DEFINE_PROBE(1, uint8_t)
DEFINE_PROBE(2, uint16_t)
DEFINE_PROBE(4, uint32_t)
DEFINE_PROBE(8, uint64_t)
DEFINE_PROBE(16, four_words)
DEFINE_PROBE(20, struct five_words)
/* NOLINTEND(bugprone-macro-parentheses) */

static const struct probe {
    void (*run)(void *place);
    size_t size, alignment;
} probes[] = {{probe_1, 1, 1}, {probe_2, 2, 2},    {probe_4, 4, 4},
              {probe_8, 8, 8}, {probe_16, 16, 16}, {probe_20, 20, 4}};

static void probe_everywhere(const struct probe *probe)
{
    for (size_t at = 0; at + probe->size <= MEMORY_SIZE; at += probe->alignment) {
        const size_t room = room_at(memory + at);
        faults = 0;
        probe->run(memory + at);
        REQUIRE(faults == (room < probe->size ? 2 : 0));
        REQUIRE(faults == 0 ||
                (const uint8_t *)last_fault.block + last_fault.offset == memory + at + room);
    }
}

static uint32_t checksum(void)
{
    uint32_t sum = 0;
    for (size_t at = 0; at < MEMORY_SIZE; at++) {
        sum = sum * 31 + peek(memory + at);
    }
    return sum;
}

TEST_ROUNDS(every_access_is_judged_to_the_byte_with_no_lock_and_no_write, 4)
{
    start(MEMORY_SIZE, (picket_config){
                           .quarantine_slots = round % 2 != 0 ? 3 : 0,
                           .lock = count_lock,
                           .unlock = count_lock,
                       });
    memset(blocks, 0, sizeof blocks);
    for (int call = 0; call < 10 + 20 * round; call++) {
        replace_a_block();
    }
    const uint32_t sum = checksum();
    const size_t unchecked = picket_access_unchecked();
    locks = 0;
    for (size_t i = 0; i < COUNT_OF(probes); i++) {
        probe_everywhere(&probes[i]);
    }
    ck_assert_uint_eq(locks, 0);
    ck_assert_uint_eq(checksum(), sum);
    ck_assert_uint_eq(picket_access_unchecked(), unchecked);
}

static void expect(unsigned count, picket_fault_kind kind, const void *block, ptrdiff_t offset)
{
    ck_assert_uint_eq(count, 1);
    ck_assert_int_eq(last_fault.kind, kind);
    ck_assert_int_eq(last_fault.operation, PICKET_OP_INSTRUCTION);
    ck_assert_ptr_eq(last_fault.block, block);
    ck_assert_int_eq(last_fault.offset, offset);
}

TEST(a_fault_names_its_kind_and_block)
{
    start(MEMORY_SIZE, (picket_config){.quarantine_slots = 2});
    uint8_t *block = picket_malloc(heap, 21);
    expect(load(block + 21), PICKET_FAULT_READ_OUT_OF_BOUNDS, block, 21);
    expect(store(block + 21), PICKET_FAULT_OVERFLOW, block, 21);
    expect(store(block - 1), PICKET_FAULT_DAMAGED_HEADER, block, -1);
    picket_free(heap, block);
    expect(load(block + 3), PICKET_FAULT_READ_AFTER_FREE, block, 3);
    expect(store(block + 3), PICKET_FAULT_WRITE_AFTER_FREE, block, 3);
    ck_assert_uint_eq(last_fault.size, 21);
}

TEST(the_report_of_a_wild_access_has_its_address_and_its_instruction)
{
    char report[PICKET_REPORT_MAX];
    const picket_fault fault = {.kind = PICKET_FAULT_WILD_POINTER,
                                .operation = PICKET_OP_INSTRUCTION,
                                .pointer = (const void *)0x1234,
                                .block = (const void *)0x2000,
                                .offset = 0x56};
    picket_fault_format(&fault, report, sizeof report);
    ck_assert_str_eq(report, "picket: wild pointer, noticed by the check of an access\n"
                             "  0x2056 is in free memory, where no block began.\n"
                             "  Noticed at:\n"
                             "    #0 0x1234\n");
}

static uint8_t byte_in_handler;

static void look_at_the_byte(const picket_fault *fault, void *context)
{
    byte_in_handler = ((const uint8_t *)fault->block)[fault->offset];
    count_fault(fault, context);
}

TEST(the_handler_runs_before_the_store_and_may_read_the_heap)
{
    start(MEMORY_SIZE, (picket_config){.on_fault = look_at_the_byte});
    volatile uint8_t *block = picket_malloc(heap, 5);
    const uint8_t canary = peek((const uint8_t *)block + 5);
    const size_t unchecked = picket_access_unchecked();
    block[5] = 0;
    ck_assert_uint_eq(faults, 1);
    ck_assert_uint_eq(byte_in_handler, canary);
    ck_assert_uint_eq(peek((const uint8_t *)block + 5), 0);
    ck_assert_uint_eq(picket_access_unchecked(), unchecked + 1);
}

TEST(a_correct_program_sees_nothing_and_nothing_of_picket_is_checked)
{
    picket_stats stats;
    start(MEMORY_SIZE, (picket_config){.quarantine_slots = 4});
    const size_t unchecked = picket_access_unchecked();
    churn(heap, 2000);
    ck_assert(picket_heap_verify(heap, NULL) && picket_heap_stats(heap, &stats, NULL));
    ck_assert_uint_eq(faults, 0);
    ck_assert_uint_eq(picket_access_unchecked(), unchecked);
}

static picket_owner load_in_a_call(void *context)
{
    return load(context);
}

TEST(an_access_during_a_call_passes_and_is_counted)
{
    start(MEMORY_SIZE, (picket_config){.current_owner = load_in_a_call, .context = memory});
    const size_t unchecked = picket_access_unchecked();
    picket_free(heap, picket_malloc(heap, 1));
    ck_assert_uint_eq(faults, 0);
    ck_assert_uint_eq(picket_access_unchecked(), unchecked + 2);
    ck_assert_uint_eq(load(memory), 1);
}
