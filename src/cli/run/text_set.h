/* A set of strings. NULL is the empty one. */
#pragma once

#include <stdbool.h>

/* Keeps a copy. False if the set held the text already. */
bool text_set_add(void **set, const char *text);
void text_set_free(void *set);
