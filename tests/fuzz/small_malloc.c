/* A first-fit allocator as the tutorials write it, with a free list in address order. It is correct
 * until `small_bug` chooses one classic mistake; -DBUG=NAME does that for `ci/fuzz mine`. */
#include "small_malloc.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifndef BUG
#define BUG NO_BUG
#endif

#define HEAP_SIZE 8192

enum small_bug small_bug = BUG;

struct __attribute__((packed)) header {
    size_t size; /* of the payload */
    struct header *next;
};

static _Alignas(16) unsigned char heap[HEAP_SIZE];
static struct header *free_list;
static int ready;

static unsigned char *end_of(struct header *block)
{
    return (unsigned char *)(block + 1) + block->size;
}

static void split(struct header *block, size_t size)
{
    const size_t spare = block->size - size;
    if (small_bug == SPLIT_UNDERFLOWS ? spare != 0 : spare > sizeof *block) {
        block->size = size;
        const struct header rest = {spare - sizeof *block, block->next};
        block->next = (struct header *)end_of(block);
        *block->next = rest;
    }
}

void *my_malloc(size_t size)
{
    if (!ready) {
        ready = 1;
        free_list = (struct header *)heap;
        *free_list = (struct header){HEAP_SIZE - sizeof *free_list, NULL};
    }
    if (size == 0 || (size > HEAP_SIZE && small_bug != SIZE_WRAPS)) {
        return NULL;
    }
    size = small_bug == NO_ALIGNMENT ? size : (size + 7) / 8 * 8;
    struct header *previous = NULL;
    for (struct header *block = free_list; block != NULL; block = block->next) {
        if (block->size >= size) {
            split(block, size);
            if (previous == NULL) {
                free_list = block->next;
            } else {
                previous->next = block->next;
            }
            return block + 1;
        }
        previous = block;
    }
    if (small_bug == EXITS_WHEN_FULL) {
        exit(1);
    }
    return NULL;
}

static void merge_with_next(struct header *block)
{
    struct header *next = block->next;
    if (next != NULL && small_bug != NO_MERGING &&
        (end_of(block) == (unsigned char *)next || small_bug == MERGES_STRANGERS)) {
        block->size += sizeof *next + next->size;
        block->next = next->next;
    }
}

void my_free(void *payload)
{
    if (payload == NULL && small_bug != CRASHES_AT_NULL) {
        return;
    }
    struct header *block = (struct header *)((uintptr_t)payload - sizeof *block);
    struct header *previous = NULL;
    struct header *volatile next = free_list;
    while (next != NULL && next < block) {
        previous = next;
        next = small_bug == LOOPS ? next : next->next;
    }
    block->next = next;
    merge_with_next(block);
    if (previous == NULL) {
        free_list = block;
    } else {
        previous->next = block;
        merge_with_next(previous);
    }
}

void *my_calloc(size_t count, size_t size)
{
    if (size != 0 && count > SIZE_MAX / size && small_bug != PRODUCT_WRAPS) {
        return NULL;
    }
    void *payload = my_malloc(count * size);
    return payload != NULL && small_bug != NO_ZEROING ? memset(payload, 0, count * size) : payload;
}

void *my_realloc(void *payload, size_t size)
{
    void *moved = my_malloc(size);
    if (payload != NULL && moved != NULL) {
        const size_t old = ((struct header *)payload - 1)->size;
        const size_t kept = old < size ? old : size;
        memmove(moved, payload, small_bug == COPIES_TOO_LITTLE ? kept - 1 : kept);
    }
    if (payload != NULL && (moved != NULL || size == 0 || small_bug == FAILED_REALLOC_FREES)) {
        my_free(payload);
    }
    return moved;
}
