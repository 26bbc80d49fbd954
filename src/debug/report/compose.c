/* The lines of a report: heading, sentence, stacks and bytes. */
#include "debug/report/compose.h"

#include "core/fault.h"
#include "debug/report/format.h"
#include "debug/unwind/modules.h"
#include "platform/linux/process.h"
#include "platform/linux/unloaded.h"

#include <string.h>
#include <unistd.h>

#define ROW_BYTES    16
#define OFFSET_WIDTH 10

static void add_byte(struct text *text, uint8_t byte)
{
    pk_text_char(text, "0123456789abcdef"[byte >> 4]);
    pk_text_char(text, "0123456789abcdef"[byte & 15]);
}

static bool is_printable(uint8_t byte)
{
    return byte >= ' ' && byte <= '~';
}

/* `exceptions` are escaped although they are printable, or kept although they are not. */
static void add_escaped(struct text *text, const char *words, const char *exceptions)
{
    for (; *words != '\0'; words++) {
        if (is_printable((uint8_t)*words) != (strchr(exceptions, *words) != NULL)) {
            pk_text_char(text, *words);
        } else {
            pk_text_add(text, "\\x");
            add_byte(text, (uint8_t)*words);
        }
    }
}

static void add_module(struct text *text, struct frame frame)
{
    const struct module *module = frame.module;
    add_escaped(text, module->path, "\\");
    pk_text_format(text, "+%#zx%s", (size_t)(frame.address - module->bias),
                   module->build_id_size != 0 ? ")" REPORT_BUILD_ID : "");
    for (size_t i = 0; i < module->build_id_size; i++) {
        add_byte(text, module->build_id[i]);
    }
}

static void add_frame(struct text *text, size_t number, struct frame frame)
{
    pk_text_format(text, "    #%zu %#zx  (", number, (size_t)frame.address);
    if (frame.module != NULL) {
        add_module(text, frame);
    } else {
        pk_text_add(text, REPORT_NO_MODULE);
    }
    pk_text_add(text, ")\n");
}

static void add_title(struct text *text, const char *title, uint32_t thread)
{
    pk_text_format(text, "  %s%s", title, thread == MAIN_THREAD ? THREAD_MAIN : "");
    if (thread != MAIN_THREAD && thread != 0) {
        pk_text_format(text, THREAD_OTHER "%zu)", (size_t)thread);
    }
    pk_text_char(text, '\n');
}

static void add_command(struct text *text)
{
    if (process_command_line()[0] != '\0') {
        pk_text_add(text, "  " LABEL_COMMAND);
        add_escaped(text, process_command_line(), "");
        pk_text_char(text, '\n');
    }
}

static void add_origin(struct text *text, const char *title, struct origin origin)
{
    struct frame frames[STACK_DEPTH_MAX];
    size_t count = depot_read(origin.stack, frames, STACK_DEPTH_MAX);
    if (count == 0 && origin.return_address != 0 && !unloaded_covers(origin.return_address)) {
        const uintptr_t call = origin.return_address - 1;
        frames[count++] = (struct frame){call, module_at(call)};
    }
    if (count != 0 && title != NULL) {
        add_title(text, title, origin.thread);
    }
    for (size_t i = 0; i < count; i++) {
        add_frame(text, i, frames[i]);
    }
}

static void add_offset(struct text *text, ptrdiff_t offset)
{
    char digits[3 * sizeof offset];
    struct text number = {digits, sizeof digits, 0};
    pk_text_signed(&number, offset);
    for (size_t width = number.length; width < OFFSET_WIDTH; width++) {
        pk_text_char(text, ' ');
    }
    pk_text_add(text, digits);
    pk_text_char(text, ' ');
}

/* `first` is an index into the excerpt. It wraps around where the row starts before that does. */
static void add_digits(struct text *text, const struct excerpt *excerpt, size_t first)
{
    bool marking = false;
    for (size_t at = first; at != first + ROW_BYTES; at++) {
        const bool damaged = at < excerpt->size && (excerpt->damaged >> at & 1) != 0;
        pk_text_char(text, " []"[damaged == marking ? 0 : 1 + marking]);
        marking = damaged;
        if (at < excerpt->size) {
            add_byte(text, excerpt->bytes[at]);
        } else {
            pk_text_add(text, "  ");
        }
    }
    pk_text_char(text, marking ? ']' : ' ');
}

static void add_characters(struct text *text, const struct excerpt *excerpt, size_t first)
{
    pk_text_add(text, " |");
    for (size_t at = first; at != first + ROW_BYTES; at++) {
        const uint8_t byte = at < excerpt->size ? excerpt->bytes[at] : ' ';
        pk_text_char(text, (char)(is_printable(byte) ? byte : '.'));
    }
    pk_text_add(text, "|\n");
}

static void add_excerpt(struct text *text, const struct excerpt *excerpt, uintptr_t block)
{
    if (excerpt->size == 0) {
        return;
    }
    pk_text_add(text, "  " TITLE_BYTES "\n");
    const size_t offset = excerpt->start - (block != 0 ? block : excerpt->start);
    const size_t lead = offset % ROW_BYTES;
    for (size_t row = 0; row < lead + excerpt->size; row += ROW_BYTES) {
        add_offset(text, (ptrdiff_t)(offset - lead + row));
        add_digits(text, excerpt, row - lead);
        add_characters(text, excerpt, row - lead);
    }
}

static const char *plural(size_t count)
{
    return count != 1 ? "s" : "";
}

static void add_access(struct text *text, const struct checked_access *access,
                       const picket_fault *fault)
{
    pk_text_format(text, SENTENCE_ACCESS "%s of %s%zu byte%s", access->is_write ? "write" : "read",
                   access->is_at_least ? "at least " : "", access->size, plural(access->size));
    if (access->function != NULL) {
        pk_text_format(text, " by %s", access->function);
    }
    if (fault->block != NULL && fault->kind != PICKET_FAULT_WILD_POINTER) {
        pk_text_add(text, ", from offset ");
        pk_text_signed(text, (ptrdiff_t)((uintptr_t)access->address - (uintptr_t)fault->block));
    } else {
        pk_text_format(text, ", from %#zx", (size_t)access->address);
    }
    pk_text_char(text, '.');
}

static void add_sentence(struct text *text, const struct finding *finding)
{
    pk_fault_explain(text, &finding->fault);
    if (finding->fault.kind == PICKET_FAULT_WRONG_SIZE) {
        pk_text_format(text, " It was given as %zu byte%s.", finding->claimed_size,
                       plural(finding->claimed_size));
    } else if (finding->allocated_with != NULL && finding->released_with != NULL &&
               finding->fault.kind == PICKET_FAULT_MISMATCHED_FREE) {
        pk_text_format(text, " It came from %s, but went to %s.", finding->allocated_with,
                       finding->released_with);
    } else if (finding->access.size != 0) {
        add_access(text, &finding->access, &finding->fault);
    }
    if (finding->remark != NULL) {
        pk_text_format(text, " %s", finding->remark);
    }
    pk_text_char(text, '\n');
}

void compose_finding(struct text *text, const struct finding *finding)
{
    const picket_fault *fault = &finding->fault;
    pk_text_format(text, REPORT_PREFIX "%s" REPORT_OPERATION "%s" REPORT_PROCESS "%zu)\n  ",
                   picket_fault_name(fault->kind),
                   finding->noticed_by != NULL ? finding->noticed_by
                                               : picket_operation_name(fault->operation),
                   (size_t)getpid());
    add_sentence(text, finding);
    add_command(text);
    add_origin(text, TITLE_NOTICED, finding->noticed);
    add_origin(text, TITLE_ALLOCATED, finding->allocated);
    add_origin(text, TITLE_FREED, finding->freed);
    add_excerpt(text, &finding->excerpt, (uintptr_t)fault->block);
    if (finding->focus != 0) {
        pk_text_format(text, "  " LABEL_FOCUS FOCUS_COMMAND "%#zx\n", finding->focus);
    }
    pk_text_char(text, '\n');
}

void compose_amount(struct text *text, struct amount amount)
{
    pk_text_format(text, "%zu byte%s in %zu block%s", amount.bytes, plural(amount.bytes),
                   amount.blocks, plural(amount.blocks));
}

void compose_leak(struct text *text, const struct leak *leak)
{
    pk_text_format(text, REPORT_PREFIX REPORT_LEAK REPORT_PROCESS "%zu)\n  The program lost ",
                   (size_t)getpid());
    compose_amount(text, leak->own);
    pk_text_add(text, " that it never freed and can no longer reach.");
    if (leak->indirect.blocks != 0) {
        pk_text_add(text, " " LEAK_INDIRECT);
        compose_amount(text, leak->indirect);
        pk_text_char(text, '.');
    }
    pk_text_char(text, '\n');
    add_command(text);
    add_origin(text, TITLE_ALLOCATED, leak->allocated);
    pk_text_char(text, '\n');
}

void compose_notice(struct text *text, const char *notice, struct origin origin)
{
    pk_text_add(text, REPORT_NOTICE);
    add_escaped(text, notice, "\n");
    pk_text_char(text, '\n');
    add_origin(text, NULL, origin);
    pk_text_add(text, origin.stack != 0 || origin.return_address != 0 ? "\n" : "");
}
