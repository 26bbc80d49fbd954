/* Another preloaded library. It allocates before main and after it, and wraps malloc and free. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

static char *kept;

#ifdef WRAP
void *malloc(size_t size)
{
    return ((void *(*)(size_t))dlsym(RTLD_NEXT, "malloc"))(size);
}

void free(void *pointer)
{
    ((void (*)(void *))dlsym(RTLD_NEXT, "free"))(pointer);
}
#endif

__attribute__((constructor)) static void begin(void)
{
    kept = strdup("from a constructor");
}

__attribute__((destructor)) static void end(void)
{
    volatile char *late = malloc(10);
    if (getenv("NEIGHBOUR_OVERFLOWS") != NULL) {
        late[strlen(kept)] = '\0';
    }
    free(kept);
}
