/* The seals and canaries, on which docs/guarantees.md rests. */
#include "fixture.h"

#include "core/full/diagnose.h"

#define PAYLOAD (arena + 64)

static uint32_t random_word(void)
{
    return (uint32_t)random_below(1U << 16) << 16 | (uint32_t)random_below(1U << 16);
}

static struct header random_header(struct key key, const uint8_t *payload)
{
    const enum block_state state = (enum block_state)random_below(STATE_RETIRED + 1);
    const size_t slack = random_below(PICKET_GRANULE);
    return header_sealed(key, payload, header_of(state, slack, random_word() & PICKET_OWNER_MAX));
}

static struct header with_byte_flipped(struct header header, size_t index, unsigned bits)
{
    ((uint8_t *)&header.bits)[index] ^= (uint8_t)bits;
    return header;
}

/* 0 exactly when the seal verifies. */
static uint64_t syndrome(struct key key, const uint8_t *payload, struct header header)
{
    return header.bits ^ header_sealed(key, payload, header).bits;
}

static uint32_t crc_bit_by_bit(uint32_t crc, uint64_t word)
{
    for (unsigned bit = 0; bit < 64; bit++) {
        crc = crc >> 1 ^ (((crc ^ word >> bit) & 1) != 0 ? 0x82F63B78U : 0);
    }
    return crc;
}

TEST(all_ways_to_the_crc_agree)
{
    start();
    for (int i = 0; i < 20000; i++) {
        const uint32_t crc = random_word();
        const uint64_t high = random_word();
        const uint64_t word = high << 32 | random_word();
        REQUIRE(pk_crc_portable(crc, word) == crc_bit_by_bit(crc, word));
        REQUIRE(crc_word(crc, word, pk_cpu_is_tuned()) == crc_bit_by_bit(crc, word));
    }
}

/* The seal is linear, so what the next two tests show of one header holds for all of them. */
TEST(what_damage_does_to_a_seal_depends_on_the_damage_alone)
{
    start();
    const struct key base_key = heap->settings.key;
    const struct header base = random_header(base_key, PAYLOAD);
    for (int i = 0; i < 20000; i++) {
        const struct key key = {.secret = random_word(), .tuned = base_key.tuned};
        const uint8_t *payload = arena + random_below(ARENA_SIZE / 16) * 16;
        const uint64_t high = random_word();
        const uint64_t damage = high << 32 | random_word();
        const struct header damaged = {random_header(key, payload).bits ^ damage};
        REQUIRE(syndrome(key, payload, damaged) ==
                syndrome(base_key, PAYLOAD, (struct header){base.bits ^ damage}));
    }
}

TEST(every_change_to_one_header_byte_is_detected_and_undone)
{
    start();
    const struct key key = heap->settings.key;
    const struct header header = random_header(key, PAYLOAD);
    for (size_t index = 0; index < HEADER_SIZE; index++) {
        for (unsigned bits = 1; bits <= UINT8_MAX; bits++) {
            struct header original = with_byte_flipped(header, index, bits);
            memcpy(PAYLOAD - HEADER_SIZE, &original, HEADER_SIZE);
            REQUIRE(!header_is_intact(key, PAYLOAD));
            REQUIRE(pk_original_header(heap, PAYLOAD, &original) == (int)index);
            REQUIRE(original.bits == header.bits);
        }
    }
}

/* So valid headers differ in at least three bytes, and no damaged one has two originals. */
TEST(every_change_to_two_header_bytes_is_detected)
{
    start();
    const struct key key = heap->settings.key;
    const struct header header = random_header(key, PAYLOAD);
    for (size_t first = 0; first < HEADER_SIZE; first++) {
        for (size_t second = first + 1; second < HEADER_SIZE; second++) {
            for (unsigned bits = 0x100; bits <= UINT16_MAX; bits++) {
                const struct header once = with_byte_flipped(header, first, bits >> 8);
                REQUIRE(syndrome(key, PAYLOAD, with_byte_flipped(once, second, bits)) != 0);
            }
        }
    }
}

/* The syndromes of the 64 single bits span 28 dimensions, so 1 value in 2^28 passes as a header. */
TEST(random_bytes_must_match_28_bits)
{
    start();
    const struct key key = heap->settings.key;
    const struct header header = random_header(key, PAYLOAD);
    uint64_t basis[64];
    size_t rank = 0;
    for (unsigned bit = 0; bit < 64; bit++) {
        uint64_t rest = syndrome(key, PAYLOAD, (struct header){header.bits ^ (uint64_t)1 << bit});
        for (size_t i = 0; i < rank; i++) {
            rest = (rest ^ basis[i]) < rest ? rest ^ basis[i] : rest;
        }
        if (rest != 0) {
            basis[rank++] = rest;
        }
    }
    ck_assert_uint_eq(rank, 28);
}

TEST(a_header_fails_at_another_address_or_under_another_key)
{
    start();
    const struct key key = heap->settings.key;
    const struct header header = random_header(key, PAYLOAD);
    for (uint32_t step = 1; step < 10000; step++) {
        REQUIRE(syndrome(key, PAYLOAD + step * GRANULE, header) != 0);
        REQUIRE(syndrome((struct key){.secret = key.secret + step, .tuned = key.tuned}, PAYLOAD,
                         header) != 0);
    }
}

static bool is_unlike_text(uint8_t byte)
{
    return byte >= 0x80 && byte != 0xFF;
}

/* Each block is followed in turn by a hole, a live block and a quarantined one. */
TEST(bytes_that_touch_a_payload_are_never_zero_ff_or_ascii)
{
    for (uint32_t key = 1; key <= 300; key++) {
        start_in(arena, 8 * KIB,
                 (picket_config){.key = key * 0x9E3779B1U,
                                 .current_owner = name_caller,
                                 .quarantine_slots = 1});
        for (size_t size = 0; size <= 2 * GRANULE; size++) {
            caller = random_word();
            const uint8_t *block = take(size);
            REQUIRE(is_unlike_text(block[-1]) && is_unlike_text(block[size]));
            uint8_t *next = take(size);
            REQUIRE(is_unlike_text(block[size]));
            picket_free(heap, next);
            REQUIRE(is_unlike_text(block[size]));
            picket_heap_drain(heap);
        }
    }
}

TEST(the_ends_of_every_header_are_never_zero_ff_or_ascii)
{
    start();
    for (int i = 0; i < 50000; i++) {
        const struct header header = random_header(heap->settings.key, PAYLOAD);
        const uint8_t *bytes = (const uint8_t *)&header.bits;
        REQUIRE(is_unlike_text(bytes[0]) && is_unlike_text(bytes[HEADER_SIZE - 1]));
    }
}

TEST(a_canary_byte_takes_64_values_about_evenly)
{
    unsigned counts[UINT8_MAX + 1] = {0};
    for (uint32_t key = 1; key <= 64 * 200; key++) {
        start_in(arena, KIB, (picket_config){.key = key * 0x85EBCA6BU});
        counts[take(5)[5]]++;
    }
    for (unsigned value = 0x80; value <= 0xBF; value++) {
        REQUIRE(counts[value] > 130 && counts[value] < 270);
    }
}

TEST(freed_bytes_are_poison)
{
    start();
    uint8_t *block = take(100);
    picket_free(heap, block);
    ck_assert(is_all(block, 100, 0xDF));
}

TEST(the_default_key_differs_from_heap_to_heap)
{
    uint8_t headers[3][PICKET_HEADER_SIZE];
    for (size_t i = 0; i < COUNT_OF(headers); i++) {
        ck_assert_int_eq(picket_heap_init(&heap, arena, HEAP_SIZE, NULL), PICKET_OK);
        memcpy(headers[i], take(1) - PICKET_HEADER_SIZE, PICKET_HEADER_SIZE);
    }
    ck_assert(memcmp(headers[0], headers[1], PICKET_HEADER_SIZE) != 0 ||
              memcmp(headers[0], headers[2], PICKET_HEADER_SIZE) != 0);
}

TEST(a_fixed_key_gives_the_same_bytes_on_either_path_at_any_address)
{
    size_t first_block = 0;
    memset(arena, 0, 2 * HEAP_SIZE);
    for (size_t run = 0; run < 2; run++) {
        uint8_t *memory = arena + run * HEAP_SIZE;
        uint8_t *slots[100] = {0};
        start_in(memory, HEAP_SIZE, (picket_config){.portable = run == 1});
        ck_assert(run == 0 || heap->settings.key.tuned == 0);
        first_block = (size_t)(take(1) - PICKET_HEADER_SIZE - memory);
        for (int step = 0; step < 3000; step++) {
            churn(slots, COUNT_OF(slots), 2 * KIB);
        }
    }
    ck_assert(
        memcmp(arena + first_block, arena + HEAP_SIZE + first_block, HEAP_SIZE - first_block) == 0);
}
