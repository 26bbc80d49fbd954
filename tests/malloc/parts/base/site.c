/* What a site holds, and which pairs of sites are a mismatch. */
#include "fixture.h"

#include "debug/unwind/modules.h"
#include "malloc/base/site.h"
#include "platform/linux/unloaded.h"

#include <dlfcn.h>
#include <unistd.h>

/* Every site is found in code that starts here. */
#define CODE ((uintptr_t)1 << 40)

bool is_direct(uintptr_t return_address) WRAPPER_OF(call_site_is_direct);
void visit_images(image_visitor *visit, void *context) WRAPPER_OF(loader_visit_images);
uintptr_t find_call(uintptr_t low_bits, uintptr_t mask) WRAPPER_OF(call_site_find);

/* The only call that went straight to the allocator, and the names of what is loaded. */
static uintptr_t direct_call;
static const char *const *loaded;

bool is_direct(uintptr_t return_address)
{
    return return_address == direct_call;
}

void visit_images(image_visitor *visit, void *context)
{
    for (const char *const *name = loaded; name != NULL && *name != NULL; name++) {
        visit(&(struct image){.name = *name}, context);
    }
}

uintptr_t find_call(uintptr_t low_bits, uintptr_t mask)
{
    return CODE + (low_bits & mask);
}

static const void *last_caller;

__attribute__((noinline)) static picket_owner site_here(struct request request)
{
    last_caller = request.caller = CALLER;
    return site_of(&request);
}

#define SITE(...)    site_here((struct request){.family = FAMILY_##__VA_ARGS__})
#define ALIGNED(...) SITE(__VA_ARGS__, .alignment = 64)
#define REALLOC      SITE(MALLOC, .pointer = &loaded)

static uintptr_t returns_to(stack_id stack)
{
    struct frame frame = {0};
    (void)depot_read(stack, &frame, 1);
    return frame.address + 1;
}

TEST(in_hardened_mode_a_site_is_the_low_bits_of_a_return_address)
{
    const picket_owner site = SITE(NEW);
    const struct origin origin = site_origin(site);
    ck_assert_uint_eq(site, (uintptr_t)last_caller % (1 << 28));
    ck_assert_uint_eq(site_without_thread(site), site);
    ck_assert(origin.return_address == CODE + site && origin.stack == 0 && origin.thread == 0);
    ck_assert_uint_eq(site_origin(0).return_address, 0);
    ck_assert_uint_eq(site_origin(site_exempted(site)).return_address, 0);
}

static void *check_own_site(void *thread)
{
    const struct origin origin = site_origin(SITE(MALLOC));
    ck_assert_uint_eq(returns_to(origin.stack), (uintptr_t)last_caller);
    ck_assert_uint_eq(origin.thread, thread != NULL ? *(uint32_t *)thread : (uint32_t)gettid());
    ck_assert_uint_eq(origin.return_address, 0);
    return NULL;
}

TEST(in_other_modes_it_is_a_stack_and_a_thread)
{
    start_with("mode=debug");
    for (int i = 0; i < 2; i++) {
        check_own_site(&(uint32_t){MAIN_THREAD});
        run_in_thread(check_own_site, NULL);
    }
}

TEST_ROUNDS(any_site_can_be_made_exempt, 2)
{
    start_with(round == 0 ? "" : "mode=debug");
    const picket_owner site = SITE(NEW);
    ck_assert(!site_is_exempt(site) && site_is_exempt(site_exempted(site)));
    ck_assert(!site_is_exempt(0) && site_is_exempt(site_exempted(0)));
}

TEST(an_exempt_site_keeps_its_stack_and_its_kind)
{
    start_with("mode=debug");
    for (int i = 0; i < 2; i++) {
        const picket_owner site = i == 0 ? SITE(NEW) : ALIGNED(NEW_ARRAY);
        const struct origin origin = site_origin(site_exempted(site));
        ck_assert(origin.stack == site_origin(site).stack && origin.thread == 0);
        ck_assert(!site_mismatch(site_exempted(site), site));
        ck_assert_uint_eq(site_without_thread(site_exempted(site)), site_without_thread(site));
    }
}

TEST(only_realloc_has_resized_where_the_site_can_tell)
{
    ck_assert(site_may_have_resized(0));
    start_with("mode=debug");
    ck_assert(site_may_have_resized(REALLOC) && !site_may_have_resized(ALIGNED(MALLOC)));
    ck_assert(!site_may_have_resized(ALIGNED(NEW)) && !site_may_have_resized(ALIGNED(NEW_ARRAY)));
}

/* ---- Mismatches ---- */

TEST(within_a_language_the_form_must_be_the_same)
{
    start_with("mode=debug");
    const picket_owner forms[] = {SITE(NEW), SITE(NEW_ARRAY), ALIGNED(NEW), ALIGNED(NEW_ARRAY)};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        for (size_t j = 0; j < COUNT_OF(forms); j++) {
            REQUIRE(site_mismatch(forms[i], forms[j]) == (i != j));
        }
        REQUIRE(!site_mismatch(forms[i], SITE(ANY)) && !site_mismatch(SITE(ANY), forms[i]));
    }
    ck_assert(!site_mismatch(REALLOC, SITE(MALLOC)) && !site_mismatch(SITE(MALLOC), REALLOC));
}

TEST(hardened_mode_knows_no_mismatch)
{
    ck_assert(!site_mismatch(FAMILY_NEW << SITE_FAMILY_SHIFT, PICKET_OWNER_MAX));
}

static picket_owner site_at(enum family family, uintptr_t address)
{
    const frame_id frame = depot_add_frame((struct frame){address, module_at(address)});
    return (picket_owner)family << SITE_FAMILY_SHIFT | SITE_MAIN_THREAD |
           depot_add_stack(&frame, 1);
}

/* It must not matter which of the two allocated. */
static bool is_mismatch(uintptr_t c_side, uintptr_t cxx_side)
{
    const picket_owner in_c = site_at(FAMILY_MALLOC, c_side);
    const picket_owner in_cxx = site_at(FAMILY_NEW, cxx_side);
    ck_assert_int_eq(site_mismatch(in_c, in_cxx), site_mismatch(in_cxx, in_c));
    return site_mismatch(in_c, in_cxx);
}

#define IN_PROGRAM ((uintptr_t)site_at)
#define IN_LIBC    ((uintptr_t)dlsym(RTLD_NEXT, "strdup"))
#define IN_LIBRARY (unloaded_loader_code.start)
#define IN_NOTHING ((uintptr_t)1)

TEST(between_c_and_cxx_it_counts_within_one_module_or_where_libc_called)
{
    start_with("mode=debug");
    loaded = (const char *const[]){"", NULL};
    ck_assert(is_mismatch(IN_PROGRAM, IN_PROGRAM) && is_mismatch(IN_LIBC, IN_PROGRAM));
    ck_assert(!is_mismatch(IN_LIBRARY, IN_PROGRAM) && !is_mismatch(IN_PROGRAM, IN_LIBC));
    ck_assert(!is_mismatch(IN_NOTHING, IN_NOTHING));
}

TEST(a_call_that_may_have_passed_through_another_library_does_not_count)
{
    start_with("mode=debug");
    loaded = (const char *const[]){"",
                                   "linux-vdso.so.1",
                                   "/lib/libstdc++.so.6",
                                   "/lib/libc.so.6",
                                   "/lib/ld-linux-x86-64.so.2",
                                   NULL};
    ck_assert(is_mismatch(IN_PROGRAM, IN_PROGRAM));
    loaded = (const char *const[]){"", "/lib/libz.so.1", "/lib/libc.so.6", NULL};
    ck_assert(!is_mismatch(IN_PROGRAM, IN_PROGRAM));
    direct_call = IN_PROGRAM + 1;
    ck_assert(is_mismatch(IN_PROGRAM, IN_PROGRAM));
}

static void assert_names(picket_owner allocated, picket_owner freed, const char *allocator,
                         const char *releaser)
{
    ck_assert_str_eq(site_allocator_name(allocated, freed), allocator);
    ck_assert_str_eq(site_releaser_name(allocated, freed), releaser);
}

TEST(alignment_is_named_only_where_it_is_all_that_differs)
{
    start_with("mode=debug");
    assert_names(REALLOC, SITE(NEW_ARRAY), "malloc", "delete[]");
    assert_names(ALIGNED(NEW), SITE(MALLOC), "new", "free");
    assert_names(ALIGNED(NEW_ARRAY), ALIGNED(NEW), "new[]", "delete");
    assert_names(ALIGNED(NEW), SITE(NEW), "an aligned new", "delete");
    assert_names(SITE(NEW_ARRAY), ALIGNED(NEW_ARRAY), "new[]", "an aligned delete[]");
}
