/* An instrumented executable or library, as the parts of symbols/ share it. */
#ifndef SYMBOLS_MODULE_H
#define SYMBOLS_MODULE_H

#include <sys/stat.h>

#include "symbols/functions.h"
#include "symbols/sites.h"

struct module {
    char *path;
    struct stat identity;
    uint64_t base, span;
    struct functions *functions;
    binary *file; /* kept open only for arguments, call sites, or the names that a user gives */
    bool warned, warned_of_values;
};

struct module *sites_module_around(const struct sites *sites, uint32_t site);

/* lines.c: lists the module's basic blocks and, if they are wanted, its direct calls. */
void lines_read(struct sites *sites, struct module *module);

/* The first of so many new sites; zero if there is no room. */
uint32_t sites_take_range(struct sites *sites, uint64_t bytes);

#endif
