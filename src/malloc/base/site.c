/* Reading a site: its stack, its family, and the call that it stands for. */
#include "malloc/base/site.h"

#include "platform/linux/loader.h"

static enum family family_of(picket_owner site)
{
    return process_options()->mode == MODE_HARDENED ? FAMILY_ANY
                                                    : (enum family)(site >> SITE_FAMILY_SHIFT);
}

picket_owner site_without_thread(picket_owner site)
{
    const picket_owner family = (picket_owner)family_of(site) << SITE_FAMILY_SHIFT;
    return process_options()->mode == MODE_HARDENED ? site : family | site_stack(site).stack;
}

struct origin site_origin(picket_owner site)
{
    struct origin origin = site_stack(site);
    if (process_options()->mode == MODE_HARDENED && site != 0) {
        origin.return_address = loader_find_return_address(site, PICKET_OWNER_MAX);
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

/* A library may keep private operators that call malloc and free, and pass objects to others that
 * use ours. So between C and C++ it counts only within one module, or where libc made the call. */
bool site_mismatch(picket_owner allocated, picket_owner freed)
{
    const enum family before = family_of(allocated);
    const enum family after = family_of(freed);
    if (before == after || before == FAMILY_ANY || after == FAMILY_ANY) {
        return false;
    }
    if (before != FAMILY_MALLOC && after != FAMILY_MALLOC) {
        return true;
    }
    const struct frame c_side = calling_frame(before == FAMILY_MALLOC ? allocated : freed);
    const struct frame other = calling_frame(before == FAMILY_MALLOC ? freed : allocated);
    return c_side.module != NULL && (c_side.module == other.module || is_in_libc(c_side));
}

const char *site_allocator_name(picket_owner site)
{
    static const char *const names[] = {"malloc", "malloc", "new", "new[]"};
    return names[family_of(site)];
}

const char *site_releaser_name(picket_owner site)
{
    static const char *const names[] = {"free", "free", "delete", "delete[]"};
    return names[family_of(site)];
}
