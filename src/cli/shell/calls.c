/* The commands that call the allocator. */
#include "adapters/classic/listing.h"
#include "cli/shell/operands.h"
#include "cli/shell/verbs.h"
#include "cli/words.h"

#include <strings.h>

static bool finish_call(const struct session *session)
{
    if (session->logging) {
        pk_list_ranges(session->demo.heap);
    }
    return true;
}

static size_t number_of(const struct session *session, const struct slot *slot)
{
    return (size_t)(slot - session->demo.slots);
}

/* A pointer that a command names, and the slot whose block that really is. A stale or stray
 * pointer may be another slot's block, and the heap cannot tell. */
struct target {
    void *pointer;
    struct slot *holder; /* or NULL */
};

static struct target aim(struct session *session, size_t number, int64_t offset)
{
    struct slot *slot = &session->demo.slots[number];
    const uintptr_t address = slot->address + (uintptr_t)offset;
    session->demo.refused = false;
    session->demo.damaged = NULL;
    if (address == 0 || (offset == 0 && slot->held)) {
        return (struct target){(void *)address, address == 0 && slot->held ? NULL : slot};
    }
    struct slot *holder = demo_holder(&session->demo, address);
    if (holder != NULL) {
        print_styled(stdout, STYLE_YELLOW,
                     "That address is now slot[%zu]'s block, so the heap cannot see a mistake.\n",
                     number_of(session, holder));
    }
    return (struct target){(void *)address, holder};
}

static void note_freed(const struct session *session, struct target target)
{
    if (target.holder != NULL && !session->demo.refused) {
        target.holder->held = false;
        printf("%s slot[%zu]\n", session->demo.damaged == target.pointer ? "Retired" : "Freed",
               number_of(session, target.holder));
    }
}

static void *perform(picket_heap *heap, const struct shell_request *request, void *pointer)
{
    switch (request->operation) {
    case PICKET_OP_CALLOC:
        return picket_calloc(heap, request->factor, request->size);
    case PICKET_OP_ALIGNED_ALLOC:
        return picket_aligned_alloc(heap, request->factor, request->size);
    case PICKET_OP_REALLOC:
        return picket_realloc(heap, pointer, request->size);
    default:
        return picket_malloc(heap, request->size);
    }
}

static void explain_failure(struct session *session, const struct shell_request *request,
                            bool resizing)
{
    const size_t factor = request->factor;
    if (request->operation == PICKET_OP_ALIGNED_ALLOC && __builtin_popcountll(factor) != 1) {
        printf("An alignment must be a power of two");
    } else {
        printf("Heap exhausted. The largest request that fits is %zu bytes",
               demo_largest_request(&session->demo));
    }
    printf("; slot[%zu] %s.\n", request->slot, resizing ? "is unchanged" : "holds NULL");
    session->failed = *request;
    session->can_retry = true;
}

static bool serve(struct session *session, struct shell_request request)
{
    const struct target target = aim(session, request.slot, request.offset);
    const bool resizing = target.pointer != NULL;
    void *block = perform(session->demo.heap, &request, target.pointer);
    session->can_retry = false;
    if (block != NULL && target.holder != NULL) {
        const size_t size =
            request.size * (request.operation == PICKET_OP_CALLOC ? request.factor : 1);
        *target.holder = (struct slot){(uintptr_t)block, size, true};
        printf("%s %zu byte%s → slot[%zu] @ %p", resizing ? "Resized to" : "Allocated", size,
               plural(size), number_of(session, target.holder), block);
        puts(resizing && block != target.pointer ? " (moved)" : "");
    } else if (resizing && request.size == 0) {
        note_freed(session, target);
    } else if (block == NULL && !session->demo.refused) {
        explain_failure(session, &request, resizing);
    }
    return finish_call(session);
}

/* A request that fails takes a slot too, so that a script's numbers do not depend on the heap. */
static bool serve_in_new_slot(struct session *session, struct shell_request request)
{
    const struct slot *slot = demo_new_slot(&session->demo);
    if (slot == NULL) {
        return error_at(session->at, "all %d slots are used; 'reset' starts again", DEMO_SLOTS_MAX);
    }
    request.slot = number_of(session, slot);
    return serve(session, request);
}

bool verb_alloc(struct session *session, char **words)
{
    struct shell_request request = {.operation = PICKET_OP_MALLOC};
    return read_size(session, "size", words[0], &request.size) &&
           serve_in_new_slot(session, request);
}

static bool serve_with_factor(struct session *session, picket_operation operation, const char *what,
                              char **words)
{
    struct shell_request request = {.operation = operation};
    return read_size(session, what, words[0], &request.factor) &&
           read_size(session, "size", words[1], &request.size) &&
           serve_in_new_slot(session, request);
}

bool verb_calloc(struct session *session, char **words)
{
    return serve_with_factor(session, PICKET_OP_CALLOC, "count", words);
}

bool verb_aligned(struct session *session, char **words)
{
    return serve_with_factor(session, PICKET_OP_ALIGNED_ALLOC, "alignment", words);
}

static bool is_null(const char *word)
{
    return strcasecmp(word, "NULL") == 0;
}

bool verb_realloc(struct session *session, char **words)
{
    struct shell_request request = {.operation = PICKET_OP_REALLOC};
    if (is_null(words[0])) {
        return read_size(session, "size", words[1], &request.size) &&
               serve_in_new_slot(session, request);
    }
    return read_pointer(session, words[0], &request.slot, &request.offset) &&
           read_size(session, "size", words[1], &request.size) && serve(session, request);
}

bool verb_retry(struct session *session, char **words)
{
    (void)words;
    return session->can_retry ? serve(session, session->failed)
                              : error_at(session->at, "the last request did not fail");
}

/* `NULL`, `SLOT`, `SLOT+OFFSET` or `SLOT OFFSET`. */
static bool read_target(struct session *session, char **words, struct target *target)
{
    size_t slot = 0;
    int64_t offset = 0;
    if (is_null(words[0]) && words[1] == NULL) {
        *target = (struct target){NULL, NULL};
        session->demo.refused = false;
        return true;
    }
    if (words[1] != NULL
            ? !read_slot(session, words[0], &slot) || !read_offset(session, words[1], &offset)
            : !read_pointer(session, words[0], &slot, &offset)) {
        return false;
    }
    *target = aim(session, slot, offset);
    return true;
}

bool verb_free(struct session *session, char **words)
{
    struct target target;
    if (!read_target(session, words, &target)) {
        return false;
    }
    picket_free(session->demo.heap, target.pointer);
    if (target.pointer == NULL) {
        puts("Freeing NULL does nothing");
    } else {
        note_freed(session, target);
    }
    return finish_call(session);
}

bool verb_size(struct session *session, char **words)
{
    struct target target;
    if (!read_target(session, words, &target)) {
        return false;
    }
    const size_t size = picket_usable_size(session->demo.heap, target.pointer);
    if (!session->demo.refused) {
        printf("%zu byte%s\n", size, plural(size));
    }
    return true;
}

bool verb_drain(struct session *session, char **words)
{
    (void)words;
    picket_heap_drain(session->demo.heap);
    puts("The quarantine is empty");
    return finish_call(session);
}
