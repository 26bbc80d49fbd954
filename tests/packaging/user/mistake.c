/* An overflow that glibc's malloc lets pass. */
#include <stdlib.h>

int main(int argc, char **argv)
{
    (void)argv;
    const size_t size = 4 + (size_t)argc;
    char *block = malloc(size);
    ((volatile char *)block)[size] = '\0';
    free(block);
    return 0;
}
