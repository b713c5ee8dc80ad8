/* What each site means. All the processes of an execution share one space of 32-bit sites, in which
 * every distinct module has a range, wherever and however often it is loaded. */
#ifndef SYMBOLS_SITES_H
#define SYMBOLS_SITES_H

#include <foldt/attributes.h>

#include "symbols/procedures.h"

/* How the decoder treats a site. */
enum site_role {
    SITE_HOOK,
    SITE_UNUSUAL_HOOK,
    SITE_SKIPPED,
    SITE_BLOCK,
    /* Probes. */
    SITE_MARK, /* FOLDT_CALL_SITE, or where a traced function is called */
    SITE_USER,
    SITE_CALL,
    SITE_REDO,
    /* From here on, those within a box that is open. */
    SITE_INTERNAL,
    SITE_YIELD,
    SITE_CLOSE,
};

struct slot_info {
    const char *name, *type;
    unsigned want;
};

struct site {
    const foldt_procedure *proc;
    uint32_t number; /* from 1 */
    enum site_role role;
    uint64_t step_bits; /* of a probe's events, but for their rank */

    /* Of a hook. */
    bool nested;                    /* its entry hook runs one word further down the stack */
    bool portable;                  /* its hooks run inside its frame */
    uint32_t address;               /* among the sites */
    GArray *signature;              /* read when first needed */
    const struct site *first_block; /* where clang has put that block's hook before this one */
    const foldt_block *block;

    /* Of a probe. */
    enum foldt_port port;
    const char *text; /* its goal path or name; NULL for a hook */
    const char *file;
    int line;
    GArray *slots; /* of struct slot_info; NULL if it offers no values */
    const foldt_site *call_site;
};

/* Sites are at least 4 bytes apart. */
#define SITE_SHIFT 2

/* What the monitors read of the costly attributes. */
struct wants {
    uint32_t attributes, value_ports;
    GPtrArray *args_of, *call_sites_of; /* globs up to a NULL; NULL for every procedure */
};

struct sites {
    /* Filled in as sites first fire. It is as sparse as the code, and left to the kernel to zero.
     */
    struct site **table;
    size_t table_length;

    GPtrArray *by_number, *modules;
    GPtrArray *call_sites;
    GHashTable *call_sites_by_place, *callers;
    GPtrArray *blocks;
    struct wants wants;
    bool skipping; /* some site is skipped */
    struct procedures *procedures;
    GPtrArray *warnings;
};

/* `procedures` and `warnings` are borrowed. */
struct sites *sites_new(struct procedures *procedures, GPtrArray *warnings);
void sites_free(struct sites *sites);

/* Loads a module, if it is new, and returns its first site; zero if there is no room. */
uint32_t sites_add_module(struct sites *sites, const char *path, uint64_t span);

/* Adds a copy of the model, which gives up its slots. If `at` is zero, no record names it. */
struct site *sites_add(struct sites *sites, uint64_t at, const struct site *model);

/* The call site for a probe's procedure and line, which is added if it is new. */
const foldt_site *sites_call_site(struct sites *sites, struct site *site);

/* Finds out what a site means; NULL if it is in no module. */
struct site *sites_resolve(struct sites *sites, uint32_t site);

/* NULL unless the site has been listed or resolved already. */
static inline struct site *sites_known(const struct sites *sites, uint32_t site)
{
    return site >> SITE_SHIFT < sites->table_length ? sites->table[site >> SITE_SHIFT] : NULL;
}

/* lines.c: the mark for a call of `callee` that returns to that site; NULL if it has no line. */
const struct site *sites_caller(struct sites *sites, uint32_t return_site,
                                const foldt_procedure *callee);

/* plans.c */

/* What a hook at that site is to send: see <ringbuf/plan.h>. */
uint64_t sites_plan(struct sites *sites, uint32_t number, bool is_exit);

/* Of a hook's function, as signature_read() gives it; NULL unless arguments are wanted. */
const GArray *sites_signature(struct sites *sites, struct site *site);

#endif
