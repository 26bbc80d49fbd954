/* Arrays and strings on the heap. */
#include "cli/memory.h"

#include "cli/command.h"
#include "cli/terminal.h"

#include <stdlib.h>
#include <string.h>

void *must_have(void *memory)
{
    if (memory == NULL) {
        complain("out of memory");
        exit(EXIT_TROUBLE);
    }
    return memory;
}

void *resize_array(void *array, size_t count, size_t size)
{
    return must_have(reallocarray(array, count != 0 ? count : 1, size));
}

void *zeroed_array(size_t count, size_t size)
{
    return must_have(calloc(count != 0 ? count : 1, size));
}

char *copy_text(const char *text, size_t length)
{
    char *copy = memcpy(resize_array(NULL, length + 1, 1), text, length);
    copy[length] = '\0';
    return copy;
}

char *copy_string(const char *text)
{
    return copy_text(text, strlen(text));
}

char *copy_or_null(const char *text)
{
    return text != NULL ? copy_string(text) : NULL;
}

char *format_string(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return must_have(length >= 0 ? text : NULL);
}
