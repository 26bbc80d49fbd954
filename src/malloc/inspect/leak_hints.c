/* Exempt blocks, further roots, and the two functions that a program may define. */
#include "malloc/inspect/leak_hints.h"

#include "debug/report/format.h"
#include "debug/report/report.h"
#include "malloc/base/site.h"
#include "malloc/inspect/access.h"
#include "malloc/large/large.h"
#include "malloc/thread/overrides.h"
#include "malloc/thread/reentrant.h"
#include "malloc/thread/stop_world.h"
#include "malloc/thread/thread.h"

#include <unistd.h>

#define RULE_SIZE_MAX 1200

EXPORTED int is_turned_off(void) __asm__("__lsan_is_turned_off") __attribute__((weak));
EXPORTED const char *own_rules(void) __asm__("__lsan_default_suppressions") __attribute__((weak));

static struct list roots = {.item_size = sizeof(struct area)}; /* under a stopped world */
static int has_had_last_search;

static void exempt_pooled(struct region *region, void *payload)
{
    struct block block;
    if (host_validate(process_key(), region, payload, &block) && block_is_live(block)) {
        (void)host_set_owner(process_key(), payload, block, site_exempted(block_owner(block)));
    }
}

void leak_hints_exempt(const void *address)
{
    struct thread_data *thread = thread_enter(false);
    picket_block found;
    if (thread == NULL) {
        reentrant_lose_track();
        return;
    }
    if (access_find(address, &found) && found.state == PICKET_BLOCK_LIVE) {
        struct region *region = pagemap_find(found.address);
        if (region != NULL) {
            exempt_pooled(region, (void *)found.address);
        } else {
            large_exempt(found.address);
        }
    }
    thread_leave(thread);
}

void leak_hints_exempt_all(bool begin)
{
    if (!begin && overrides.exemptions == 0) {
        report_notice("__lsan_enable is ignored: no __lsan_disable came before it in this thread");
        return;
    }
    overrides.exemptions = begin ? overrides.exemptions + 1 : overrides.exemptions - 1;
    thread_choose_path();
}

static bool remove_root(struct area root)
{
    struct area *each = roots.items;
    for (size_t i = roots.count; i-- != 0;) {
        if (each[i].start == root.start && each[i].end == root.end) {
            each[i] = each[--roots.count];
            return true;
        }
    }
    return false;
}

static bool add_root(struct area root)
{
    list_add(&roots, &root);
    return !roots.incomplete;
}

void leak_hints_change_root(const void *start, size_t size, bool add)
{
    const struct area root = {(uintptr_t)start, (uintptr_t)start + size};
    bool is_done = stop_world_others(NO_DEADLINE);
    if (is_done) {
        is_done = add ? add_root(root) : remove_root(root);
        stop_world_resume_others();
    }
    if (!is_done) {
        report_noticef(0, "the root region at %#zx could not be %s", (size_t)start,
                       add ? "registered" : "unregistered: it is not known, with that size");
    }
}

void leak_hints_add_roots(struct reach *reach)
{
    const struct area *each = roots.items;
    for (size_t i = 0; i < roots.count; i++) {
        reach_add_root(reach, each[i]);
    }
}

bool leak_hints_claim_last_search(void)
{
    return ATOMIC_EXCHANGE(&has_had_last_search, 1, SEQ_CST) == 0;
}

bool leak_hints_had_last_search(void)
{
    return ATOMIC_LOAD(&has_had_last_search, SEQ_CST) != 0;
}

bool leak_hints_forbid_search(void)
{
    return is_turned_off != NULL && is_turned_off() != 0;
}

static void send_rule(const char *rule, size_t length)
{
    char line[RULE_SIZE_MAX];
    struct text text = {line, sizeof line, 0};
    pk_text_format(&text, NOTICE_RULE "%zu: ", (size_t)getpid());
    for (size_t i = 0; i < length; i++) {
        pk_text_char(&text, rule[i]);
    }
    report_notice(line);
}

/* Only `picket` knows functions' names, so it is for that to apply them. */
void leak_hints_send_rules(void)
{
    static pid_t sender;
    if (own_rules == NULL || ATOMIC_LOAD(&sender, SEQ_CST) == getpid()) {
        return;
    }
    for (const char *rest = own_rules(); rest != NULL && *rest != '\0';) {
        rest += strspn(rest, " \t\r\n");
        const size_t length = strcspn(rest, "\r\n");
        if (length != 0 && *rest != '#') {
            send_rule(rest, length);
        }
        rest += length;
    }
    /* Only now, or another thread's leak could get there before the rules. */
    ATOMIC_STORE(&sender, getpid(), SEQ_CST);
}
