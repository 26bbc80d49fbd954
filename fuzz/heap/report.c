#include "report.h"

#include "../harness.h"

#include <stdarg.h>
#include <string.h>

/* What is left of the report being read. */
static const char *unread;

/* The report must go on to say this, though other words may come first. */
__attribute__((format(printf, 1, 2))) static void expect(const char *format, ...)
{
    char words[PICKET_REPORT_MAX];
    va_list arguments;
    va_start(arguments, format);
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): va_start is just above */
    vsnprintf(words, sizeof words, format, arguments);
    va_end(arguments);
    const char *found = strstr(unread, words);
    if (found == NULL) {
        fprintf(stderr, "\"%s\" is missing from: %s", words, unread);
    }
    REQUIRE(found != NULL);
    unread = found + strlen(words);
}

static unsigned long number(const void *pointer)
{
    return (unsigned long)(uintptr_t)pointer;
}

static void expect_block(const picket_fault *fault)
{
    const bool freed =
        fault->kind == PICKET_FAULT_WRITE_AFTER_FREE || fault->kind == PICKET_FAULT_READ_AFTER_FREE;
    if (fault->size != PICKET_SIZE_UNKNOWN) {
        expect(" the %lu-byte block at %#lx", (unsigned long)fault->size, number(fault->block));
    } else {
        expect(" the %s at %#lx", freed ? "memory" : "block", number(fault->block));
    }
}

/* By the digits, where the core works it out by division. */
static const char *article(size_t size)
{
    char digits[24];
    const int length = snprintf(digits, sizeof digits, "%lu", (unsigned long)size);
    const bool is_teen = length % 3 == 2 && digits[0] == '1' && strchr("18", digits[1]) != NULL;
    return digits[0] == '8' || is_teen ? "an" : "a";
}

static void expect_bad_pointer(const picket_fault *fault)
{
    expect("  %#lx ", number(fault->pointer));
    if (fault->kind == PICKET_FAULT_INTERIOR_POINTER) {
        expect("offset %ld of", (long)fault->offset);
        expect_block(fault);
    } else if (fault->kind <= PICKET_FAULT_USE_OF_FREED && fault->size != PICKET_SIZE_UNKNOWN) {
        expect("freed; it was %s %lu-byte block.", article(fault->size),
               (unsigned long)fault->size);
    } else if (fault->kind <= PICKET_FAULT_USE_OF_FREED) {
        expect("freed.");
    }
}

static void expect_damaged_block(const picket_fault *fault)
{
    expect_block(fault);
    expect(", at offset %ld", (long)fault->offset);
    if (fault->neighbour != NULL) {
        expect(" %s of the block at %#lx.",
               number(fault->neighbour) > number(fault->block) ? "underflow" : "overflow",
               number(fault->neighbour));
    }
}

static void expect_damaged_part(const picket_fault *fault)
{
    static const char *const keywords[] = {
        [PICKET_PART_CONTROL] = "control",   [PICKET_PART_REGION] = "region",
        [PICKET_PART_COUNTERS] = "counters", [PICKET_PART_BITMAP] = "bitmap",
        [PICKET_PART_TREE] = "tree",         [PICKET_PART_QUARANTINE] = "quarantine",
    };
    expect("%s", keywords[fault->part]);
    expect(" %#lx.", number(fault->block));
}

static void expect_ending(const picket_fault *fault)
{
    expect("\n");
    if (fault->owner != 0) {
        expect("allocated by owner %#lx\n", (unsigned long)fault->owner);
    }
    if (fault->freed_by != 0) {
        expect("freed by owner %#lx\n", (unsigned long)fault->freed_by);
    }
    REQUIRE(*unread == '\0');
}

/* With less room the report is the same as far as it goes, and nothing beyond is written. */
static void check_shortened(const picket_fault *fault, const char *whole, size_t capacity)
{
    char part[PICKET_REPORT_MAX];
    memset(part, '#', sizeof part);
    const size_t length = picket_fault_format(fault, part, capacity);
    REQUIRE_EQUAL(length, capacity == 0 ? 0 : capacity - 1);
    REQUIRE(memcmp(part, whole, length) == 0 && part[capacity] == '#');
    REQUIRE(capacity == 0 || part[length] == '\0');
}

void check_report(const picket_fault *fault)
{
    static char report[PICKET_REPORT_MAX];
    const size_t length = picket_fault_format(fault, report, sizeof report);
    REQUIRE_EQUAL(length, strlen(report));
    unread = report;
    expect("picket: %s, noticed by %s\n", picket_fault_name(fault->kind),
           picket_operation_name(fault->operation));
    if (fault->part != PICKET_PART_NONE) {
        expect_damaged_part(fault);
    } else if (fault->kind >= PICKET_FAULT_DAMAGED_HEADER) {
        expect_damaged_block(fault);
    } else {
        expect_bad_pointer(fault);
    }
    expect_ending(fault);
    check_shortened(fault, report, (size_t)fault->offset % 64);
}
