/* The pattern in freed memory. It is not zero, which would hide `p->next = NULL` after a free,
 * and a word of it is an odd, invalid pointer. Ranges start and end on multiples of 8. */
#pragma once

#include "core/block/pattern.h"

HOT void poison_fill(uint8_t *start, size_t size)
{
    ANNOTATE_OPEN(start, size);
    poison_write(start, size);
    ANNOTATE_CLOSE(start, size);
}

HOT bool poison_is_intact(const uint8_t *start, size_t size)
{
    ANNOTATE_OPEN(start, size);
    const bool intact = poison_matches(start, size);
    ANNOTATE_CLOSE(start, size);
    return intact;
}

/* For a header that a merge swallows. */
STEP void poison_header(uint8_t *payload)
{
    raw64 *place = (raw64 *)(void *)payload - 1;
    ANNOTATE_OPEN(place, HEADER_SIZE);
    SHARED_STORE(place, POISON_WORD);
    ANNOTATE_CLOSE(place, HEADER_SIZE);
}
