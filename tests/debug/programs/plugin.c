/* A library that allocates for its host. */
#include <stdlib.h>

void *plugin_allocate(void);
void plugin_release(void *block);

void *plugin_allocate(void)
{
    void *volatile block = malloc(24);
    return block;
}

void plugin_release(void *block)
{
    free(block);
}
