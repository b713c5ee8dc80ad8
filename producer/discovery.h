/* Finds the process's instrumented modules, and the area that they share. */
#pragma once

#include "state.h"

#define NOTE_AS_TEXT(type, symbol)                                                  \
    __asm__(".pushsection .note.foldt, \"a\", %note\n.balign 4\n.long 6, 4, " #type \
            "\n.asciz \"foldt\"\n.balign 4\n.long " #symbol " - .\n.popsection")
#define DEFINE_NOTE(type, symbol) NOTE_AS_TEXT(type, symbol)

#pragma GCC visibility push(hidden)

/* Finds the area and starts every module not yet started. */
void foldt_start_all(void);

/* Notes whether the process has a module that expects all of an area's room to be mapped. */
void foldt_survey_modules(void);

/* Maps all of the area, if there is such a module. */
void foldt_serve_older_modules(void);

/* Calls `tell` for each file whose sites have only stand-ins for their hooks. */
void foldt_each_unlinked(void (*tell)(const char *name));

/* Sets this module's address, span and foldt_mailbox.code. Returns its dlpi_name. */
const char *foldt_locate_module(void);
void foldt_absolute_path(char path[RING_PATH_BYTES], const char *name);

/* The same for a name as openat() takes it. */
void foldt_path_at(char path[RING_PATH_BYTES], int directory, const char *name);

/* The value of an environment variable, given with its "="; NULL in a setuid program. */
const char *foldt_variable(const char *prefix);

/* Tells this program from others that have had the same pid. */
uint64_t foldt_image_identity(void);

/* The module map that another module has made, or NULL. */
struct module_map *foldt_shared_module_map(void);

/* Whether the latest survey has found a module that foldt has not preloaded. */
extern bool foldt_has_built_modules;

#pragma GCC visibility pop
