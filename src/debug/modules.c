#include "debug/modules.h"

#include "platform/system.h"

#include <string.h>

#define RECORD_SIZE ((size_t)4096)

atomic_uint modules_unloaded;

/* Only ever grows, at its head. */
static _Atomic(struct module *) modules;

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

static struct module *new_record(const struct image *image)
{
    struct module *module = system_map(RECORD_SIZE);
    if (module != NULL) {
        module->start = image->start;
        module->bias = image->bias;
        module->unwind_index = image->unwind_index;
        module->is_loader = loader_is(image);
        module->loaded = true;
        module->build_id_size = (uint8_t)loader_build_id(image, module->build_id);
        loader_path(image, module->path, RECORD_SIZE - sizeof *module);
    }
    return module;
}

/* A library that is loaded again and again, or met by two threads at once, keeps one record. */
static const struct module *publish(struct module *fresh, const struct image *image)
{
    fresh->next = modules;
    do {
        for (struct module *known = fresh->next; known != NULL; known = known->next) {
            if (describes(known, image) && same_file(known, fresh)) {
                system_unmap(fresh, RECORD_SIZE);
                known->loaded = true;
                return known;
            }
        }
    } while (!atomic_compare_exchange_weak(&modules, &fresh->next, fresh));
    return fresh;
}

const struct module *module_at(uintptr_t address)
{
    struct image image;
    if (!loader_find(address, &image)) {
        return NULL;
    }
    for (const struct module *known = modules; known != NULL; known = known->next) {
        if (known->loaded && describes(known, &image)) {
            return known;
        }
    }
    struct module *fresh = new_record(&image);
    return fresh != NULL ? publish(fresh, &image) : NULL;
}

void modules_review(void)
{
    for (struct module *known = modules; known != NULL; known = known->next) {
        struct image image;
        if (known->loaded && !(loader_find(known->start, &image) && describes(known, &image))) {
            known->loaded = false;
            modules_unloaded++;
        }
    }
}
