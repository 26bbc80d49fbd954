/* One call to the allocator, as its entry point understood it. */
#ifndef PICKET_MALLOC_REQUEST_H
#define PICKET_MALLOC_REQUEST_H

#include "core/config.h"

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
};

/* Only in an entry point, or a function that is always inlined into one. */
#define CALLER __builtin_return_address(0)

#define EXPORTED __attribute__((visibility("default")))

/* In assembly, since the C form of an alias must repeat every attribute that libc declares. */
#define ALSO_EXPORTED_AS(function, name) __asm__(".globl " #name "\n.set " #name ", " #function)

#endif
