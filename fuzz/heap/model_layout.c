#include "../harness.h"
#include "model.h"

#include <string.h>

struct model model;
struct piece pieces[MAX_PIECES];

void model_begin(const struct setup *setup)
{
    model = (struct model){.setup = *setup};
    if (setup->quarantine_slots == 0) {
        model.setup.quarantine_slots = (setup->quarantine_bytes + 255) / 256;
    } else if (setup->quarantine_bytes == 0) {
        model.setup.quarantine_bytes = SIZE_MAX;
    }
}

static void insert_hole(size_t index, uintptr_t address, size_t extent)
{
    REQUIRE(model.piece_count < MAX_PIECES);
    memmove(&pieces[index + 1], &pieces[index], (model.piece_count++ - index) * sizeof *pieces);
    pieces[index] = (struct piece){.address = address, .extent = extent, .state = PIECE_HOLE};
}

static void remove_piece(size_t index)
{
    memmove(&pieces[index], &pieces[index + 1], (--model.piece_count - index) * sizeof *pieces);
}

void model_add_region(struct region region)
{
    size_t index = 0;
    while (index < model.piece_count && pieces[index].address < region.base) {
        index++;
    }
    insert_hole(index, region.base, region.capacity);
    model.never_used[model.region_count] = region.base;
    model.regions[model.region_count++] = region;
}

const struct region *region_at(uintptr_t address)
{
    for (size_t i = 0; i < model.region_count; i++) {
        if (address - model.regions[i].base < model.regions[i].capacity) {
            return &model.regions[i];
        }
    }
    return NULL;
}

struct piece *piece_at(uintptr_t address)
{
    size_t index = 0;
    while (index + 1 < model.piece_count && pieces[index + 1].address <= address) {
        index++;
    }
    return &pieces[index];
}

struct piece *piece_before(struct piece *piece)
{
    const bool touches = piece > pieces && piece[-1].address + piece[-1].extent == piece->address;
    return touches ? piece - 1 : NULL;
}

uintptr_t *high_water_of(const struct piece *piece)
{
    const struct region *region = region_at(piece->address - (piece->extent == 0 ? 1 : 0));
    return &model.never_used[region - model.regions];
}

void piece_absorb(struct piece *piece)
{
    piece->extent += piece[1].extent;
    remove_piece((size_t)(piece - pieces) + 1);
}

/* Joins holes that touch, and drops the empty ones that do not end a region. */
static void tidy(void)
{
    for (size_t i = model.piece_count - 1; i > 0; i--) {
        struct piece *left = piece_before(&pieces[i]);
        if (left != NULL && left->state == PIECE_HOLE && pieces[i].state == PIECE_HOLE) {
            piece_absorb(left);
        } else if (left != NULL && left->extent == 0) {
            remove_piece(i - 1);
        }
    }
}

void piece_split(struct piece *piece, size_t extent)
{
    const size_t rest = piece->extent - extent;
    piece->extent = extent;
    insert_hole((size_t)(piece - pieces) + 1, piece->address + extent, rest);
    tidy();
}

void piece_carve(struct piece *hole, size_t extent, enum piece_state state)
{
    uintptr_t *high_water = high_water_of(hole);
    if (*high_water < hole->address + extent) {
        *high_water = hole->address + extent;
    }
    hole->state = state;
    hole->size = extent - HEADER;
    piece_split(hole, extent);
}

void piece_dissolve(struct piece *piece)
{
    *piece =
        (struct piece){.address = piece->address, .extent = piece->extent, .state = PIECE_HOLE};
    tidy();
}
