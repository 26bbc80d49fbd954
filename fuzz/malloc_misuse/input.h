/* An input is a setup, which chooses the options, and then operations. Stored inputs depend on the
 * meaning of each byte, so new operations take unused codes. */
#pragma once

#include "model.h"

#define SETUP_SIZE     4
#define OPERATION_SIZE 6
#define OPERATIONS_MAX 100

#define OPTIONS_SIZE 256

#define COUNT(array)        (sizeof(array) / sizeof *(array))
#define PICK(array, number) (array)[(number) % COUNT(array)]

struct operation {
    struct program_call call; /* with the thread and the call site filled in */
    uint8_t code, which, variant, value;
    uint16_t number; /* a size or a place */
};

enum wanted {
    LIVE = 1,
    FREED = 2,
    ANY = LIVE | FREED
};

/* Gives them both as the model needs them, and as PICKET_OPTIONS. */
void input_options(const uint8_t *setup, struct options_in_force *options, char text[OPTIONS_SIZE]);

struct operation input_operation(const uint8_t *bytes, size_t index);

/* Counted from the newest, round and round. NULL if there is none. */
struct shadow *choose_block(uint8_t which, enum wanted wanted);

/* A size of any class, near a limit, or near that of `like`, which may be NULL. */
size_t choose_size(const struct operation *operation, const struct shadow *like);

/* A byte near either end of the range, or anywhere in it; NULL if it is empty. */
uint8_t *choose_place(uint16_t number, struct range range);
