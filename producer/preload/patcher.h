/* Writes the consumer's patches into the files of this process: see <ringbuf/patch.h>. */
#pragma once

#include <link.h>

#include "state.h"

#pragma GCC visibility push(hidden)

extern struct patch_registry foldt_registry;

/* As the dynamic linker shows it. */
struct loaded_file {
    const char *name;
    const Elf64_Phdr *segments;
    size_t segment_count;
};

/* No other thread may be running the file's code. */
void foldt_patch_file(struct patched_file *file, const struct loaded_file *loaded);

/* For a file that has been unloaded. */
void foldt_forget_file(const struct patched_file *file);

/* Has the consumer warn that the file is not traced. NULL stands for the libraries yet to come. */
void foldt_tell_not_patched(const char *name, int cause);

#define DIVERSION_BYTES 12

/* Overwrites the start of a function with a jump, which changes %rax. Returns an error number. */
int foldt_divert(uintptr_t function, uintptr_t target);

#pragma GCC visibility pop
