/* The placement policies by name. */
#pragma once

#include <picket/picket.h>

#define POLICY_COUNT (PICKET_NEXT_FIT + 1)
#define POLICY_HELP  "Place blocks by first (default), best, worst or next fit"

/* "first" and so on, by policy, and then NULL. */
extern const char *const policy_names[POLICY_COUNT + 1];

/* Takes "first", "first-fit" and the like into a picket_policy, in the manner of parse_size. */
const char *parse_policy(const char *text, void *policy);
