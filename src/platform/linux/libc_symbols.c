/* Finding a symbol through libc's GNU hash table, and changing its value. */
#include "platform/linux/libc_symbols.h"

#include "platform/linux/loader.h"
#include "platform/linux/system.h"

#include <link.h>
#include <string.h>

#ifdef __GLIBC__
#include <gnu/libc-version.h>

struct symbol_table {
    uintptr_t bias;
    ElfW(Sym) * symbols;
    const char *names;
    const uint32_t *hash;
    struct segment segment; /* that the symbols are in */
};

static void find_in_dynamic(const ElfW(Dyn) * entry, struct symbol_table *table)
{
    for (; entry->d_tag != DT_NULL; entry++) {
        /* On most processors the loader has added the bias already. */
        const uintptr_t address =
            entry->d_un.d_ptr + (entry->d_un.d_ptr < table->bias ? table->bias : 0);
        table->symbols = entry->d_tag == DT_SYMTAB ? (ElfW(Sym) *)address : table->symbols;
        table->names = entry->d_tag == DT_STRTAB ? (const char *)address : table->names;
        table->hash = entry->d_tag == DT_GNU_HASH ? (const uint32_t *)address : table->hash;
    }
}

static void note_if_holds_symbols(struct segment segment, void *context)
{
    struct symbol_table *table = context;
    if ((uintptr_t)table->symbols - segment.start < segment.size) {
        table->segment = segment;
    }
}

static bool find_table(struct symbol_table *table)
{
    struct image libc;
    if (!loader_find((uintptr_t)gnu_get_libc_version(), &libc)) {
        return false;
    }
    table->bias = libc.bias;
    for (const struct link_map *map = _r_debug.r_map; map != NULL; map = map->l_next) {
        if (map->l_addr == libc.bias) {
            find_in_dynamic(map->l_ld, table);
        }
    }
    loader_visit_segments(&libc, note_if_holds_symbols, table);
    return table->names != NULL && table->hash != NULL && table->segment.size != 0 &&
           !table->segment.is_code && !table->segment.is_writable;
}

/* The table is four numbers, a Bloom filter, the buckets, and a chain whose low bits end it. */
static void redirect(const struct symbol_table *table, const char *name, uintptr_t target)
{
    const uint32_t bucket_count = table->hash[0];
    const uint32_t first_hashed = table->hash[1];
    const uint32_t *buckets =
        table->hash + 4 + table->hash[2] * (sizeof(uintptr_t) / sizeof *buckets);
    uint32_t hash = 5381;
    for (const char *next = name; *next != '\0'; next++) {
        hash = hash * 33 + (unsigned char)*next;
    }
    for (uint32_t index = buckets[hash % bucket_count]; index >= first_hashed; index++) {
        ElfW(Sym) *symbol = &table->symbols[index];
        if (strcmp(table->names + symbol->st_name, name) == 0 &&
            ELF64_ST_TYPE(symbol->st_info) == STT_FUNC) {
            symbol->st_value = target - table->bias;
        }
        if ((buckets[bucket_count + index - first_hashed] & 1) != 0) {
            return;
        }
    }
}

void libc_symbols_redirect(const char *const *names, size_t count)
{
    struct symbol_table table = {0};
    if (!find_table(&table) ||
        !system_set_writable((void *)table.segment.start, table.segment.size, true)) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const uintptr_t used = (uintptr_t)loader_find_function(names[i]);
        if (loader_is_own_code(used)) {
            redirect(&table, names[i], used);
        }
    }
    (void)system_set_writable((void *)table.segment.start, table.segment.size, false);
}

#else

/* Only glibc has RTLD_DEEPBIND. */
void libc_symbols_redirect(const char *const *names, size_t count)
{
    (void)names, (void)count;
}

#endif
