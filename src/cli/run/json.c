/* Writing the JSON document. */
#include "cli/run/json.h"

#include "cli/memory.h"
#include "cli/run/stacks.h"
#include "cli/terminal.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#define JSON_VERSION 1

void json_print_string(FILE *out, const char *text)
{
    fputc('"', out);
    while (*text != '\0') {
        const unsigned char byte = (unsigned char)*text;
        const size_t length = printable_length(text);
        if (length == 0) {
            fprintf(out, byte < 0x80 ? "\\u%04x" : "\\\\x%02x", byte);
        } else {
            fprintf(out, "%s%.*s", byte == '"' || byte == '\\' ? "\\" : "", (int)length, text);
        }
        text += length != 0 ? length : 1;
    }
    fputc('"', out);
}

/* A member after the first, unless there is nothing to say. */
static void print_member(FILE *out, const char *name, const char *text)
{
    if (text != NULL && text[0] != '\0') {
        fprintf(out, ", \"%s\": ", name);
        json_print_string(out, text);
    }
}

static void print_frame(FILE *out, const struct code_address *site, const struct source *source)
{
    fprintf(out, "{\"address\": \"0x%" PRIx64 "\"", site->address);
    if (site->module != NULL) {
        print_member(out, "module", site->module);
        fprintf(out, ", \"offset\": \"0x%" PRIx64 "\"", site->offset);
        print_member(out, "build_id", site->build_id);
    }
    print_member(out, "function", source->function);
    print_member(out, "file", source->file);
    if (source->line > 0) {
        fprintf(out, ", \"line\": %d", source->line);
    }
    if (source->column > 0) {
        fprintf(out, ", \"column\": %d", source->column);
    }
    fputs(source->caller != NULL ? ", \"inlined\": true}" : "}", out);
}

static void print_stack(FILE *out, const struct stacks *stacks, enum section section)
{
    const struct stack *stack = &stacks->of[section];
    const uint64_t thread = stacks->facts.threads[section];
    if (thread != 0) {
        fprintf(out, ",\n     \"%s_thread\": %" PRIu64, stack_names[section], thread);
    }
    fprintf(out, ",\n     \"%s\": [", stack_names[section]);
    for (size_t i = 0; i < stack->count; i++) {
        fputs(i != 0 ? ",\n       " : "\n       ", out);
        print_frame(out, stack->frames[i].site, stack->frames[i].source);
    }
    fputc(']', out);
}

static void print_facts(FILE *out, const struct facts *facts)
{
    fputs("\"kind\": ", out);
    json_print_string(out, facts->kind);
    print_member(out, "noticed_by", facts->operation);
    fprintf(out, ", \"process\": %" PRIu64, facts->process);
    if (facts->has_size && facts->is_leak) {
        fprintf(out, ", \"bytes\": %" PRIu64 ", \"blocks\": %" PRIu64, facts->size, facts->blocks);
        if (facts->indirect_blocks != 0) {
            fprintf(out, ", \"indirect_bytes\": %" PRIu64 ", \"indirect_blocks\": %" PRIu64,
                    facts->indirect_size, facts->indirect_blocks);
        }
    } else if (facts->has_size) {
        fprintf(out, ", \"size\": %" PRIu64, facts->size);
    }
    if (facts->has_offset) {
        fprintf(out, ", \"offset\": %" PRId64, facts->offset);
    }
    fputs(",\n     \"message\": ", out);
    json_print_string(out, facts->sentence);
    print_member(out, "command", facts->command);
    if (facts->focus != 0) {
        fprintf(out, ", \"focus\": \"0x%" PRIx64 "\"", facts->focus);
    }
}

void json_begin(struct json *json, FILE *out)
{
    *json = (struct json){.out = out};
    fprintf(out, "{\n  \"version\": %d,\n  \"findings\": [", JSON_VERSION);
}

void json_add_finding(struct json *json, const struct report *report)
{
    struct stacks stacks = stacks_of(report);
    fputs(json->findings++ != 0 ? ",\n    {" : "\n    {", json->out);
    print_facts(json->out, &stacks.facts);
    for (enum section section = 0; section < STACK_COUNT; section++) {
        print_stack(json->out, &stacks, section);
    }
    fputc('}', json->out);
    stacks_free(&stacks);
}

void json_add_notice(struct json *json, const char *notice)
{
    json->notices = resize_array(json->notices, json->notice_count + 1, sizeof *json->notices);
    json->notices[json->notice_count++] = copy_string(notice);
}

void json_end(struct json *json, size_t suppressed, const int *wait_status)
{
    fputs(json->findings != 0 ? "\n  ],\n  \"notices\": [" : "],\n  \"notices\": [", json->out);
    for (size_t i = 0; i < json->notice_count; i++) {
        fputs(i != 0 ? ", " : "", json->out);
        json_print_string(json->out, json->notices[i]);
        free(json->notices[i]);
    }
    free(json->notices);
    fprintf(json->out, "],\n  \"suppressed\": %zu", suppressed);
    if (wait_status != NULL && WIFSIGNALED(*wait_status)) {
        fprintf(json->out, ",\n  \"signal\": %d", WTERMSIG(*wait_status));
    } else if (wait_status != NULL) {
        fprintf(json->out, ",\n  \"exit_status\": %d", WEXITSTATUS(*wait_status));
    }
    fputs("\n}\n", json->out);
}
