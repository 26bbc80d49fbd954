/* The lock-free list of modules. */
#include "debug/unwind/modules.h"

#include "platform/linux/own_memory.h"

#include <string.h>

#define MODULE_SIZE ((size_t)4096)

unsigned modules_unloaded;

/* Only ever grows, at its head. */
static struct module *modules;

static bool describes(const struct module *module, const struct image *image)
{
    return module->start == image->start && module->bias == image->bias &&
           module->unwind_index == image->unwind_index;
}

static bool same_file(const struct module *one, const struct module *other)
{
    return strcmp(one->path, other->path) == 0 &&
           memcmp(one->build_id, other->build_id, BUILD_ID_MAX) == 0;
}

/* strstr would take much of a small stack. */
static bool is_intercept(const char *path)
{
    static const char name[] = "libpicket-intercept.so";
    const char *slash = strrchr(path, '/');
    return strncmp(slash != NULL ? slash + 1 : path, name, strlen(name)) == 0;
}

static struct module *new_module(const struct image *image)
{
    struct module *module = own_memory_map(MODULE_SIZE);
    if (module != NULL) {
        module->start = image->start;
        module->bias = image->bias;
        module->unwind_index = image->unwind_index;
        module->is_loader = loader_is(image);
        module->is_hidden = is_intercept(image->name);
        module->loaded = true;
        module->build_id_size = (uint8_t)loader_build_id(image, module->build_id);
        loader_path(image, module->path, MODULE_SIZE - sizeof *module);
    }
    return module;
}

/* A library that is loaded again and again, or met by two threads at once, is listed once. */
static const struct module *publish(struct module *fresh, const struct image *image)
{
    do {
        fresh->next = ATOMIC_LOAD(&modules, ACQUIRE);
        for (struct module *known = fresh->next; known != NULL; known = known->next) {
            if (describes(known, image) && same_file(known, fresh)) {
                own_memory_unmap(fresh);
                ATOMIC_STORE(&known->loaded, true, SEQ_CST);
                return known;
            }
        }
    } while (!ATOMIC_CAS(&modules, &fresh->next, fresh, SEQ_CST));
    return fresh;
}

const struct module *module_at(uintptr_t address)
{
    struct image image;
    if (!loader_find(address, &image)) {
        return NULL;
    }
    for (const struct module *known = ATOMIC_LOAD(&modules, ACQUIRE); known != NULL;
         known = known->next) {
        if (ATOMIC_LOAD(&known->loaded, SEQ_CST) && describes(known, &image)) {
            return known;
        }
    }
    struct module *fresh = new_module(&image);
    return fresh != NULL ? publish(fresh, &image) : NULL;
}

void modules_review(void)
{
    for (struct module *known = ATOMIC_LOAD(&modules, ACQUIRE); known != NULL;
         known = known->next) {
        struct image image;
        if (ATOMIC_LOAD(&known->loaded, SEQ_CST) &&
            !(loader_find(known->start, &image) && describes(known, &image))) {
            ATOMIC_STORE(&known->loaded, false, SEQ_CST);
            ATOMIC_ADD(&modules_unloaded, 1);
        }
    }
}
