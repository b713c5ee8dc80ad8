/* Reads an instrumented module's file, and finds its sites. */
#pragma once

#include "sites/sites.h"

/* Loads a module, if it is new, and returns its first site; zero after an error. The file that
 * the program knows as `path` is open as `fd`, which is borrowed and may be minus an error number.
 */
uint32_t sites_add_module(struct sites *sites, struct view *view, const char *path, int fd,
                          uint64_t span, foldt_error **error);
