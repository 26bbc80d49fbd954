/* The length of an array. */
#ifndef PICKET_CORE_COUNT_H
#define PICKET_CORE_COUNT_H

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#endif
