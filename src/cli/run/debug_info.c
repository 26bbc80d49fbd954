/* Finding functions, inlined calls and lines with libdw. */
#include "cli/run/debug_info.h"

#include "cli/command.h"
#include "cli/run/demangle.h"
#include "cli/terminal.h"

#include <dwarf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NESTING_MAX 256

/* ELFCOMPRESS_ZSTD, which older headers lack. */
#define COMPRESSED_WITH_ZSTD 2

static Elf_Scn *find_section(Elf *elf, const char *wanted)
{
    size_t names = 0;
    if (elf == NULL || elf_getshdrstrndx(elf, &names) != 0) {
        return NULL;
    }
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section)) != NULL;) {
        GElf_Shdr header;
        const bool has_data =
            gelf_getshdr(section, &header) != NULL && header.sh_type != SHT_NOBITS;
        const char *name = has_data ? elf_strptr(elf, names, header.sh_name) : NULL;
        if (name != NULL && strcmp(name, wanted) == 0) {
            return section;
        }
    }
    return NULL;
}

/* NULL, or a cause. Each section is compressed only if that pays, so any one may be. */
static const char *check_compression(Elf *elf)
{
    static const char *const needed[] = {".debug_info", ".debug_abbrev", ".debug_line",
                                         ".debug_str", ".debug_line_str"};
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        Elf_Scn *section = find_section(elf, needed[i]);
        GElf_Chdr header;
        if (section != NULL && gelf_getchdr(section, &header) != NULL &&
            header.ch_type == COMPRESSED_WITH_ZSTD) {
            return "its debug information is compressed with zstd, which this libdw cannot read; "
                   "'objcopy --decompress-debug-sections' undoes that";
        }
    }
    return NULL;
}

/* NULL if the file has no DWARF. */
static const char *why_unreadable(const char *path)
{
    const int descriptor = path != NULL ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    if (descriptor < 0) {
        /* libdw will have had no descriptor for a separate file either. */
        return path != NULL && errno == EMFILE ? strerror(errno) : NULL;
    }
    Elf *elf = elf_begin(descriptor, ELF_C_READ_MMAP, NULL);
    const char *problem = check_compression(elf);
    if (problem == NULL && find_section(elf, ".debug_info") != NULL) {
        problem = "libdw cannot read its debug information";
    }
    elf_end(elf);
    close(descriptor);
    return problem;
}

const char *debug_info_load(Dwfl_Module *module)
{
    Dwarf_Addr bias = 0;
    Dwarf *dwarf = dwfl_module_getdwarf(module, &bias);
    if (dwarf != NULL) {
        return check_compression(dwarf_getelf(dwarf)); /* libdw has expanded all that it can */
    }
    const char *own = NULL;
    const char *separate = NULL;
    dwfl_module_info(module, NULL, NULL, NULL, NULL, NULL, &own, &separate);
    const char *problem = why_unreadable(separate);
    return problem != NULL ? problem : why_unreadable(own);
}

/* In a stripped file the nearest symbol is often another function's, so it must span the address.
 */
static const char *symbol_at(Dwfl_Module *module, Dwarf_Addr address)
{
    GElf_Off offset = 0;
    GElf_Sym symbol;
    const char *name = dwfl_module_addrinfo(module, address, &offset, &symbol, NULL, NULL, NULL);
    return name != NULL && offset < symbol.st_size ? name : NULL;
}

static const char *text_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(entry, name, &attribute));
}

static int number_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number = 0;
    return dwarf_formudata(dwarf_attr(entry, name, &attribute), &number) == 0 ? (int)number : 0;
}

/* A mangled name says more than a plain one. gcc records none for a static function. */
static char *function_name(Dwarf_Die *function, const char *symbol)
{
    const char *linkage = text_of(function, DW_AT_linkage_name);
    const char *plain = text_of(function, DW_AT_name);
    if (demangle_applies(linkage)) {
        return demangle(linkage);
    }
    return demangle(demangle_applies(symbol) || plain == NULL ? symbol : plain);
}

static char *full_path(Dwarf_Die *unit, const char *file)
{
    if (file == NULL) {
        return NULL;
    }
    const char *folder = text_of(unit, DW_AT_comp_dir);
    if (file[0] == '/' || folder == NULL || folder[0] != '/') {
        return copy_text(file, strlen(file));
    }
    const size_t size = strlen(folder) + strlen(file) + 2;
    char *path = resize_array(NULL, size, 1);
    snprintf(path, size, "%s/%s", folder, file + (strncmp(file, "./", 2) == 0 ? 2 : 0));
    return path;
}

/* The linker leaves the code that it has discarded at address 0, where a device may have flash. */
static bool has_range_over(Dwarf_Die *entry, Dwarf_Addr address, bool is_discarded)
{
    Dwarf_Addr base = 0;
    Dwarf_Addr start = 0;
    Dwarf_Addr end = 0;
    for (ptrdiff_t next = 0; (next = dwarf_ranges(entry, next, &base, &start, &end)) > 0;) {
        if (start <= address && address < end && (start == 0) == is_discarded) {
            return true;
        }
    }
    return false;
}

static bool holds(Dwarf_Die *entry, Dwarf_Addr address)
{
    return has_range_over(entry, address, false);
}

/* The index of addresses is quick, but clang writes none. */
static bool find_unit(Dwarf *dwarf, Dwarf_Addr address, Dwarf_Die *unit)
{
    if (dwarf_addrdie(dwarf, address, unit) != NULL && holds(unit, address)) {
        return true;
    }
    for (Dwarf_CU *at = NULL; dwarf_get_units(dwarf, at, &at, NULL, NULL, unit, NULL) == 0;) {
        if (holds(unit, address)) {
            return true;
        }
    }
    return false;
}

struct function_search {
    Dwarf_Addr address;
    Dwarf_Die found;
};

static int consider_function(Dwarf_Die *function, void *context)
{
    struct function_search *search = context;
    search->found = *function;
    return holds(function, search->address) ? DWARF_CB_ABORT : DWARF_CB_OK;
}

static bool find_function(Dwarf_Die *unit, Dwarf_Addr address, Dwarf_Die *function)
{
    struct function_search search = {.address = address};
    uint8_t type = 0;
    Dwarf_Die split;
    const bool is_split =
        dwarf_cu_info(unit->cu, NULL, &type, NULL, &split, NULL, NULL, NULL) == 0 &&
        type == DW_UT_skeleton && split.addr != NULL;
    const bool found = dwarf_getfuncs(is_split ? &split : unit, consider_function, &search, 0) > 0;
    *function = search.found;
    return found;
}

/* Moves `scope` to its child that holds the address, if there is one. */
static bool enter_scope(Dwarf_Die *scope, Dwarf_Addr address)
{
    Dwarf_Die child;
    for (int end = dwarf_child(scope, &child); end == 0; end = dwarf_siblingof(&child, &child)) {
        if (dwarf_haspc(&child, address) > 0) {
            *scope = child;
            return true;
        }
    }
    return false;
}

static struct source *new_source(char *function, const char *symbol, struct source *caller)
{
    struct source *source = resize_array(NULL, 1, sizeof *source);
    *source = (struct source){.caller = caller, .symbol = copy_or_null(symbol)};
    source->function = function;
    return source;
}

static void place_at_call(struct source *source, Dwarf_Die *unit, Dwarf_Die *call)
{
    Dwarf_Files *files = NULL;
    if (dwarf_getsrcfiles(unit, &files, NULL) == 0) {
        const size_t index = (size_t)number_of(call, DW_AT_call_file);
        source->file = full_path(unit, dwarf_filesrc(files, index, NULL, NULL));
        source->line = number_of(call, DW_AT_call_line);
        source->column = number_of(call, DW_AT_call_column);
    }
}

/* libdw sorts the rows of discarded code in among the others, so there the line stays unknown. */
static void place_at_address(struct source *source, Dwarf_Die *unit, Dwarf_Addr address)
{
    Dwarf_Line *row = dwarf_getsrc_die(unit, address);
    if (row != NULL && !has_range_over(unit, address, true)) {
        source->file = full_path(unit, dwarf_linesrc(row, NULL, NULL));
        dwarf_lineno(row, &source->line);
        dwarf_linecol(row, &source->column);
    }
}

/* Works inwards. Each inlined call tells where its caller stands; the line table tells the last. */
static struct source *trace_scopes(Dwarf_Die *unit, Dwarf_Addr address, const char *symbol)
{
    Dwarf_Die scope;
    const bool found = find_function(unit, address, &scope);
    struct source *source =
        new_source(found ? function_name(&scope, symbol) : demangle(symbol), symbol, NULL);
    for (size_t depth = 0; found && depth < NESTING_MAX && enter_scope(&scope, address); depth++) {
        if (dwarf_tag(&scope) == DW_TAG_inlined_subroutine) {
            place_at_call(source, unit, &scope);
            source = new_source(function_name(&scope, NULL), text_of(&scope, DW_AT_linkage_name),
                                source);
            source->plain_name = copy_or_null(text_of(&scope, DW_AT_name));
        }
    }
    place_at_address(source, unit, address);
    return source;
}

struct source *debug_info_find(Dwfl_Module *module, Dwarf_Addr address)
{
    Dwarf_Addr bias = 0;
    Dwarf *dwarf = dwfl_module_getdwarf(module, &bias);
    const char *symbol = symbol_at(module, address);
    Dwarf_Die unit;
    if (dwarf != NULL && find_unit(dwarf, address - bias, &unit)) {
        return trace_scopes(&unit, address - bias, symbol);
    }
    return symbol != NULL ? new_source(demangle(symbol), symbol, NULL) : NULL;
}
