/* Follows the files that the process loads and unloads, and has each patched. */
#pragma once

#include <stdbool.h>

#pragma GCC visibility push(hidden)

/* Patches those that are loaded, and with `follows_dlopen` those to come. */
void foldt_patch_files(bool follows_dlopen);

/* The dynamic linker calls a debugger's breakpoint before any code of a new file has run. */
void foldt_at_breakpoint(void);

#pragma GCC visibility pop
