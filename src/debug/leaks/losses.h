/* The blocks that nothing reaches, added up by where they were allocated. */
#pragma once

#include "debug/leaks/reach.h"

struct loss {
    uint64_t order;
    size_t bytes, blocks;
    picket_owner site;
};

/* A list of struct loss, with the most bytes first. */
struct list losses_by_site(const struct reach *reach);
