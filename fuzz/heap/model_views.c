#include "model.h"

picket_block model_block(const struct piece *piece)
{
    static const picket_block_state states[] = {
        [PIECE_HOLE] = PICKET_BLOCK_FREE,
        [PIECE_LIVE] = PICKET_BLOCK_LIVE,
        [PIECE_QUARANTINED] = PICKET_BLOCK_QUARANTINED,
        [PIECE_CONDEMNED] = PICKET_BLOCK_RETIRED,
        [PIECE_RETIRED] = PICKET_BLOCK_RETIRED,
    };
    picket_block block = {(const void *)piece->address, piece->size, piece->extent,
                          states[piece->state], piece->owner};
    const size_t from_header = model.wound - (piece->address - HEADER);
    if (piece->state == PIECE_HOLE || from_header < HEADER) {
        block.size = piece->extent - HEADER;
        block.owner = 0;
    }
    if (from_header < HEADER || (piece->state == PIECE_LIVE && from_header < piece->extent)) {
        block.state = PICKET_BLOCK_DAMAGED;
    }
    return block;
}

static void add_block(picket_stats *stats, picket_block block)
{
    switch (block.state) {
    case PICKET_BLOCK_LIVE:
        stats->used_blocks++;
        stats->requested += block.size;
        stats->overhead += block.extent - block.size;
        break;
    case PICKET_BLOCK_FREE:
        stats->free_blocks++;
        stats->free += block.extent;
        break;
    case PICKET_BLOCK_QUARANTINED:
        stats->quarantined_blocks++;
        stats->quarantined += block.extent;
        break;
    default:
        stats->retired_blocks++;
        stats->retired += block.extent;
        break;
    }
}

picket_stats model_stats(void)
{
    picket_stats stats = {.counters = model.counters, .regions = model.region_count};
    for (size_t i = 0; i < model.region_count; i++) {
        stats.capacity += model.regions[i].capacity;
        stats.bookkeeping += model.regions[i].size - model.regions[i].capacity;
    }
    size_t run = 0; /* the hole that would end here, were the quarantine drained */
    size_t longest = 0;
    for (struct piece *piece = pieces; piece < pieces + model.piece_count; piece++) {
        const picket_block block = model_block(piece);
        if (piece->extent != 0) {
            add_block(&stats, block);
        }
        if (piece->state == PIECE_HOLE || piece->state == PIECE_QUARANTINED) {
            stats.counters.available += piece->extent;
        }
        const bool open =
            block.state == PICKET_BLOCK_FREE || block.state == PICKET_BLOCK_QUARANTINED;
        run = open ? (piece_before(piece) != NULL ? run : 0) + piece->extent : 0;
        longest = run > longest ? run : longest;
    }
    const size_t available = stats.free + stats.quarantined;
    if (available != 0) {
        stats.largest_request = longest - HEADER;
        stats.fragmentation = (unsigned)((uint64_t)(available - longest) * 1000 / available);
    }
    return stats;
}
