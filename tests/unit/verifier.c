/* The verifier: damage something, expect the finding, repair it. */
#include "fixture.h"

#include "core/control.h"
#include "core/index/bitmap.h"

#include <sys/mman.h>

#define SCENE_SIZE (20 * KIB) /* enough for a tree of two levels */

static uint8_t *blocks[12];
static size_t sizes[COUNT_OF(blocks)]; /* of those that are live */

/* Live blocks with and without slack, holes, a full quarantine and memory that was used once. */
static void make_scene(uint8_t *memory)
{
    const size_t requests[] = {5, 40, 24, 100, 0, 33, 1200, 8, 61, 17, 56, 90};
    const size_t freed[] = {11, 1, 2, 6, 4, 9};
    start_in(memory, SCENE_SIZE, (picket_config){.quarantine_slots = 2});
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        sizes[i] = requests[i];
        blocks[i] = take(sizes[i]);
    }
    for (size_t i = 0; i < COUNT_OF(freed); i++) {
        picket_free(heap, blocks[freed[i]]);
        blocks[freed[i]] = NULL;
    }
}

static picket_fault finding_with_flip(void *place, unsigned bits)
{
    picket_fault fault = {0};
    *(uint8_t *)place ^= (uint8_t)bits;
    const bool sound = picket_heap_verify(heap, &fault);
    *(uint8_t *)place ^= (uint8_t)bits;
    REQUIRE(sound == (fault.kind == PICKET_FAULT_NONE));
    return fault;
}

static void expect_each_bit_found(const char *name, void *field, size_t size, unsigned parts)
{
    for (size_t bit = 0; bit < 8 * size; bit++) {
        const picket_fault fault = finding_with_flip((uint8_t *)field + bit / 8, 1U << bit % 8);
        if ((parts & 1U << fault.part) == 0) {
            ck_abort_msg("bit %zu of %s: '%s' in part %d", bit, name, picket_fault_name(fault.kind),
                         (int)fault.part);
        }
    }
    ck_assert(is_sound());
}

#define PART(name)                 (1U << PICKET_PART_##name)
#define EXPECT_FOUND(field, parts) expect_each_bit_found(#field, &(field), sizeof(field), parts)

TEST(each_bit_of_the_control_block)
{
    make_scene(arena);
    EXPECT_FOUND(heap->settings, PART(CONTROL));
    EXPECT_FOUND(heap->seal, PART(CONTROL));
    EXPECT_FOUND(heap->reporter_seal, PART(CONTROL));
    EXPECT_FOUND(heap->regions, PART(CONTROL));
    EXPECT_FOUND(heap->broken, PART(CONTROL));
    ck_assert_int_eq(finding_with_flip(&heap->policy, 4).part, PICKET_PART_CONTROL);
}

TEST(each_bit_of_the_counters)
{
    make_scene(arena);
    EXPECT_FOUND(heap->tally.allocations, PART(COUNTERS));
    EXPECT_FOUND(heap->tally.frees, PART(COUNTERS));
    EXPECT_FOUND(heap->tally.in_use, PART(COUNTERS));
    EXPECT_FOUND(heap->tally.occupied, PART(COUNTERS));
    heap->tally.peak = heap->tally.in_use - 1;
    ck_assert_int_eq(finding().part, PICKET_PART_COUNTERS);
}

TEST(each_bit_of_the_quarantine)
{
    make_scene(arena);
    EXPECT_FOUND(heap->quarantine.count, PART(CONTROL) | PART(QUARANTINE));
    EXPECT_FOUND(heap->quarantine.bytes, PART(QUARANTINE));
    EXPECT_FOUND(quarantine_slot(heap, 0)->block, PART(QUARANTINE));
    EXPECT_FOUND(quarantine_slot(heap, 1)->block, PART(QUARANTINE));
    quarantine_slot(heap, 0)->block = quarantine_slot(heap, 1)->block;
    ck_assert_int_eq(finding().part, PICKET_PART_QUARANTINE);
}

TEST(each_bit_of_a_region_descriptor)
{
    make_scene(arena);
    struct region *region = heap->regions.to;
    EXPECT_FOUND(region->shape, PART(REGION));
    EXPECT_FOUND(region->seal, PART(REGION));
    EXPECT_FOUND(region->next, PART(REGION));
    EXPECT_FOUND(region->parity, PART(BITMAP));
    EXPECT_FOUND(region->largest, PART(TREE));
    EXPECT_FOUND(region->top, PART(REGION) | PART(BITMAP));
}

TEST(each_bit_of_the_tree)
{
    make_scene(arena);
    const struct region_shape *shape = &heap->regions.to->shape;
    ck_assert(shape->root_shift != 0);
    expect_each_bit_found("the tree", shape->leaves,
                          (size_t)((uint8_t *)shape->words - (uint8_t *)shape->leaves), PART(TREE));
}

/* Where a bitmap and the tree disagree, either may be the one named. */
TEST(each_bit_of_the_bitmaps)
{
    make_scene(arena);
    const struct region *region = heap->regions.to;
    expect_each_bit_found("the bitmaps", region->shape.words,
                          (last_word(region) + 1) * sizeof *region->shape.words,
                          PART(BITMAP) | PART(TREE));
}

static bool is_payload(const uint8_t *place)
{
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        if (blocks[i] != NULL && place >= blocks[i] && place < blocks[i] + sizes[i]) {
            return true;
        }
    }
    return false;
}

static uint8_t *end_of_used_memory(void)
{
    return payload_at(heap->regions.to, heap->regions.to->fresh);
}

TEST(each_byte_outside_the_payloads_is_found_and_located)
{
    make_scene(arena);
    for (uint8_t *place = blocks[0] - PICKET_HEADER_SIZE; place < end_of_used_memory(); place++) {
        const picket_fault fault = finding_with_flip(place, 1 + (unsigned)random_below(255));
        if (is_payload(place)) {
            REQUIRE(fault.kind == PICKET_FAULT_NONE);
        } else {
            REQUIRE(fault.kind != PICKET_FAULT_NONE && fault.part == PICKET_PART_NONE);
            REQUIRE((const uint8_t *)fault.block + fault.offset == place);
        }
    }
    ck_assert(is_sound());
}

static void use_everything(void)
{
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        picket_free(heap, blocks[i]);
    }
    picket_heap_drain(heap);
    (void)picket_malloc(heap, 4 * KIB);
}

TEST(it_finds_the_same_bytes_as_the_other_calls)
{
    make_scene(arena);
    const uint8_t *end = end_of_used_memory();
    for (uint8_t *place = blocks[0] - PICKET_HEADER_SIZE; place < end + 64; place += 3) {
        make_scene(arena);
        *place ^= 0x21;
        const bool sound = picket_heap_verify(heap, NULL);
        use_everything();
        REQUIRE(take_fault_count() == (sound ? 0 : 1));
    }
}

static bool accept_block(const picket_block *block, void *context)
{
    const uint8_t *memory = context;
    REQUIRE((const uint8_t *)block->address > memory);
    REQUIRE((const uint8_t *)block->address + block->extent <= memory + SCENE_SIZE);
    return true;
}

/* The buffer is read-only meanwhile, and has no accessible neighbour after it. */
TEST(inspection_only_reads_and_ends_whatever_was_written)
{
    uint8_t *pages = map_pages(2 * HEAP_SIZE);
    uint8_t *memory = pages + HEAP_SIZE - SCENE_SIZE;
    ck_assert_int_eq(mprotect(pages + HEAP_SIZE, HEAP_SIZE, PROT_NONE), 0);
    int findings = 0;
    for (size_t offset = 0; offset < 3 * KIB; offset += 5) {
        make_scene(memory);
        const size_t length = 1 + offset * 7919 % 300;
        const int values[] = {0x00, 0xFF, (int)(offset % 251)};
        memset(memory + offset, values[offset % COUNT_OF(values)], length);

        picket_stats figures;
        REQUIRE(mprotect(pages, HEAP_SIZE, PROT_READ) == 0);
        const bool sound = picket_heap_verify(heap, NULL);
        REQUIRE(picket_heap_walk(heap, accept_block, memory, NULL) || !sound);
        REQUIRE(picket_heap_stats(heap, &figures, NULL) || !sound);
        REQUIRE(mprotect(pages, HEAP_SIZE, PROT_READ | PROT_WRITE) == 0);
        REQUIRE(take_fault_count() == 0);
        findings += !sound;
    }
    ck_assert(findings > 400);
    munmap(pages, 2 * HEAP_SIZE);
}

TEST(a_buffer_of_one_value_is_never_a_sound_heap)
{
    for (int value = 0; value <= UINT8_MAX; value++) {
        make_scene(arena);
        memset(arena, value, SCENE_SIZE);
        REQUIRE(finding().kind == PICKET_FAULT_DAMAGED_CONTROL);
    }
}
