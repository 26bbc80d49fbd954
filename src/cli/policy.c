/* Parsing a policy's name. */
#include "cli/policy.h"

#include "cli/words.h"

#include <string.h>
#include <strings.h>

const char *const policy_names[POLICY_COUNT + 1] = {
    [PICKET_FIRST_FIT] = "first",
    [PICKET_BEST_FIT] = "best",
    [PICKET_WORST_FIT] = "worst",
    [PICKET_NEXT_FIT] = "next",
};

const char *parse_policy(const char *text, void *policy)
{
    static const char *const endings[] = {"", "fit", "-fit", "_fit", NULL};
    for (int i = 0; i < POLICY_COUNT; i++) {
        const size_t length = strlen(policy_names[i]);
        if (strncasecmp(text, policy_names[i], length) == 0 &&
            find_name(endings, text + length) >= 0) {
            *(picket_policy *)policy = (picket_policy)i;
            return NULL;
        }
    }
    return "is not first, best, worst or next";
}
