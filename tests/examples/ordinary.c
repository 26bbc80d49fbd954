/* A program that knows nothing of Picket, with two mistakes that glibc lets pass. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *copy_of(const char *word)
{
    char *copy = malloc(strlen(word)); /* no room for the terminator */
    if (copy != NULL) {
        sprintf(copy, "%s", word);
    }
    return copy;
}

int main(void)
{
    char *word = copy_of("fence");
    puts(word);
    free(word);
    puts(strdup("post")); /* never freed */
    return 0;
}
