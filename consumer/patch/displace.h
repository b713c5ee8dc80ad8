/* Makes machine code, and moves a function's first instructions into it. */
#pragma once

#include <ringbuf/patch.h>

#include "symbols/binary.h"

/* Code that is to run at that address of a file. */
struct code {
    uint64_t address;
    size_t length;
    uint8_t bytes[PATCH_WRITE_BYTES];
};

void code_add(struct code *code, const void *bytes, size_t count);

/* Adds an instruction that has these bytes, and then the distance to the target. */
void code_add_relative(struct code *code, const char *bytes, uint64_t target);

/* Adds what does the work of the instructions that a jump at `start` overwrites, and then goes on
 * after them. A call through a slot in `detours` goes to the address that it has there instead;
 * that may be NULL. Returns the end of those instructions, or zero if one cannot be moved. */
uint64_t displace(struct code *code, const binary *file, uint64_t start, GHashTable *detours);
