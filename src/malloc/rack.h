/* Blocks too long for a ring that have left a thread's quarantine. Programs ask for the same few
 * lengths again and again, and a block that is served from here is neither merged nor carved, and
 * has its poison read once instead of twice. All zeros is empty. */
#ifndef PICKET_MALLOC_RACK_H
#define PICKET_MALLOC_RACK_H

#include "malloc/options.h"
#include "malloc/queue.h"

#define RACK_SLOTS     128U
#define RACK_BYTES_MAX MIB

struct rack {
    size_t count, bytes;
    struct queued slots[RACK_SLOTS]; /* oldest first */
};

HOT bool rack_has_room(const struct rack *rack, struct queued freed)
{
    return rack->count < RACK_SLOTS && rack->bytes + queued_bytes(freed) <= RACK_BYTES_MAX;
}

HOT void rack_put(struct rack *rack, struct queued freed)
{
    rack->slots[rack->count++] = freed;
    rack->bytes += queued_bytes(freed);
}

HOT struct queued rack_remove(struct rack *rack, size_t place)
{
    const struct queued freed = rack->slots[place];
    for (rack->count--; place < rack->count; place++) {
        rack->slots[place] = rack->slots[place + 1];
    }
    rack->bytes -= queued_bytes(freed);
    return freed;
}

/* The place of the newest block of `count` granules, or RACK_SLOTS if there is none. */
HOT size_t rack_find(const struct rack *rack, granule count)
{
    for (size_t place = rack->count; place-- > 0;) {
        if (rack->slots[place].count == count) {
            return place;
        }
    }
    return RACK_SLOTS;
}

#endif
