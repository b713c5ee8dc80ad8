/* What each site means. All the processes of an execution share one space of 32-bit sites, in which
 * every distinct module has a range, wherever and however often it is loaded. */
#ifndef SYMBOLS_SITES_H
#define SYMBOLS_SITES_H

#include "symbols/procedures.h"

/* How the decoder treats a site. */
enum site_role {
    SITE_HOOK,
    SITE_NESTED_HOOK,
    SITE_SKIPPED,
};

struct site {
    const foldt_procedure *proc;
    uint32_t number; /* from 1 */
    enum site_role role;
    bool nested;   /* its entry hook runs one word further down the stack */
    bool portable; /* its hooks run inside its frame */
    const char *file;
    int line;
};

/* Sites are at least 4 bytes apart. */
#define SITE_SHIFT 2

struct sites {
    /* Filled in as sites first fire. It is as sparse as the code, and left to the kernel to zero.
     */
    struct site **table;
    size_t table_length;

    GPtrArray *by_number, *modules;
    struct procedures *procedures;
    GPtrArray *warnings;
};

/* `procedures` and `warnings` are borrowed. */
struct sites *sites_new(struct procedures *procedures, GPtrArray *warnings);
void sites_free(struct sites *sites);

/* Loads a module, if it is new, and returns its first site; zero if there is no room. */
uint32_t sites_add_module(struct sites *sites, const char *path, uint64_t span);

/* Finds out what a hook's site means; NULL if it is in no module. */
struct site *sites_resolve(struct sites *sites, uint32_t site);

#endif
