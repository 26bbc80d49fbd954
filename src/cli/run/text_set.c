/* A set of strings, as a tsearch tree. */
#include "cli/run/text_set.h"

#include "cli/memory.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare_texts(const void *one, const void *other)
{
    return strcmp(one, other);
}

bool text_set_add(void **set, const char *text)
{
    if (tfind(text, set, compare_texts) != NULL) {
        return false;
    }
    (void)must_have(tsearch(copy_string(text), set, compare_texts));
    return true;
}

void text_set_free(void *set)
{
    tdestroy(set, free);
}
