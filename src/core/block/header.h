/* A block's header, and the only code that knows its layout.
 *
 *            | header | payload: the size asked for | canary | next header |
 *            ^ 8 bytes ^ on a granule                 0 to granule - 1 bytes of slack
 *
 *   bit 63      62      61..36   35..8    7      6..4     3..0
 *       1       0       seal     owner    1      state    slack
 *
 * The constant bits keep both end bytes within 0x80..0xCF, in either byte order, so a stray
 * terminator or character from either side always changes the header. The seal is a CRC of the
 * fields, started from the key and the address. A header holds no size: extents come from the
 * bitmaps, so a damaged header cannot steer the allocator. */
#pragma once

#include "core/block/annotate.h"
#include "core/cpu.h"

enum block_state {
    STATE_HOLE,
    STATE_LIVE,
    STATE_QUARANTINED, /* freed and poisoned */
    STATE_CONDEMNED,   /* found damaged, and still its owner's to free */
    STATE_RETIRED      /* found damaged, and nobody's */
};

/* How a heap's evidence is written. */
struct key {
    uint32_t secret;
    uint8_t tuned;         /* see crc_word; not a bool, since any bytes may be written over it */
    uint16_t packed_limit; /* see poison.h */
};

struct header {
    uint64_t bits;
};

#define HEADER_SLACK_MASK  0xFU
#define HEADER_STATE_SHIFT 4
#define HEADER_STATE_MASK  0x7U
#define HEADER_OWNER_SHIFT 8
#define HEADER_SEAL_SHIFT  36
#define HEADER_FIELDS      (((uint64_t)1 << HEADER_SEAL_SHIFT) - 1)
#define HEADER_SEAL_MASK   0x03FFFFFFU
#define HEADER_LOW_EDGE    0x80U
#define HEADER_HIGH_EDGE   0x08000000U

_Static_assert(sizeof(struct header) == HEADER_SIZE, "a header is one 64-bit word");
_Static_assert(GRANULE - 1 <= HEADER_SLACK_MASK, "any slack fits its field");
_Static_assert(PICKET_OWNER_MAX == HEADER_FIELDS >> HEADER_OWNER_SHIFT, "any owner fits its field");

HOT struct header header_of(enum block_state state, size_t slack, picket_owner owner)
{
    const uint32_t low = HEADER_LOW_EDGE | (uint32_t)state << HEADER_STATE_SHIFT | (uint32_t)slack;
    return (struct header){(uint64_t)owner << HEADER_OWNER_SHIFT | low};
}

HOT enum block_state header_state(struct header header)
{
    return (enum block_state)((header.bits >> HEADER_STATE_SHIFT) & HEADER_STATE_MASK);
}

HOT size_t header_slack(struct header header)
{
    return (size_t)(header.bits & HEADER_SLACK_MASK);
}

STEP picket_owner header_owner(struct header header)
{
    return (picket_owner)(header.bits >> HEADER_OWNER_SHIFT) & PICKET_OWNER_MAX;
}

HOT struct header header_with_state(struct header header, enum block_state state)
{
    const uint64_t others = header.bits & ~(uint64_t)(HEADER_STATE_MASK << HEADER_STATE_SHIFT);
    return (struct header){others | (uint32_t)state << HEADER_STATE_SHIFT};
}

/* Whether a byte could be either end of some header. */
HOT bool header_edge_is_plausible(uint8_t byte)
{
    return byte >= HEADER_LOW_EDGE &&
           byte < (HEADER_LOW_EDGE | (STATE_RETIRED + 1) << HEADER_STATE_SHIFT);
}

HOT uint32_t key_at(struct key key, const uint8_t *payload)
{
    return key.secret + (uint32_t)(uintptr_t)payload;
}

/* What a header's bits above its fields should be. */
STEP uint32_t header_seal(struct key key, const uint8_t *payload, struct header header)
{
    const uint32_t crc =
        crc_word(key_at(key, payload), header.bits & HEADER_FIELDS, key.tuned != 0);
    return (crc & HEADER_SEAL_MASK) | HEADER_HIGH_EDGE;
}

HOT struct header header_sealed(struct key key, const uint8_t *payload, struct header header)
{
    const uint64_t seal = header_seal(key, payload, header);
    return (struct header){seal << HEADER_SEAL_SHIFT | (header.bits & HEADER_FIELDS)};
}

/* The bytes, whose fields mean something only if their seal holds. */
HOT struct header header_read(const uint8_t *payload)
{
    const raw64 *place = (const raw64 *)(const void *)payload - 1;
    ANNOTATE_OPEN(place, HEADER_SIZE);
    const struct header header = {SHARED_LOAD(place)};
    ANNOTATE_CLOSE(place, HEADER_SIZE);
    return header;
}

/* Gives the bytes in any case; their fields mean something only if it returns true. */
BRIEF bool header_load(struct key key, const uint8_t *payload, struct header *header)
{
    *header = header_read(payload);
    return header->bits >> HEADER_SEAL_SHIFT == header_seal(key, payload, *header);
}

/* For a header whose seal this call has verified already. */
HOT enum block_state header_reload_state(const uint8_t *payload)
{
    return header_state(header_read(payload));
}

/* Not by header_load, whose result would take stack and time on a small target. */
STEP bool header_is_intact(struct key key, const uint8_t *payload)
{
    const struct header header = header_read(payload);
    return header.bits >> HEADER_SEAL_SHIFT == header_seal(key, payload, header);
}

HOT raw64 *header_place(uint8_t *payload)
{
    return (raw64 *)(void *)payload - 1;
}

HOT void header_store(struct key key, uint8_t *payload, struct header header)
{
    raw64 *place = header_place(payload);
    ANNOTATE_OPEN(place, HEADER_SIZE);
    SHARED_STORE(place, header_sealed(key, payload, header).bits);
    ANNOTATE_CLOSE(place, HEADER_SIZE);
}

BRIEF void header_store_hole(struct key key, uint8_t *payload)
{
    header_store(key, payload, header_of(STATE_HOLE, 0, 0));
}
