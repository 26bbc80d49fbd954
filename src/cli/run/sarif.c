/* Writing the SARIF log. */
#include "cli/run/sarif.h"

#include "cli/memory.h"
#include "cli/run/json.h"
#include "cli/run/stacks.h"
#include "cli/run/text_set.h"
#include "cli/words.h"
#include "core/count.h"

#include <picket/picket.h>

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#define SCHEMA                                                                                     \
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
#define ROOT_ID "SRCROOT"

static const char *const titles[] = {[SECTION_NOTICED] = "Noticed here",
                                     [SECTION_ALLOCATED] = "Allocated here",
                                     [SECTION_FREED] = "Freed here"};

/* How good a place a frame is for an annotation. */
enum merit {
    MERIT_NO_FRAME,
    MERIT_SYSTEM,
    MERIT_NO_LINE,
    MERIT_ELSEWHERE,
    MERIT_PROJECT
};

/* Without links or "..", if the file is still there. Free it. */
static char *resolve(const char *path)
{
    char *real = realpath(path, NULL);
    return real != NULL ? real : copy_string(path);
}

static bool is_under_root(const struct sarif *sarif, const char *path)
{
    return sarif->root != NULL && starts_with(path, sarif->root);
}

static bool is_system_path(const char *path)
{
    static const char *const folders[] = {
        "/usr/include/", "/usr/local/include/", "/usr/lib/", "/usr/lib64/", "/lib/", "/lib64/",
        "/rustc/"};
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        found |= starts_with(path, folders[i]);
    }
    return found;
}

static bool has_line(const struct stack_frame *frame)
{
    return frame->source->file != NULL && frame->source->line > 0;
}

static enum merit merit_of(const struct sarif *sarif, const struct stack_frame *frame)
{
    const char *module = frame->site->module != NULL ? frame->site->module : "";
    const bool is_system = is_in_libc(frame) || is_system_path(module) ||
                           starts_with(file_name_of(module), "libpicket-");
    if (is_system || !has_line(frame)) {
        return is_system ? MERIT_SYSTEM : MERIT_NO_LINE;
    }
    char *file = resolve(frame->source->file);
    enum merit merit = is_under_root(sarif, file) ? MERIT_PROJECT : MERIT_ELSEWHERE;
    merit = is_system_path(file) ? MERIT_SYSTEM : merit;
    free(file);
    return merit;
}

/* The innermost of the best frames, or NULL. */
static const struct stack_frame *users_frame(const struct sarif *sarif, const struct stack *stack)
{
    const struct stack_frame *best = NULL;
    enum merit highest = MERIT_NO_FRAME;
    for (size_t i = 0; i < stack->count; i++) {
        const enum merit merit = merit_of(sarif, &stack->frames[i]);
        if (merit > highest) {
            best = &stack->frames[i];
            highest = merit;
        }
    }
    return best;
}

/* In a message, braces mark a placeholder and "[text](target)" is a link. */
static void print_text(FILE *out, const char *name, const char *text)
{
    const bool has_link = strstr(text, "](") != NULL;
    char *escaped = resize_array(NULL, 2 * strlen(text) + 1, 1);
    char *end = escaped;
    for (; *text != '\0'; text++) {
        if (*text == '{' || *text == '}') {
            *end++ = *text;
        } else if (has_link && strchr("[]\\", *text) != NULL) {
            *end++ = '\\';
        }
        *end++ = *text;
    }
    *end = '\0';
    fprintf(out, "\"%s\": {\"text\": ", name);
    json_print_string(out, escaped);
    fputc('}', out);
    free(escaped);
}

static void print_uri(FILE *out, const char *path)
{
    fputs(path[0] == '/' ? "\"uri\": \"file://" : "\"uri\": \"", out);
    for (; *path != '\0'; path++) {
        const unsigned char byte = (unsigned char)*path;
        if (byte < 0x80 && (isalnum(byte) || strchr("/-._~", byte) != NULL)) {
            fputc(byte, out);
        } else {
            fprintf(out, "%%%02X", byte);
        }
    }
    fputc('"', out);
}

static void print_artifact(const struct sarif *sarif, const char *path)
{
    char *file = resolve(path);
    const bool is_ours = is_under_root(sarif, file);
    fputs("\"artifactLocation\": {", sarif->out);
    print_uri(sarif->out, is_ours ? file + strlen(sarif->root) : file);
    fputs(is_ours ? ", \"uriBaseId\": \"" ROOT_ID "\"}" : "}", sarif->out);
    free(file);
}

/* The members of a location. A frame without a line is placed in its module. */
static void print_place(const struct sarif *sarif, const struct stack_frame *frame)
{
    FILE *out = sarif->out;
    fputs("\"physicalLocation\": {", out);
    if (has_line(frame)) {
        print_artifact(sarif, frame->source->file);
        fprintf(out, ", \"region\": {\"startLine\": %d}}", frame->source->line);
    } else if (frame->site->module != NULL) {
        print_artifact(sarif, frame->site->module);
        fprintf(out, ", \"address\": {\"name\": \"+0x%" PRIx64 "\"}}", frame->site->offset);
    } else {
        fprintf(out, "\"address\": {\"name\": \"0x%" PRIx64 "\"}}", frame->site->address);
    }
    if (frame->source->function != NULL) {
        fputs(", \"logicalLocations\": [{\"kind\": \"function\", \"fullyQualifiedName\": ", out);
        json_print_string(out, frame->source->function);
        fputs("}]", out);
    }
}

/* A stack's place in the user's code, as a location with the stack's title. */
static void print_titled_place(const struct sarif *sarif, const struct stacks *stacks,
                               enum section section)
{
    fprintf(sarif->out, "\n        {\"id\": %d, ", (int)section + 1);
    print_text(sarif->out, "message", titles[section]);
    fputs(", ", sarif->out);
    print_place(sarif, users_frame(sarif, &stacks->of[section]));
    fputc('}', sarif->out);
}

static void print_locations(const struct sarif *sarif, const struct stacks *stacks)
{
    const enum section telling = stacks_most_telling(stacks);
    const char *separator = "";
    fputs(",\n      \"locations\": [", sarif->out);
    if (stacks->of[telling].count != 0) {
        print_titled_place(sarif, stacks, telling);
    }
    fputs("],\n      \"relatedLocations\": [", sarif->out);
    for (enum section section = 0; section < STACK_COUNT; section++) {
        if (section != telling && stacks->of[section].count != 0) {
            fputs(separator, sarif->out);
            print_titled_place(sarif, stacks, section);
            separator = ",";
        }
    }
    fputc(']', sarif->out);
}

static void print_stack(const struct sarif *sarif, const struct stack *stack, const char *title)
{
    fputs("\n        {", sarif->out);
    print_text(sarif->out, "message", title);
    fputs(", \"frames\": [", sarif->out);
    for (size_t i = 0; i < stack->count && !stack->frames[i].is_start_up; i++) {
        fprintf(sarif->out, "%s\n          {\"location\": {", i != 0 ? "," : "");
        print_place(sarif, &stack->frames[i]);
        fputs("}}", sarif->out);
    }
    fputs("]}", sarif->out);
}

static void print_stacks(const struct sarif *sarif, const struct stacks *stacks)
{
    const char *separator = "";
    fputs(",\n      \"stacks\": [", sarif->out);
    for (enum section section = 0; section < STACK_COUNT; section++) {
        if (stacks->of[section].count != 0) {
            fputs(separator, sarif->out);
            print_stack(sarif, &stacks->of[section], titles[section]);
            separator = ",";
        }
    }
    fputc(']', sarif->out);
}

/* The annotated line of late damage is not the guilty one, and a reader must be told so. */
static void print_sentence(FILE *out, const struct facts *facts)
{
    const char *remark =
        facts->is_late ? " The damage was noticed later, so this is not the line that did it." : "";
    char *text = format_string("%s: %s%s", facts->kind, facts->sentence, remark);
    print_text(out, "message", text);
    free(text);
}

static void add_rule(struct sarif *sarif, const struct facts *facts)
{
    if (text_set_add(&sarif->kinds, facts->kind_id)) {
        fprintf(sarif->rules, "%s\n      {\"id\": \"%s\", ", sarif->results != 0 ? "," : "",
                facts->kind_id);
        print_text(sarif->rules, "shortDescription", facts->kind);
        fputc('}', sarif->rules);
    }
}

static char *working_directory(void)
{
    char *folder = realpath(".", NULL);
    char *root =
        folder != NULL ? format_string("%s%s", folder, folder[1] != '\0' ? "/" : "") : NULL;
    free(folder);
    return root;
}

void sarif_begin(struct sarif *sarif, FILE *out)
{
    *sarif = (struct sarif){.out = out, .root = working_directory()};
    sarif->rules = must_have(open_memstream(&sarif->rules_text, &sarif->rules_size));
    fputs("{\n  \"$schema\": \"" SCHEMA "\",\n  \"version\": \"2.1.0\",\n  \"runs\": [{\n", out);
    if (sarif->root != NULL) {
        fputs("    \"originalUriBaseIds\": {\"" ROOT_ID "\": {", out);
        print_uri(out, sarif->root);
        fputs("}},\n", out);
    }
    fputs("    \"results\": [", out);
}

void sarif_add_finding(struct sarif *sarif, const struct report *report)
{
    struct stacks stacks = stacks_of(report);
    add_rule(sarif, &stacks.facts);
    fprintf(sarif->out, "%s\n     {\"ruleId\": \"%s\", \"level\": \"error\", ",
            sarif->results++ != 0 ? "," : "", stacks.facts.kind_id);
    print_sentence(sarif->out, &stacks.facts);
    print_locations(sarif, &stacks);
    print_stacks(sarif, &stacks);
    fputc('}', sarif->out);
    stacks_free(&stacks);
}

void sarif_end(struct sarif *sarif)
{
    fclose(sarif->rules);
    fprintf(sarif->out,
            "],\n    \"tool\": {\"driver\": {\"name\": \"Picket\", \"version\": \"" PICKET_VERSION
            "\", \"rules\": [%s]}}\n  }]\n}\n",
            (const char *)must_have(sarif->rules_text));
    free(sarif->rules_text);
    free(sarif->root);
    text_set_free(sarif->kinds);
}
