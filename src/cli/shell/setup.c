/* The commands that change how the heap, or the shell, is set up. */
#include "cli/policy.h"
#include "cli/shell/operands.h"
#include "cli/shell/verbs.h"
#include "cli/words.h"

#include <inttypes.h>
#include <string.h>

bool verb_log(struct session *session, char **words)
{
    static const char *const states[] = {"off", "on", NULL};
    const int state = find_name(states, words[0]);
    if (state < 0) {
        return error_at(session->at, "'%s' is not on or off", words[0]);
    }
    session->logging = state != 0;
    printf("Log %s\n", states[state]);
    return true;
}

bool verb_policy(struct session *session, char **words)
{
    picket_policy *policy = &session->demo.setup.policy;
    const char *problem = words[0] != NULL ? parse_policy(words[0], policy) : NULL;
    if (problem != NULL) {
        return error_at(session->at, "policy '%s' %s", words[0], problem);
    }
    (void)picket_heap_set_policy(session->demo.heap, *policy);
    printf("Policy: %s fit\n", policy_names[*policy]);
    return true;
}

bool verb_region(struct session *session, char **words)
{
    size_t size = 0;
    int64_t offset = 0;
    if (!read_size(session, "size", words[0], &size) || !read_offset(session, words[1], &offset)) {
        return false;
    }
    const char *problem = demo_add_region(&session->demo, size, offset);
    if (problem != NULL) {
        return error_at(session->at, "cannot add the region: %s", problem);
    }
    printf("Added a region of %zu bytes\n", size);
    return true;
}

/* `NAME=VALUE`, or a size alone. */
static bool read_setting(const struct session *session, char *word, struct demo_setup *setup)
{
    static const char *const names[] = {"size", "quarantine", "slots", "offset",
                                        "key",  "poison",     NULL};
    const struct {
        uint64_t *field, maximum;
    } settings[] = {
        {&setup->size, session->size_limit},
        {&setup->quarantine_bytes, DEMO_SIZE_MAX},
        {&setup->quarantine_slots, DEMO_SIZE_MAX},
        {&setup->offset, DEMO_SPARE},
        {&setup->key, UINT32_MAX},
        {&setup->poison_limit, DEMO_SIZE_MAX},
    };
    char *value = word;
    const char *name = strchr(word, '=') != NULL ? strsep(&value, "=") : names[0];
    const int index = find_name(names, name);
    if (index < 0) {
        char list[64];
        return error_at(session->at, "'%s' is not %s", name, list_names(names, list, sizeof list));
    }
    return read_amount(session, names[index], value, settings[index].maximum,
                       settings[index].field);
}

bool verb_reset(struct session *session, char **words)
{
    struct demo_setup setup = session->demo.setup;
    for (; *words != NULL; words++) {
        if (!read_setting(session, *words, &setup)) {
            return false;
        }
    }
    const char *problem = demo_start(&session->demo, &setup);
    if (problem != NULL) {
        return error_at(session->at, "cannot make the heap: %s", problem);
    }
    session->can_retry = false;
    printf("New heap of %" PRIu64 " bytes\n", setup.size);
    return true;
}
