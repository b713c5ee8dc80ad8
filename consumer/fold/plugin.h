/* One loaded copy of a monitor's shared object. */
#pragma once

#include <foldt/monitor.h>

#include "base/error.h"

struct parts {
    void *accumulator_;
    FOLDT_PARTS_(void)
};

struct plugin {
    void *handle;
    int fd; /* of the copy in memory, or -1 */
    struct foldt_definition definition;
    struct parts parts;
    uintptr_t code, code_end; /* addresses that enclose its code */
    uint32_t uses;            /* FOLDT_USE_ bits */
};

/* Every load has static variables of its own. `name` is what messages call the file. */
bool plugin_load(struct plugin *plugin, const char *path, const char *name, foldt_error **error);

/* ", at FILE:LINE" for an address in its code, or ""; a new string. */
char *plugin_place(const struct plugin *plugin, uintptr_t address);

/* Does nothing to a zeroed plugin. */
void plugin_unload(struct plugin *plugin);
