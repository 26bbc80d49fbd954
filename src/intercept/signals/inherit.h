/* New threads and programs must inherit the signals as the program set them. */
#pragma once

#include <stdbool.h>

/* Gives the kernel the truth, for a new program. Pass the result to inherit_end. */
bool inherit_begin(void);
void inherit_end(bool was_hidden);
