/* C++ through its runtime, and Rust through libiberty. */
#include "cli/run/demangle.h"

#include "cli/memory.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#ifdef HAVE_LIBIBERTY
#define HAVE_DECL_BASENAME 1 /* or its header declares that again */
#include <libiberty/demangle.h>
#endif

typedef char *demangler(const char *name, char *buffer, size_t *length, int *status);

/* The C++ runtime is there wherever C++ programs run, and C users need not have it. */
static demangler *find_demangler(void)
{
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++abi.so.1", NULL};
    static const char *const *untried = runtimes;
    static demangler *found;
    while (found == NULL && *untried != NULL) {
        void *runtime = dlopen(*untried++, RTLD_LAZY);
        const void *function = runtime != NULL ? dlsym(runtime, "__cxa_demangle") : NULL;
        memcpy(&found, &function, sizeof found);
    }
    return found;
}

bool demangle_applies(const char *name)
{
    return name != NULL && (strncmp(name, "_Z", 2) == 0 || strncmp(name, "_R", 2) == 0);
}

/* Rust's older names are valid C++ ones too, and may hold dots, so this goes first. */
static char *as_rust(const char *name)
{
#ifdef HAVE_LIBIBERTY
    return rust_demangle(name, DMGL_NO_OPTS);
#else
    (void)name;
    return NULL;
#endif
}

static char *as_cxx(char *name)
{
    int status = 0;
    name[strcspn(name, ".")] = '\0';
    return find_demangler() != NULL ? find_demangler()(name, NULL, NULL, &status) : NULL;
}

char *demangle(const char *name)
{
    char *bare = name != NULL ? copy_text(name, strcspn(name, "@")) : NULL;
    if (!demangle_applies(bare)) {
        return bare;
    }
    char *readable = as_rust(bare);
    if (readable == NULL && bare[1] == 'Z') {
        readable = as_cxx(bare);
    }
    if (readable == NULL) {
        return bare;
    }
    free(bare);
    return readable;
}
