/* Reading call instructions. */
#include "platform/linux/call_site.h"

#include "platform/linux/loader.h"
#include "platform/linux/system.h"

#include <string.h>

/* The longest call instruction that is looked for. */
#define CALL_LENGTH_MAX 7

static bool follows_a_call(const uint8_t *address)
{
#if defined(__x86_64__) || defined(__i386__)
    bool found = address[-5] == 0xE8;
    for (int length = 2; length <= CALL_LENGTH_MAX; length++) {
        found |= address[-length] == 0xFF && (address[1 - length] & 0x38) == 0x10;
    }
    return found;
#elif defined(__aarch64__)
    uint32_t instruction = 0;
    memcpy(&instruction, address - sizeof instruction, sizeof instruction);
    return instruction >> 26 == 0x25 || (instruction & 0xFEFFF000) == 0xD63F0000;
#else
    (void)address;
    return true;
#endif
}

struct call_search {
    uintptr_t low_bits, mask;
    uintptr_t found;
    unsigned matches;
};

static void search_segment(struct segment segment, void *context)
{
    struct call_search *search = context;
    for (uintptr_t offset = (search->low_bits - segment.start) & search->mask;
         segment.is_code && offset <= segment.size; offset += search->mask + 1) {
        if (offset >= CALL_LENGTH_MAX &&
            follows_a_call((const uint8_t *)(segment.start + offset))) {
            search->found = segment.start + offset;
            search->matches++;
        }
    }
}

static void search_image(const struct image *image, void *search)
{
    loader_visit_segments(image, search_segment, search);
}

uintptr_t call_site_find(uintptr_t low_bits, uintptr_t mask)
{
    struct call_search search = {low_bits, mask, 0, 0};
    loader_visit_images(search_image, &search);
    return search.matches == 1 ? search.found : 0;
}

#ifdef __x86_64__

/* Long enough for a stub of the PLT, or for a call. */
#define CODE_READ 16

static bool read_code(uintptr_t address, uint8_t code[CODE_READ])
{
    const bool is_there =
        system_is_readable(address) && system_is_readable(address + CODE_READ - 8);
    return is_there && memcpy(code, (const void *)address, CODE_READ) != NULL;
}

/* An operand counts from the end of its instruction. */
static uintptr_t relative_to(uintptr_t end, const uint8_t *operand)
{
    int32_t distance = 0;
    memcpy(&distance, operand, sizeof distance);
    return end + (uintptr_t)(intptr_t)distance;
}

static bool slot_leads_here(uintptr_t slot)
{
    return slot % sizeof slot == 0 && system_is_readable(slot) &&
           loader_is_own_code(*(const uintptr_t *)slot);
}

/* A stub is `jmp *slot(%rip)`, perhaps after endbr64 and with a bnd prefix. */
static bool stub_leads_here(uintptr_t stub)
{
    uint8_t code[CODE_READ];
    if (!read_code(stub, code)) {
        return false;
    }
    size_t at = memcmp(code, "\xF3\x0F\x1E\xFA", 4) == 0 ? 4 : 0;
    at += code[at] == 0xF2;
    return code[at] == 0xFF && code[at + 1] == 0x25 &&
           slot_leads_here(relative_to(stub + at + 6, &code[at + 2]));
}

bool call_site_is_direct(uintptr_t return_address)
{
    uint8_t code[CODE_READ];
    const uint8_t *end = code + CODE_READ;
    if (!read_code(return_address - CODE_READ, code)) {
        return false;
    }
    const uintptr_t operand = relative_to(return_address, end - 4);
    return end[-5] == 0xE8 ? stub_leads_here(operand)
                           : end[-6] == 0xFF && end[-5] == 0x15 && slot_leads_here(operand);
}

#else

bool call_site_is_direct(uintptr_t return_address)
{
    (void)return_address;
    return true;
}

#endif
