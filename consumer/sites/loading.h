/* Reads an instrumented module's file, and finds its sites. */
#pragma once

#include "sites/sites.h"

/* Loads a module, if it is new, and returns its first site, or zero on error. `path` is the
 * program's name for the file. `fd` is borrowed, or is minus an error number. */
uint32_t sites_add_module(struct sites *sites, struct view *view, const char *path, int fd,
                          uint64_t span, foldt_error **error);

/* Before a program starts: fails if one of its own functions lacks a value that it must have. */
bool sites_check_program(const struct attribute_set *wanted, struct patching *patching,
                         const char *program, foldt_error **error);
