/* The linker sends the calls of some functions here: see ../CMakeLists.txt. */
#include "scene.h"

#include "malloc/inspect/leaks.h"
#include "platform/linux/loader.h"
#include "platform/linux/own_memory.h"

#include <stdio.h>
#include <stdio_ext.h>
#include <sys/auxv.h>
#include <unistd.h>

__attribute__((destructor)) static void require_that_nothing_is_held(void)
{
    for (enum lock_rank rank = RANK_INIT; rank != RANK_NONE; rank++) {
        LOCK_ASSERT(lock_held_at(rank) == NULL);
    }
    LOCK_ASSERT(current_findings == NULL);
}

void flip(void *block, ptrdiff_t offset)
{
    ((volatile uint8_t *)block)[offset] ^= 1;
}

void *overflowed(size_t size)
{
    void *block = allocate(size);
    flip(block, (ptrdiff_t)size);
    return block;
}

void *allocate_apart(size_t size)
{
    (void)begin_call();
    void *block = allocate(size);
    end_call();
    return block;
}

void lose_spare_arena(void)
{
    SPARE_ARENA->lock.state = LOCK_HELD;
}

void break_pool_of(const void *block)
{
    host_abandon(pool_of(pagemap_find(block))->heap);
}

static void count_mapping(const void *start, size_t size, void *count)
{
    (void)start, (void)size;
    ++*(size_t *)count;
}

size_t own_mappings(void)
{
    size_t count = 0;
    own_memory_visit(count_mapping, &count);
    return count;
}

/* ---- Blocks that are lost ---- */

static struct errand {
    size_t size; /* to allocate first, unless it is 0 */
    disguised block;
    disguised slot; /* to store it in, unless it is 0 */
    void (*take)(const void *block);
} errand;

static void run_errand(void)
{
    void *block = errand.size != 0 ? allocate(errand.size) : (void *)~errand.block.inverted;
    errand.block.inverted = ~(uintptr_t)block;
    if (errand.slot.inverted != 0) {
        *(void *volatile *)~errand.slot.inverted = block;
    }
    if (errand.take != NULL) {
        errand.take(block);
    }
}

/* Well below the caller, since the wiping misses the first few words. */
__attribute__((noinline)) static void run_errand_further_down(void)
{
    void (*volatile run[64])(void) = {run_errand};
    run[0]();
    run[0] = NULL;
}

__attribute__((noinline)) static void wipe_stack_and_registers(void)
{
    char dead[24 * KIB];
    explicit_bzero(dead, sizeof dead);
    __asm__ volatile(".irp name, ax, cx, dx, si, di, 8, 9, 10, 11\n"
                     "xor %%r\\name, %%r\\name\n"
                     ".endr" ::
                         : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "cc");
}

static disguised run_unseen(struct errand wanted)
{
    errand = wanted;
    run_errand_further_down();
    wipe_stack_and_registers();
    return errand.block;
}

disguised lose(size_t size)
{
    return run_unseen((struct errand){.size = size});
}

void store(volatile void *slot, disguised block)
{
    store_in((disguised){~(uintptr_t)slot}, block);
}

void store_in(disguised parent, disguised block)
{
    (void)run_unseen((struct errand){.block = block, .slot = parent});
}

void hand_over(disguised block, void (*take)(const void *block))
{
    (void)run_unseen((struct errand){.block = block, .take = take});
}

/* ---- Notices and leaks ---- */

void keep_notice_at(struct origin origin, const char *text) WRAPPER_OF(report_notice_at);
void keep_noticef(stack_id stack, const char *format, ...) WRAPPER_OF(report_noticef);
bool keep_leak(const struct leak *leak, bool is_first) WRAPPER_OF(report_leak);

struct said said;
struct leaked leaked;

void keep_notice_at(struct origin origin, const char *text)
{
    void (*meanwhile)(void) = said.meanwhile;
    struct text all = {said.text, sizeof said.text, strlen(said.text)};
    pk_text_format(&all, "%s\n", text);
    REQUIRE(all.length + 1 < all.capacity);
    said.origin = origin;
    said.meanwhile = NULL;
    if (meanwhile != NULL) {
        meanwhile();
    }
}

void keep_noticef(stack_id stack, const char *format, ...)
{
    char text[1024] = "";
    va_list arguments;
    va_start(arguments, format);
    pk_text_vformat(&(struct text){text, sizeof text, 0}, format, arguments);
    va_end(arguments);
    keep_notice_at((struct origin){.stack = stack}, text);
}

void assert_said(const char *format, ...)
{
    char expected[sizeof said.text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(expected, sizeof expected, format, arguments);
    va_end(arguments);
    ck_assert_str_eq(said.text, expected);
    said.text[0] = '\0';
}

bool has_said(const char *words)
{
    const bool is_there = strstr(said.text, words) != NULL;
    said.text[0] = '\0';
    return is_there;
}

bool keep_leak(const struct leak *leak, bool is_first)
{
    REQUIRE(leaked.count < COUNT_OF(leaked.leaks));
    leaked.was_first[leaked.count] = is_first;
    leaked.leaks[leaked.count++] = *leak;
    return !leaked.is_suppressed;
}

size_t bytes_lost(void)
{
    leaked.count = 0;
    const enum leaks_result result = leaks_report(LEAKS_ON_DEMAND, NULL);
    ck_assert_int_eq(result, leaked.count != 0 ? LEAKS_REPORTED : LEAKS_NONE);
    size_t bytes = 0;
    for (size_t i = 0; i < leaked.count; i++) {
        bytes += leaked.leaks[i].own.bytes + leaked.leaks[i].indirect.bytes;
    }
    return bytes;
}

/* ---- The process ---- */

enum suspend_result suspend_nobody(void (*work)(const struct suspended *, void *), void *context)
    WRAPPER_OF(suspend_others_and_run);
stack_id capture_stack(const void *caller) WRAPPER_OF(stack_capture_sparing);
bool find_own_image(struct image *image) WRAPPER_OF(loader_find_own);
void take_pause(unsigned attempt) WRAPPER_OF(system_pause);

stack_id real_capture_stack(const void *caller) ORIGINAL(stack_capture_sparing);
bool real_find_own_image(struct image *image) ORIGINAL(loader_find_own);
void real_pause(unsigned attempt) ORIGINAL(system_pause);

struct pretence pretend;
size_t suspensions;

enum suspend_result suspend_nobody(void (*work)(const struct suspended *, void *), void *context)
{
    suspensions++;
    if (pretend.suspension == SUSPEND_DONE) {
        work(&pretend.others, context);
    }
    return pretend.suspension;
}

stack_id capture_stack(const void *caller)
{
    return pretend.stack != 0 ? pretend.stack : real_capture_stack(caller);
}

bool find_own_image(struct image *image)
{
    const bool is_found = real_find_own_image(image);
    if (pretend.is_library) {
        image->name = "libpicket-malloc.so";
        image->start = getauxval(AT_PHDR) & ~(PAGE - 1);
    }
    return is_found;
}

void take_pause(unsigned attempt)
{
    if (pretend.time_passes) {
        now_ms++;
    } else {
        real_pause(attempt);
    }
}

sigjmp_buf after_abort;

static void leave_abort(int number)
{
    signal(number, SIG_DFL);
    siglongjmp(after_abort, 1); /* NOLINT(bugprone-signal-handler,cert-sig30-c,cert-msc54-cpp) */
}

void catch_abort(void)
{
    signal(SIGABRT, leave_abort);
}

static FILE *output;

void buffer_output(void)
{
    output = fopen("/dev/null", "w");
    REQUIRE(output != NULL && fputs("buffered", output) >= 0);
}

bool output_was_flushed(void)
{
    return __fpending(output) == 0;
}
