/* A program with mistakes, on the process allocator. */
#include "harness.h"
#include "input.h"
#include "isolation.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* An input may cost about as much as this many calls. */
#define WORK_MAX 18000

#define JUNK         0xCD
#define CONTENTS_MAX MB

struct input {
    const uint8_t *data;
    size_t size;
};

static size_t work_left = WORK_MAX;
static bool has_ended;

/* ---- Correct calls ---- */

static bool afford(size_t work)
{
    const bool can = !has_ended && work <= work_left;
    work_left -= can ? work : 0;
    return can;
}

/* For bytes that the allocator or the harness will go over. */
static size_t work_for(const struct program_call *call)
{
    const bool is_served =
        (call->kind < CALL_FREE || call->kind == CALL_REALLOC) && call->size < SIZE_MAX / 2;
    const bool is_untouched = call->kind == CALL_MALLOC && call->size >= model.options.large &&
                              model.options.mode == HARDENED && !model.options.leaks;
    const size_t bytes = is_served ? call->size / (is_untouched ? 64 : 1) : 0;
    return bytes / (8 * KB) + (model.options.verifies_each_call ? 40 : 1);
}

/* NULL if the call was not made, or ended the process. */
static const struct outcome *make(const struct program_call *call)
{
    const bool adds_block = call->kind < CALL_FREE || call->kind == CALL_REALLOC;
    if ((adds_block && model.block_count == BLOCKS_MAX) || !afford(work_for(call))) {
        return NULL;
    }
    const struct outcome *outcome = model_call(call);
    has_ended = outcome == NULL;
    return outcome;
}

static size_t smaller(size_t one, size_t other)
{
    return one < other ? one : other;
}

static void require_filled(const uint8_t *start, size_t size, uint8_t byte)
{
    REQUIRE(size == 0 || (start[0] == byte && memcmp(start, start + 1, size - 1) == 0));
}

static void write_head(const struct shadow *block)
{
    memcpy(block->address, block->head, smaller(block->size, HEAD_SIZE));
}

static void check_head(const struct shadow *block, const uint8_t *address, size_t size)
{
    REQUIRE(memcmp(address, block->head, smaller(smaller(block->size, size), HEAD_SIZE)) == 0);
}

/* The new block, or NULL. */
static struct shadow *allocate(const struct program_call *call)
{
    const struct outcome *outcome = make(call);
    if (outcome == NULL || outcome->block == NULL) {
        return NULL;
    }
    struct shadow *block = block_at(outcome->block);
    if (call->kind == CALL_CALLOC || model.options.mode != HARDENED) {
        require_filled(block->address, smaller(block->size, CONTENTS_MAX),
                       call->kind == CALL_CALLOC ? 0 : JUNK);
    }
    memset(block->head, 1 + (int)(model.block_count % 32), HEAD_SIZE);
    write_head(block);
    return block;
}

static struct program_call release_of(struct program_call call, const struct shadow *block)
{
    call.kind = block->made_by == CALL_NEW ? CALL_DELETE : CALL_FREE;
    call.kind = block->made_by == CALL_NEW_ARRAY ? CALL_DELETE_ARRAY : call.kind;
    call.pointer = block->address;
    call.size = PICKET_SIZE_UNKNOWN;
    call.alignment = call.kind != CALL_FREE ? block->alignment : 0;
    return call;
}

static struct program_call allocation_of(const struct operation *operation)
{
    static const enum call_kind kinds[] = {CALL_MALLOC, CALL_MALLOC,        CALL_MALLOC,
                                           CALL_CALLOC, CALL_ALIGNED_ALLOC, CALL_NEW,
                                           CALL_NEW,    CALL_NEW_ARRAY};
    struct program_call call = operation->call;
    call.kind = PICK(kinds, operation->variant);
    call.size = choose_size(operation, choose_block(operation->which, ANY));
    if (call.kind == CALL_ALIGNED_ALLOC || operation->variant % 8 == 6) {
        call.alignment = (size_t)ALIGNMENT << (operation->variant / 8 % 12);
    }
    return call;
}

static size_t repeats(const struct operation *operation)
{
    return operation->value < 128 ? 1 : operation->value - 127U;
}

static void allocate_some(const struct operation *operation)
{
    const struct program_call call = allocation_of(operation);
    for (size_t left = repeats(operation); left != 0 && allocate(&call) != NULL; left--) {
    }
}

static void free_some(const struct operation *operation)
{
    const struct shadow *block = NULL;
    for (size_t left = repeats(operation);
         left != 0 && (block = choose_block(operation->which, LIVE)) != NULL; left--) {
        struct program_call call = release_of(operation->call, block);
        call.size = operation->variant % 2 != 0 ? block->size : call.size;
        check_head(block, block->address, SIZE_MAX);
        if (make(&call) == NULL) {
            return;
        }
    }
}

/* Frees enough blocks to move others through their windows. They are not kept in the list. */
static void churn(const struct operation *operation)
{
    static const size_t many[] = {255, 256, 1022, 1023, 1024, 1100, 2000, 7900};
    const struct program_call call = allocation_of(operation);
    const struct shadow *block = NULL;
    size_t left = operation->value < 248 ? operation->value : PICK(many, operation->value);
    for (; left != 0 && (block = allocate(&call)) != NULL; left--) {
        const struct program_call release = release_of(operation->call, block);
        if (make(&release) == NULL) {
            return;
        }
        struct shadow *freed = block_at(release.pointer);
        if (freed != NULL && !freed->is_retired) {
            model_forget(freed);
        }
    }
}

static void resize(const struct operation *operation)
{
    struct shadow *block = choose_block(operation->which, LIVE);
    for (size_t left = repeats(operation); left != 0 && block != NULL; left--) {
        const struct shadow old = *block;
        struct program_call call = operation->call;
        call.kind = CALL_REALLOC;
        call.pointer = old.address;
        call.size = choose_size(operation, &old);
        call.size += call.size == 0;
        const struct outcome *outcome = make(&call);
        block = outcome != NULL ? block_at(outcome->block) : NULL;
        if (block != NULL) {
            check_head(&old, block->address, block->size);
            memcpy(block->head, old.head, HEAD_SIZE);
            write_head(block);
        }
    }
}

static void measure(const struct operation *operation)
{
    const struct shadow *block = choose_block(operation->which, LIVE);
    struct program_call call = operation->call;
    if (block != NULL) {
        call.kind = CALL_USABLE_SIZE;
        call.pointer = block->address;
        (void)make(&call);
    }
}

/* Stores a pointer, perhaps tagged or just off its block, in a root or in another block. */
static void store_pointer(const struct operation *operation)
{
    const struct shadow *target = choose_block(operation->which, ANY);
    struct shadow *holder = choose_block(operation->value, LIVE);
    if (target == NULL) {
        return;
    }
    const size_t offsets[] = {0, target->size / 2, target->size, target->size + 1, (size_t)-1};
    const uintptr_t tag = operation->variant >= 0xE0 ? ~(uintptr_t)(UINT64_MAX >> 16) : 0;
    const uintptr_t word = ((uintptr_t)target->address + PICK(offsets, operation->number)) | tag;
    if (holder == NULL || operation->variant % 2 == 0) {
        model.roots[operation->variant / 2 % ROOTS] = word;
    } else {
        memcpy(holder->head + operation->variant / 2 * sizeof word % HEAD_SIZE, &word, sizeof word);
        write_head(holder);
    }
}

/* ---- Mistakes ---- */

static uint8_t *choose_foreign_pointer(const struct operation *operation)
{
    static _Alignas(ALIGNMENT) uint8_t global[ALIGNMENT];
    const uintptr_t places[] = {(uintptr_t)global, (uintptr_t)model.roots, ALIGNMENT,
                                UINTPTR_MAX / 3, (uintptr_t)-2 * ALIGNMENT};
    return (uint8_t *)(PICK(places, operation->number) + operation->value % ALIGNMENT);
}

static uint8_t *choose_bad_pointer(const struct operation *operation)
{
    const unsigned sort = operation->variant / 4 % 4;
    const struct shadow *block = choose_block(operation->which, sort < 2 ? FREED : ANY);
    if (block == NULL || sort == 3) {
        return choose_foreign_pointer(operation);
    }
    struct range inside = memory_of(block);
    inside.start = block->home == IN_POOL ? block->address : inside.start;
    uint8_t *pointer = sort < 2 ? block->address : choose_place(operation->number, inside);
    return pointer != block->address || block->is_freed ? pointer : NULL;
}

static void pass_bad_pointer(const struct operation *operation)
{
    static const enum call_kind kinds[] = {CALL_FREE, CALL_DELETE, CALL_REALLOC, CALL_USABLE_SIZE};
    struct program_call call = operation->call;
    call.kind = PICK(kinds, operation->variant);
    call.pointer = choose_bad_pointer(operation);
    call.size = call.kind == CALL_REALLOC ? 1U + operation->value * 8U : PICKET_SIZE_UNKNOWN;
    if (call.pointer != NULL) {
        (void)make(&call);
    }
}

/* A C++ runtime may round a size up, so delete is never told too little. */
static void release_wrongly(const struct operation *operation)
{
    static const enum call_kind kinds[] = {CALL_FREE, CALL_DELETE, CALL_DELETE_ARRAY};
    const struct shadow *block = choose_block(operation->which, LIVE);
    if (block == NULL) {
        return;
    }
    struct program_call call = release_of(operation->call, block);
    if (operation->variant % 2 != 0) {
        call.kind = PICK(kinds, operation->number);
        call.alignment = call.kind != CALL_FREE && operation->value % 4 == 3 ? 2 * ALIGNMENT : 0;
    }
    if (operation->variant % 4 != 1) {
        const size_t error = 1U + operation->value;
        const bool less = call.kind == CALL_FREE && error % 2 == 0 && error <= block->size;
        call.size = less ? block->size - error : block->size + error;
    }
    (void)make(&call);
}

static void touch(const struct operation *operation, struct range closed)
{
    struct program_call call = operation->call;
    call.kind = operation->variant % 2 != 0 ? CALL_READ : CALL_WRITE;
    call.pointer = choose_place(operation->number, closed);
    call.size = 1;
    if (call.pointer != NULL) {
        (void)make(&call);
    }
}

static void write_beside(const struct operation *operation, bool in_front)
{
    const struct shadow *block = choose_block(operation->which, LIVE);
    if (block == NULL || block->is_retired) {
        return;
    }
    const struct range evidence = evidence_of(block);
    uint8_t *byte = choose_place(
        operation->number, in_front ? (struct range){evidence.start, block->address}
                                    : (struct range){block->address + block->size, evidence.end});
    if (byte == NULL || (operation->variant >= 0xC0 && block->home != IN_POOL)) {
        touch(operation, guard_of(block, in_front));
    } else {
        model_damage(block, byte, operation->value);
    }
}

static void overflow(const struct operation *operation)
{
    write_beside(operation, false);
}

static void underflow(const struct operation *operation)
{
    write_beside(operation, true);
}

static void use_after_free(const struct operation *operation)
{
    const struct shadow *block = choose_block(operation->which, FREED);
    if (block == NULL || block->is_retired) {
        return;
    }
    struct range memory = memory_of(block);
    if (block->home != IN_POOL) {
        touch(operation, memory);
        return;
    }
    memory.start = operation->variant >= 0xE0 ? memory.start : block->address;
    model_damage(block, choose_place(operation->number, memory), operation->value);
}

/* ---- Inspections and maintenance ---- */

static void ask_about_access(const struct operation *operation)
{
    const struct shadow *block = choose_block(operation->which, ANY);
    if (block == NULL) {
        return;
    }
    const struct range payload = {block->address, block->address + block->size};
    const struct range ranges[] = {payload, payload, evidence_of(block),
                                   guard_of(block, operation->variant >= 0x80)};
    struct program_call call = operation->call;
    call.kind = operation->variant % 2 != 0 ? CALL_MAY_READ : CALL_MAY_WRITE;
    call.pointer = choose_place(operation->number, PICK(ranges, operation->variant / 2));
    const size_t rest = (uintptr_t)payload.end - (uintptr_t)call.pointer;
    const size_t sizes[] = {operation->value / 4U, rest, rest + 1, SIZE_MAX};
    call.size = PICK(sizes, operation->value);
    if (call.pointer != NULL) {
        (void)make(&call);
    }
}

static void make_plain_call(const struct operation *operation, enum call_kind kind)
{
    struct program_call call = operation->call;
    call.kind = kind;
    if (afford(100)) {
        (void)make(&call);
    }
}

static void verify(const struct operation *operation)
{
    make_plain_call(operation, CALL_VERIFY);
}

static void inspect(const struct operation *operation)
{
    (void)operation;
    if (afford(100)) {
        check_inspections();
    }
}

/* As at exit, the verifier comes first. */
static void find_leaks(const struct operation *operation)
{
    size_t work = 1000;
    FOR_EACH_BLOCK (block) {
        work += block->size / (2 * KB);
    }
    if (model.options.leaks && afford(work + 300)) {
        work_left += 300;
        verify(operation);
        make_plain_call(operation, CALL_FIND_LEAKS);
    }
}

static void trim(const struct operation *operation)
{
    make_plain_call(operation, operation->variant < 0xC0 ? CALL_TRIM : CALL_RELEASE_ALL);
}

/* An abort in a thread's destructor could not be survived. */
static void wait_or_end_thread(const struct operation *operation)
{
    if (operation->call.thread != 0 && !model.options.aborts && !model.options.leaks) {
        make_plain_call(operation, CALL_END_THREAD);
    } else {
        model_wait(operation->value * 8U);
    }
}

static void run_operation(struct operation operation)
{
    static void (*const operations[])(const struct operation *operation) = {
        allocate_some,  free_some,         resize,          churn,    measure,
        store_pointer,  pass_bad_pointer,  release_wrongly, overflow, underflow,
        use_after_free, ask_about_access,  verify,          inspect,  find_leaks,
        trim,           wait_or_end_thread};
    if (operation.code < COUNT(operations)) {
        operations[operation.code](&operation);
    }
    if (!has_ended) {
        model_check_windows();
    }
}

static void start(const uint8_t *setup)
{
    char options[OPTIONS_SIZE];
    input_options(setup, &model.options, options);
    if (harness_transcript != NULL) {
        fprintf(harness_transcript, "PICKET_OPTIONS=%s\n", options);
    }
    subject_start(options, model.options.leaks);
    model.page = (size_t)sysconf(_SC_PAGESIZE);
    model.roots =
        mmap(NULL, model.page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(model.roots != MAP_FAILED);
}

static bool run_program(const void *context)
{
    const struct input *input = context;
    const size_t count = smaller((input->size - SETUP_SIZE) / OPERATION_SIZE, OPERATIONS_MAX);
    start(input->data);
    for (size_t i = 0; i < count && !has_ended; i++) {
        run_operation(input_operation(input->data + SETUP_SIZE + i * OPERATION_SIZE, i));
    }
    if (!has_ended) {
        check_inspections();
        (void)model_call(&(struct program_call){.kind = CALL_VERIFY});
    }
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size >= SETUP_SIZE) {
        (void)isolation_run(run_program, &(struct input){data, size});
    }
    return 0;
}
