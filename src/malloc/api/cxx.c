/* C++'s twenty operators new and delete, under their mangled names.
 *
 * A program may replace any of them. Then ours do just what the standard's defaults do, which is
 * to call each other until one reaches the program's or malloc, and check neither size nor kind. */
#include "malloc/fast_path.h"

#include "debug/report/report.h"
#include "platform/linux/loader.h"

#include <stdlib.h>

#if SIZE_MAX > UINT32_MAX
#define SIZE "m"
#else
#define SIZE "j"
#endif
#define ALIGNED "St11align_val_t"
#define NOTHROW "RKSt9nothrow_t"

#define NEW_OPERATORS(EACH, name, stem)                                                            \
    EACH(void *, name, stem SIZE, (size_t))                                                        \
    EACH(void *, name##_nothrow, stem SIZE NOTHROW, (size_t, const void *))                        \
    EACH(void *, name##_aligned, stem SIZE ALIGNED, (size_t, size_t))                              \
    EACH(void *, name##_aligned_nothrow, stem SIZE ALIGNED NOTHROW, (size_t, size_t, const void *))

#define DELETE_OPERATORS(EACH, name, stem)                                                         \
    EACH(void, name, stem, (void *))                                                               \
    EACH(void, name##_nothrow, stem NOTHROW, (void *, const void *))                               \
    EACH(void, name##_sized, stem SIZE, (void *, size_t))                                          \
    EACH(void, name##_aligned, stem ALIGNED, (void *, size_t))                                     \
    EACH(void, name##_aligned_nothrow, stem ALIGNED NOTHROW, (void *, size_t, const void *))       \
    EACH(void, name##_sized_aligned, stem SIZE ALIGNED, (void *, size_t, size_t))

#define OPERATORS(EACH)                                                                            \
    NEW_OPERATORS(EACH, new_one, "_Znw")                                                           \
    NEW_OPERATORS(EACH, new_array, "_Zna")                                                         \
    DELETE_OPERATORS(EACH, delete_one, "_ZdlPv")                                                   \
    DELETE_OPERATORS(EACH, delete_array, "_ZdaPv")

#define DECLARE(type, name, symbol, parameters) EXPORTED type name parameters __asm__(symbol);
#define NUMBER(type, name, symbol, parameters)  number_of_##name,
#define SYMBOL(type, name, symbol, parameters)  symbol,

OPERATORS(DECLARE)

enum {
    OPERATORS(NUMBER) OPERATOR_COUNT
};

typedef void function(void);

/* The definitions that the process uses. A plain reference would not do: compilers and linkers may
 * bind that to the one in this file. */
static function *used[OPERATOR_COUNT];

#define USED(name) ((__typeof__(&(name)))ATOMIC_LOAD(&used[number_of_##name], RELAXED))

enum operators {
    NOT_YET_KNOWN,
    ALL_OURS,
    SOME_REPLACED
};

static int operators;

/* Not COLD, or gcc takes every operator that may call it for cold, and compiles it for size. */
static APART bool find_out_if_all_are_ours(void)
{
    static const char *const symbols[] = {OPERATORS(SYMBOL)};
    bool replaced = false;
    for (size_t i = 0; i < OPERATOR_COUNT; i++) {
        function *found = loader_find_function(symbols[i]);
        ATOMIC_STORE(&used[i], found, RELAXED);
        replaced |= found != NULL && !loader_is_own_code((uintptr_t)found);
    }
    ATOMIC_STORE(&operators, replaced ? SOME_REPLACED : ALL_OURS, RELEASE);
    return !replaced;
}

HOT bool all_ours(void)
{
    const int known = ATOMIC_LOAD(&operators, ACQUIRE);
    return LIKELY(known == ALL_OURS) || (known == NOT_YET_KNOWN && find_out_if_all_are_ours());
}

/* Asking takes the loader's lock, so it is not left until there are threads. */
__attribute__((constructor)) static void find_operators(void)
{
    (void)all_ours();
}

static function *new_handler(void)
{
    function *get = loader_find_cxx_function("_ZSt15get_new_handlerv");
    return get != NULL ? ((function * (*)(void)) get)() : NULL;
}

/* Either the handler or the runtime may throw through this frame; nothing is held here. */
static COLD void *retry_or_throw(size_t size, size_t alignment, const void *caller,
                                 enum entry entry)
{
    for (function *handler = new_handler(); handler != NULL; handler = new_handler()) {
        handler();
        void *block = slow_path_allocate(size, caller, entry, alignment);
        if (block != NULL) {
            return block;
        }
    }
    function *throw_bad_alloc = loader_find_cxx_function("_ZSt17__throw_bad_allocv");
    if (throw_bad_alloc != NULL) {
        throw_bad_alloc();
    }
    report_notice("operator new is out of memory, and finds no C++ runtime to throw bad_alloc");
    abort();
}

HOT void *allocate_or_throw(size_t size, size_t alignment, const void *caller, enum entry entry)
{
    void *block = entry_allocate(size, alignment, caller, entry);
    return LIKELY(block != NULL) ? block : retry_or_throw(size, alignment, caller, entry);
}

/* C cannot catch. The runtime's own operator calls the throwing one, and does. */
static APART void *allocate_or_null(size_t size, size_t alignment, const void *caller,
                                    enum entry entry)
{
    static const char *const symbols[2][2] = {
        {"_Znw" SIZE NOTHROW, "_Znw" SIZE ALIGNED NOTHROW},
        {"_Zna" SIZE NOTHROW, "_Zna" SIZE ALIGNED NOTHROW},
    };
    static const char tag = 0;
    const bool is_array = entry == BY_NEW_ARRAY;
    if (all_ours()) {
        void *block = entry_allocate(size, alignment, caller, entry);
        if (block != NULL || new_handler() == NULL) {
            return block;
        }
    }
    static function *found[2][2];
    function *catcher = ATOMIC_LOAD(&found[is_array][alignment != 0], RELAXED);
    if (catcher == NULL) {
        catcher = loader_find_cxx_function(symbols[is_array][alignment != 0]);
        ATOMIC_STORE(&found[is_array][alignment != 0], catcher, RELAXED);
    }
    if (alignment != 0) {
        return catcher != NULL
                   ? ((void *(*)(size_t, size_t, const void *))catcher)(size, alignment, &tag)
                   : (is_array ? USED(new_array_aligned) : USED(new_one_aligned))(size, alignment);
    }
    return catcher != NULL ? ((void *(*)(size_t, const void *))catcher)(size, &tag)
                           : (is_array ? USED(new_array) : USED(new_one))(size);
}

/* The four operators that the defaults of all the others end in. */

void *new_one(size_t size)
{
    return allocate_or_throw(size, 0, CALLER, all_ours() ? BY_NEW : BY_FORWARDED_NEW);
}

void *new_one_aligned(size_t size, size_t alignment)
{
    return allocate_or_throw(size, alignment, CALLER, all_ours() ? BY_NEW : BY_FORWARDED_NEW);
}

void delete_one(void *pointer)
{
    entry_release(pointer, UNSIZED, 0, CALLER, all_ours() ? BY_DELETE : BY_FORWARDED_DELETE);
}

void delete_one_aligned(void *pointer, size_t alignment)
{
    entry_release(pointer, UNSIZED, alignment, CALLER,
                  all_ours() ? BY_DELETE : BY_FORWARDED_DELETE);
}

void *new_array(size_t size)
{
    return all_ours() ? allocate_or_throw(size, 0, CALLER, BY_NEW_ARRAY) : USED(new_one)(size);
}

void *new_array_aligned(size_t size, size_t alignment)
{
    return all_ours() ? allocate_or_throw(size, alignment, CALLER, BY_NEW_ARRAY)
                      : USED(new_one_aligned)(size, alignment);
}

/* Releases the block, or else does what the standard's default does. */
#define DELETE_OR(entry, size, alignment, default_call)                                            \
    (all_ours() ? entry_release(pointer, size, alignment, CALLER, entry) : (default_call))

void delete_array(void *pointer)
{
    DELETE_OR(BY_DELETE_ARRAY, UNSIZED, 0, USED(delete_one)(pointer));
}

void delete_array_aligned(void *pointer, size_t alignment)
{
    DELETE_OR(BY_DELETE_ARRAY, UNSIZED, alignment, USED(delete_one_aligned)(pointer, alignment));
}

/* The remaining forms are the same for objects and for arrays. */
#define DEFINE_OTHER_FORMS(new, delete, by_new, by_delete)                                         \
    void *new##_nothrow(size_t size, const void *tag)                                              \
    {                                                                                              \
        (void)tag;                                                                                 \
        return allocate_or_null(size, 0, CALLER, by_new);                                          \
    }                                                                                              \
    void *new##_aligned_nothrow(size_t size, size_t alignment, const void *tag)                    \
    {                                                                                              \
        (void)tag;                                                                                 \
        return allocate_or_null(size, alignment, CALLER, by_new);                                  \
    }                                                                                              \
    void delete##_nothrow(void *pointer, const void *tag)                                          \
    {                                                                                              \
        (void)tag;                                                                                 \
        DELETE_OR(by_delete, UNSIZED, 0, USED(delete)(pointer));                                   \
    }                                                                                              \
    void delete##_sized(void *pointer, size_t size)                                                \
    {                                                                                              \
        DELETE_OR(by_delete, size, 0, USED(delete)(pointer));                                      \
    }                                                                                              \
    void delete##_aligned_nothrow(void *pointer, size_t alignment, const void *tag)                \
    {                                                                                              \
        (void)tag;                                                                                 \
        DELETE_OR(by_delete, UNSIZED, alignment, USED(delete##_aligned)(pointer, alignment));      \
    }                                                                                              \
    void delete##_sized_aligned(void *pointer, size_t size, size_t alignment)                      \
    {                                                                                              \
        DELETE_OR(by_delete, size, alignment, USED(delete##_aligned)(pointer, alignment));         \
    }

DEFINE_OTHER_FORMS(new_one, delete_one, BY_NEW, BY_DELETE)
DEFINE_OTHER_FORMS(new_array, delete_array, BY_NEW_ARRAY, BY_DELETE_ARRAY)
