/* An overflow that glibc's malloc lets pass, in a program that names no allocation function. */
#include <string.h>

int main(int argc, char **argv)
{
    static volatile char *volatile copy;
    copy = strdup(argv[argc - 1]);
    copy[strlen(argv[argc - 1]) + 1] = '\0';
    return 0;
}
