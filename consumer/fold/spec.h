/* What follows -m: which monitor, and its options. */
#pragma once

#include <foldt/monitor.h>

#include "base/error.h"

struct spec {
    char *name;          /* as the user gave it */
    char *object;        /* the shared object */
    bool temporary;      /* it is removed with the spec */
    GHashTable *options; /* value by key */
    GPtrArray *origins;  /* of a script, as script_translate() gives them; else NULL */
};

/* Finds the monitor, compiling it if need be. Clear the spec even after a failure. */
bool spec_resolve(struct spec *spec, const char *text, foldt_error **error);
void spec_clear(struct spec *spec);

/* Refuses options that are not among those declared, and adds the fallbacks of the others. */
bool spec_apply_declarations(struct spec *spec, const struct foldt_option *declared,
                             foldt_error **error);
