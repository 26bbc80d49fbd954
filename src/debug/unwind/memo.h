/* Recognising a stack that was unwound before, at about a cycle a frame.
 *
 * An unwind is decided wholly by where it starts and by the stack words that it reads. So a trail
 * of those words, as (place, value), stands for its result: if they all still hold, unwinding again
 * would give the same stack. Checking them needs no load to wait for another. And as they are
 * checked in order, no word is read that the unwind would not have read.
 *
 * Trails from one start form a tree. Where a word differs, the place and the value found there are
 * the key to the rest of another trail. */
#pragma once

#include "debug/unwind/depot.h"
#include "platform/linux/machine.h"

#include <string.h>

#define TRAIL_MAX        96
#define MEMO_BUCKET_BITS 14
#define MEMO_WORDS       ((uint32_t)1 << 18)

/* A value, above 16 bits that count words up from the stack pointer at the start. */
typedef uint64_t trail_word;

struct trail {
    uintptr_t base;
    size_t length; /* above TRAIL_MAX if the unwind cannot be recognised by its trail */
    trail_word words[TRAIL_MAX];
};

struct memo_key {
    uintptr_t place, value;
};

struct branch {
    struct memo_key key;
    uint32_t next; /* in its bucket */
    stack_id stack;
    const trail_word *end;
    trail_word words[];
};

/* All zeros is empty. A branch is known by its position in `words`, which is never 0. */
struct memo {
    uint32_t used;
    uint32_t buckets[1 << MEMO_BUCKET_BITS];
    uint64_t words[MEMO_WORDS];
};

/* Where a search ended: a trail that has come this far goes on under `key`. */
struct memo_miss {
    struct memo_key key;
    size_t matched;
};

/* Other functions' frames are out of bounds to a sanitizer. */
#ifdef __clang__
__attribute__((no_sanitize("memory")))
#endif
__attribute__((no_sanitize("address", "thread"))) static inline uintptr_t
stack_word(uintptr_t at)
{
    return *(const uintptr_t *)at;
}

static inline void trail_invalidate(struct trail *trail)
{
    trail->length = TRAIL_MAX + 1;
}

static inline void trail_add(struct trail *trail, uintptr_t place, uintptr_t value)
{
    const uintptr_t position = (place - trail->base) / sizeof(uintptr_t);
    const uint64_t bits = value & ADDRESS_MASK;
    if (trail->length < TRAIL_MAX && position <= UINT16_MAX && bits >> 48 == 0) {
        trail->words[trail->length++] = bits << 16 | position;
    } else {
        trail_invalidate(trail);
    }
}

static inline uint32_t *memo_bucket(struct memo *memo, struct memo_key key)
{
    const uint64_t hash = (((uint64_t)key.place << 20) ^ key.value) * UINT64_C(0x9E3779B97F4A7C15);
    return &memo->buckets[hash >> (64 - MEMO_BUCKET_BITS)];
}

static inline const struct branch *memo_branch(struct memo *memo, struct memo_key key)
{
    for (uint32_t at = *memo_bucket(memo, key); at != 0;) {
        const struct branch *branch = (const struct branch *)&memo->words[at];
        if (branch->key.place == key.place && branch->key.value == key.value) {
            return branch;
        }
        at = branch->next;
    }
    return NULL;
}

/* The stack that stands above `base` now, if it is known. Otherwise 0, and *miss is set. */
static inline stack_id memo_find(struct memo *memo, uintptr_t base, uintptr_t caller,
                                 struct memo_miss *miss)
{
    struct memo_key key = {base, caller};
    size_t matched = 0;
    for (const struct branch *branch; (branch = memo_branch(memo, key)) != NULL;) {
        const trail_word *word = branch->words;
        uintptr_t found = 0;
        for (;; word++) {
            if (word == branch->end) {
                return branch->stack;
            }
            found = stack_word(base + (uint16_t)*word * sizeof(uintptr_t)) & ADDRESS_MASK;
            if (found != *word >> 16) {
                break;
            }
        }
        key = (struct memo_key){(uintptr_t)word, found};
        matched += (size_t)(word - branch->words) + 1;
    }
    *miss = (struct memo_miss){key, matched};
    return 0;
}

static inline void memo_clear(struct memo *memo)
{
    memo->used = 0;
    memset(memo->buckets, 0, sizeof memo->buckets);
}

/* A memo that is full starts afresh, which also sheds what the program no longer does. */
static inline void memo_add(struct memo *memo, const struct memo_miss *miss,
                            const struct trail *trail, stack_id stack)
{
    if (trail->length > TRAIL_MAX || trail->length < miss->matched) {
        return;
    }
    const size_t count = trail->length - miss->matched;
    const size_t size = sizeof(struct branch) / sizeof(uint64_t) + count;
    if (size >= MEMO_WORDS - memo->used) {
        memo_clear(memo);
        return;
    }
    uint32_t *bucket = memo_bucket(memo, miss->key);
    struct branch *branch = (struct branch *)&memo->words[memo->used + 1];
    *branch = (struct branch){miss->key, *bucket, stack, branch->words + count};
    memcpy(branch->words, trail->words + miss->matched, count * sizeof(trail_word));
    *bucket = memo->used + 1;
    memo->used += (uint32_t)size;
}
