/* Reading a site: its stack, its family, and the call that it stands for. */
#include "malloc/base/site.h"

#include "debug/unwind/modules.h"
#include "platform/linux/call_site.h"

static enum family family_of(picket_owner site)
{
    return process_options()->mode == MODE_HARDENED ? FAMILY_ANY
                                                    : (enum family)(site >> SITE_FAMILY_SHIFT);
}

bool site_is_exempt(picket_owner site)
{
    return site == SITE_EXEMPT || site_stack(site).thread == EXEMPT_THREAD;
}

picket_owner site_exempted(picket_owner site)
{
    const stack_id stack = site_stack(site).stack;
    const picket_owner kind = site & ~(SITE_VARIANT - 1);
    const picket_owner joined = stack != 0 ? kind | depot_join(stack, EXEMPT_THREAD) : SITE_EXEMPT;
    return site_is_exempt(joined) ? joined : SITE_EXEMPT;
}

picket_owner site_without_thread(picket_owner site)
{
    const picket_owner family = (picket_owner)family_of(site) << SITE_FAMILY_SHIFT;
    return process_options()->mode == MODE_HARDENED ? site : family | site_stack(site).stack;
}

struct origin site_origin(picket_owner site)
{
    struct origin origin = site_stack(site);
    origin.thread = origin.thread != EXEMPT_THREAD ? origin.thread : 0;
    if (process_options()->mode == MODE_HARDENED && site != 0 && site != SITE_EXEMPT) {
        origin.return_address = call_site_find(site, PICKET_OWNER_MAX);
    }
    return origin;
}

static struct frame calling_frame(picket_owner site)
{
    struct frame frame = {0};
    (void)depot_read(site_stack(site).stack, &frame, 1);
    return frame;
}

static bool is_in_libc(struct frame frame)
{
    struct image image;
    return loader_find(frame.address, &image) && strstr(image.name, "/libc.so") != NULL;
}

static void count_other_library(const struct image *image, void *count)
{
    static const char *const runtimes[] = {"/libc.so", "/libm.so", "/libgcc_s.so", "/libstdc++.so",
                                           "/libc++",  "/ld-",     "libpicket-",   "linux-vdso"};
    bool is_other = image->name[0] != '\0';
    for (size_t i = 0; i < COUNT_OF(runtimes); i++) {
        is_other = is_other && strstr(image->name, runtimes[i]) == NULL;
    }
    *(size_t *)count += is_other;
}

/* A function that ends by jumping to free leaves no frame, and may be in any library. */
static bool made_the_call_itself(struct frame frame)
{
    size_t libraries = 0;
    if (!call_site_is_direct(frame.address + 1)) {
        loader_visit_images(count_other_library, &libraries);
    }
    return libraries == 0;
}

static bool is_aligned(picket_owner site)
{
    return family_of(site) >= FAMILY_NEW && (site & SITE_VARIANT) != 0;
}

/* A library may keep private operators that call malloc and free, and pass objects to others that
 * use ours. So between C and C++ it counts only within one module, or where libc made the call. */
bool site_mismatch(picket_owner allocated, picket_owner freed)
{
    const enum family before = family_of(allocated);
    const enum family after = family_of(freed);
    if (before == FAMILY_ANY || after == FAMILY_ANY) {
        return false;
    }
    if ((before == FAMILY_MALLOC) == (after == FAMILY_MALLOC)) {
        return before != after || is_aligned(allocated) != is_aligned(freed);
    }
    const struct frame c_side = calling_frame(before == FAMILY_MALLOC ? allocated : freed);
    const struct frame other = calling_frame(before == FAMILY_MALLOC ? freed : allocated);
    return c_side.module != NULL &&
           (is_in_libc(c_side) || (c_side.module == other.module && made_the_call_itself(c_side)));
}

/* Alignment is named only where it is all that differs. */
const char *site_allocator_name(picket_owner allocated, picket_owner freed)
{
    static const char *const names[2][4] = {{"malloc", "malloc", "new", "new[]"},
                                            {"", "", "an aligned new", "an aligned new[]"}};
    return names[is_aligned(allocated) && family_of(allocated) == family_of(freed)]
                [family_of(allocated)];
}

const char *site_releaser_name(picket_owner allocated, picket_owner freed)
{
    static const char *const names[2][4] = {{"free", "free", "delete", "delete[]"},
                                            {"", "", "an aligned delete", "an aligned delete[]"}};
    return names[is_aligned(freed) && family_of(allocated) == family_of(freed)][family_of(freed)];
}
