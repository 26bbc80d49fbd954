/* A fuzzing target with a silent overflow. Its input is a list of fields: a letter for the type, a
 * digit for the length, and the text. A quoted field forgets to make room for its terminator. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *read_field(int type, size_t length)
{
    char *text = malloc(type == 'q' ? length : length + 1);
    text[fread(text, 1, length, stdin)] = '\0';
    return text;
}

int main(void)
{
    for (int type = getchar(); type != EOF; type = getchar()) {
        const int digit = getchar();
        if (digit < '1' || digit > '9') {
            break;
        }
        char *text = read_field(type, (size_t)(digit - '0'));
        printf("%c: %zu\n", type, strlen(text));
        free(text);
    }
    return 0;
}
