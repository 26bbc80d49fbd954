/* Making a heap, growing it, and deciding whether its control block can be trusted. */
#include "core/control.h"

#include "core/checks.h"
#include "core/inspect/blame.h"
#include "core/outside.h"
#include "core/watch.h"

#define DEFAULT_BYTES_PER_SLOT 256

_Static_assert(sizeof(struct picket_heap) + sizeof(uint64_t) + PICKET_REGION_MIN_SIZE <=
                   PICKET_HEAP_MIN_SIZE,
               "the smallest heap has room for a region");

static picket_status check_buffer(const void *memory, size_t size, size_t minimum)
{
    if (memory == NULL) {
        return PICKET_ERROR_NULL;
    }
    if (size > PICKET_REGION_MAX_SIZE || size > UINTPTR_MAX - (uintptr_t)memory) {
        return PICKET_ERROR_TOO_LARGE;
    }
    return size < minimum ? PICKET_ERROR_TOO_SMALL : PICKET_OK;
}

static size_t slots_wanted(const picket_config *config)
{
    if (config->quarantine_slots != 0 || config->quarantine_bytes == 0) {
        return config->quarantine_slots;
    }
    return (config->quarantine_bytes - 1) / DEFAULT_BYTES_PER_SLOT + 1;
}

static picket_status check_config(const picket_config *config, size_t slots, size_t size)
{
    const size_t spare = size - sizeof(picket_heap) - sizeof(uint64_t) - PICKET_REGION_MIN_SIZE;
    if ((unsigned)config->policy > LAST_POLICY || !config_is_supported(config) ||
        (config->lock != NULL ? config->unlock == NULL : config->unlock != NULL)) {
        return PICKET_ERROR_CONFIG;
    }
    return slots > spare / sizeof(struct quarantine_slot) ? PICKET_ERROR_TOO_SMALL : PICKET_OK;
}

static void apply_config(picket_heap *heap, const picket_config *config, size_t slots)
{
    struct settings *settings = &heap->settings;
    const bool locks = config->lock != NULL || config->current_owner != NULL;
    if (config->on_event == NULL && !CORE_WATCHED) {
        settings->guard = locks ? LOCKED_GUARD(heap) : ~(uintptr_t)heap;
    }

    /* Seals then depend on offsets from the heap, so a fixed key repeats wherever it lies. */
    settings->key.secret = config->key != 0 ? config->key : pk_entropy();
    settings->key.secret -= (uint32_t)(uintptr_t)heap;
    settings->key.tuned = CPU_CAN_BE_TUNED && !config->portable && pk_cpu_is_tuned();
    set_poison_limit(heap, config->poison_limit);

    settings->quarantine_slots = slots;
    if (slots != 0) {
        settings->quarantine_bytes =
            config->quarantine_bytes != 0 ? config->quarantine_bytes : SIZE_MAX;
    }
    settings->lock = config->lock;
    settings->unlock = config->unlock;
    settings->current_owner = config->current_owner;
    settings->out_of_memory = config->out_of_memory;
    settings->on_event = config->on_event;
    heap->policy = (uint8_t)config->policy;
    settings->reporter.on_fault = config->on_fault;
    settings->reporter.context = config->context;

    heap->seal = pk_seal_words(settings, sizeof *settings);
    heap->reporter_seal = pk_seal_words(&settings->reporter, sizeof settings->reporter);
}

static void attach_region(picket_heap *heap, struct region_link *link, struct region *region)
{
    header_store_hole(heap->settings.key, region->shape.base);
    link_set(&region->next, link->to);
    link_set(link, region);
    WATCH(region(heap, region));
}

picket_status picket_heap_init(picket_heap **heap, void *memory, size_t size,
                               const picket_config *config)
{
    const picket_config defaults = {0};
    if (heap == NULL) {
        return PICKET_ERROR_NULL;
    }
    *heap = NULL;
    config = config != NULL ? config : &defaults;
    const size_t slots = slots_wanted(config);
    picket_status status = check_buffer(memory, size, PICKET_HEAP_MIN_SIZE);
    status = status != PICKET_OK ? status : check_config(config, slots, size);
    if (status != PICKET_OK) {
        return status;
    }

    ANNOTATE_OPEN(memory, size);
    picket_heap *made = (picket_heap *)(void *)align_up(memory, sizeof(uint64_t));
    memset(made, 0, sizeof *made);
    apply_config(made, config, slots);
    uint8_t *rest = (uint8_t *)(quarantine_slots(made) + slots);
    const bool is_zeroed = CORE_HOSTED; /* see host_init */
    attach_region(made, &made->regions, pk_region_make(memory, size, rest, is_zeroed));
    *heap = made;
    return PICKET_OK;
}

static picket_status insert_region(picket_heap *heap, uint8_t *memory, size_t size)
{
    struct region_link *link = &heap->regions;
    while (link->to != NULL &&
           link->to->shape.buffer + link->to->shape.buffer_size <= (uintptr_t)memory) {
        link = &link->to->next;
    }
    if (link->to != NULL && link->to->shape.buffer < (uintptr_t)memory + size) {
        return PICKET_ERROR_OVERLAP;
    }
    ANNOTATE_OPEN(memory, size);
    attach_region(heap, link, pk_region_make(memory, size, memory, false));
    heap->repairs++;
    return PICKET_OK;
}

picket_status picket_heap_add_region(picket_heap *heap, void *memory, size_t size)
{
    picket_status status =
        heap == NULL ? PICKET_ERROR_NULL : check_buffer(memory, size, PICKET_REGION_MIN_SIZE);
    if (status != PICKET_OK) {
        return status;
    }
    if (!pk_control_enter(heap, PICKET_OP_ADD_REGION, NULL)) {
        return PICKET_ERROR_DAMAGED;
    }
    status = pk_confirm_control(heap) ? insert_region(heap, memory, size) : PICKET_ERROR_DAMAGED;
    pk_control_unlock(heap);
    return status;
}

picket_status picket_heap_set_policy(picket_heap *heap, picket_policy policy)
{
    if (heap == NULL) {
        return PICKET_ERROR_NULL;
    }
    if ((unsigned)policy > LAST_POLICY) {
        return PICKET_ERROR_CONFIG;
    }
    if (!pk_control_enter(heap, PICKET_OP_SET_POLICY, NULL)) {
        return PICKET_ERROR_DAMAGED;
    }
    heap->policy = (uint8_t)policy;
    pk_control_unlock(heap);
    return PICKET_OK;
}

bool pk_reporter_is_sealed(const picket_heap *heap)
{
    const struct reporter *reporter = &heap->settings.reporter;
    return heap->reporter_seal == pk_seal_words(reporter, sizeof *reporter);
}

static bool fields_are_in_range(const picket_heap *heap)
{
    const struct settings *settings = &heap->settings;
    const struct quarantine *quarantine = &heap->quarantine;
    return heap->policy <= LAST_POLICY && (heap->uncounted | heap->has_retired) <= 1 &&
           (heap->broken == 0 || heap->broken == CONTROL_BROKEN) &&
           quarantine->count <= settings->quarantine_slots &&
           quarantine->bytes <= settings->quarantine_bytes &&
           (quarantine->oldest == 0 || quarantine->oldest < settings->quarantine_slots);
}

bool pk_control_is_sound(const picket_heap *heap, picket_fault *fault)
{
    if (!settings_are_sealed(heap) || !link_is_intact(&heap->regions) ||
        !pk_reporter_is_sealed(heap) || !fields_are_in_range(heap)) {
        return pk_blame_part(fault, PICKET_PART_CONTROL, heap);
    }
    for (const struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        if (!region_is_sound(region)) {
            return pk_blame_part(fault, PICKET_PART_REGION, region);
        }
    }
    return true;
}

bool pk_control_lock(const picket_heap *heap)
{
    if (!settings_are_sealed(heap)) {
        return false;
    }
    if (heap->settings.lock != NULL) {
        heap->settings.lock(heap->settings.reporter.context);
    }
    WATCH(enter(heap));
    return true;
}

/* The seal is checked again, since a hook or an overrun may have come between. */
void pk_control_unlock(const picket_heap *heap)
{
    WATCH(leave(heap));
    if (heap->settings.unlock != NULL && settings_are_sealed(heap)) {
        heap->settings.unlock(heap->settings.reporter.context);
    }
}

bool pk_control_enter(picket_heap *heap, picket_operation operation, const void *pointer)
{
    const struct settings *settings = &heap->settings;
    const bool locked = pk_control_lock(heap);
    control_begin(heap, operation, pointer);
    heap->call.refused = 0;
    if (!locked || heap->broken != 0) {
        (void)pk_confirm_control(heap);
        pk_control_unlock(heap);
        return false;
    }
    if (settings->current_owner != NULL) {
        heap->call.owner = settings->current_owner(settings->reporter.context) & PICKET_OWNER_MAX;
    }
    return true;
}
