/* The signals that a program may have to spare. */
#pragma once

/* Stores an int, given a name with or without SIG, or a number. Suits OPTION_CUSTOM. */
const char *spare_signal_parse(const char *text, void *number);
