/* A C program that loads C++ as a plugin, so that the C++ runtime is not in the global scope. */
#include <dlfcn.h>
#include <stddef.h>

int main(int count, char **arguments)
{
    void *plugin = count == 2 ? dlopen(arguments[1], RTLD_NOW | RTLD_LOCAL) : NULL;
    return plugin != NULL ? ((int (*)(const char *))dlsym(plugin, "run"))(NULL) : 2;
}
