/* One call to the allocator, as its entry point understood it. */
#pragma once

#include "core/host.h"

/* Requests up to this size are small, and have a bin for each number of granules. From
 * large_threshold on they are large, and between the two they are medium. */
#define SMALL_GRANULES_MAX 65U
#define SMALL_MAX          (SMALL_GRANULES_MAX * GRANULE - HEADER_SIZE)

/* What the debugging modes fill a new block with. */
#define JUNK_BYTE 0xCD

/* A block must be released by the family of functions that allocated it. */
enum family {
    FAMILY_ANY, /* nothing is known, so nothing is checked */
    FAMILY_MALLOC,
    FAMILY_NEW,
    FAMILY_NEW_ARRAY
};

struct request {
    picket_operation operation;
    enum family family;
    const void *caller; /* the entry point's return address */
    void *pointer;
    size_t size;      /* wanted; in a free, what the caller says it is, or PICKET_SIZE_UNKNOWN */
    size_t alignment; /* a power of two, or 0 for the usual */
    const char *name; /* for reports, if the operation's will not do */
};

/* Only in an entry point, or a function that is always inlined into one. */
#define CALLER __builtin_return_address(0)

#define EXPORTED __attribute__((visibility("default")))

/* `symbol` is defined in this file. gcc would have an alias repeat each attribute that libc
 * declares. */
#define ALSO_EXPORTED_AS(symbol, name)                                                             \
    _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wpragmas\"")                 \
        _Pragma("GCC diagnostic ignored \"-Wunknown-warning-option\"")                             \
            _Pragma("GCC diagnostic ignored \"-Wmissing-attributes\"")                             \
                EXPORTED extern __typeof__(symbol) also_##name __asm__(#name)                      \
                    __attribute__((alias(#symbol)));                                               \
    _Pragma("GCC diagnostic pop") extern __typeof__(symbol) also_##name
