/* What each site means. All the processes of an execution share one space of 32-bit sites, in which
 * every distinct module has a range, wherever and however often it is loaded. */
#ifndef SYMBOLS_SITES_H
#define SYMBOLS_SITES_H

#include <foldt/attributes.h>

#include "base/view.h"
#include "symbols/procedures.h"
#include "symbols/wants.h"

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
    uint32_t address;   /* among the sites; for the mark of a traced call, where that returns to */

    /* Of a hook. */
    bool nested;                    /* its entry hook runs one word further down the stack */
    bool portable;                  /* its hooks run inside its frame */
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
    struct site *hook; /* for the mark of a traced call, one of its callee's; found when needed */
};

#define VARIABLE_LIMIT 1024 /* of one site */

/* Sites are at least 4 bytes apart. */
#define SITE_SHIFT 2

/* A call site that is known before it has run. */
struct listing {
    struct site *site;
    const foldt_procedure *caller; /* foldt_root() if that does not matter */
};

struct sites {
    /* Filled in as sites first fire. It is as sparse as the code, and left to the kernel to zero.
     */
    struct site **table;
    size_t table_length;

    GPtrArray *by_number, *modules;
    uint32_t undeclared, undeclared_bytes; /* the addresses that an interpreter gets next */
    bool has_interpreter;
    unsigned era; /* grows whenever they are forgotten */
    GPtrArray *call_sites;
    GArray *listings;
    GHashTable *call_sites_by_place, *callers;
    GPtrArray *blocks;
    struct locations *locations; /* made when first needed */
    struct wants wants;
    GStrv watched; /* if set, other functions' hooks are skipped, though their procedures are not */
    GStrv sync_at;
    bool skipping; /* some site is skipped */
    bool is_flat;  /* a traced function has no exit event, and so no place on the stack */
    bool has_gaps; /* a live trace may have the notes that bridge one */
    bool recorded; /* they come from a trace, and no module has a file */
    struct procedures *procedures;
    GPtrArray *warnings;
    GPtrArray *remarks; /* from sites_remark() */
    GPtrArray *views;   /* of whoever has named their source files */
};

/* `procedures` and `warnings` are borrowed. */
struct sites *sites_new(struct procedures *procedures, GPtrArray *warnings);
void sites_free(struct sites *sites);

/* Loads a module, if it is new, and returns its first site; zero if there is no room. The file that
 * the program knows as `path` is open as `fd`, which is borrowed and may be minus an error number.
 */
uint32_t sites_add_module(struct sites *sites, struct view *view, const char *path, int fd,
                          uint64_t span);

#define NO_ROOM_FOR_MODULE "no room for %s: one run takes up to 2 GiB of instrumented files"

/* A warning that a replay could not derive from the records, and so is kept for a recording. */
G_GNUC_PRINTF(2, 3) void sites_remark(struct sites *sites, const char *format, ...);

/* Warns, once, of a file that was compiled to be traced, but linked by the plain compiler. */
void sites_tell_unlinked(struct sites *sites, const char *path, size_t limit);

/* For sites that come from a trace: forgets all of them, names a module, or makes room for one. */
void sites_forget(struct sites *sites);
void sites_name_module(struct sites *sites, const char *path);
bool sites_reserve(struct sites *sites, uint32_t address);

const char *sites_module_path(const struct sites *sites, size_t index);

/* Adds a copy of the model, which gives up its slots and its signature. */
struct site *sites_add(struct sites *sites, const struct site *model);

/* The role of a probe with that flavour of <foldt/facts.h>. */
enum site_role probe_role(enum foldt_port port, unsigned flavour);

/* Makes a call site known, unless either end is skipped. */
void sites_list_call(struct sites *sites, struct site *site, const foldt_procedure *caller);

/* The call site for a probe's procedure and line, which is added if it is new. */
const foldt_site *sites_call_site(struct sites *sites, struct site *site);

/* Finds out what a site means; NULL if it is in no module. */
struct site *sites_resolve(struct sites *sites, uint32_t site);

static inline bool site_is_hook(const struct site *site)
{
    return !site->file;
}

/* The mark of a traced call is the one kind that no record names. */
static inline bool site_is_caller(const struct site *site)
{
    return site->file && !site->text && !site->block;
}

/* NULL unless the site has been listed or resolved already. */
static inline struct site *sites_known(const struct sites *sites, uint32_t site)
{
    return site >> SITE_SHIFT < sites->table_length ? sites->table[site >> SITE_SHIFT] : NULL;
}

/* declarations.c */

/* Takes a `struct declaration` from shared memory. Returns the reply, or zero if it makes no sense
 * or there is no room. */
uint32_t sites_declare(struct sites *sites, const void *shared);

/* For a predicate whose arguments have no names. */
GArray *sites_argument_slots(struct sites *sites, int arity);

/* lines.c */

/* The mark for a call of `callee` that returns to that site; NULL if it has no line. */
const struct site *sites_caller(struct sites *sites, uint32_t return_site,
                                const foldt_procedure *callee);

/* Adds such a mark, with a line that is known. */
struct site *sites_add_caller(struct sites *sites, uint32_t return_site,
                              const foldt_procedure *callee, foldt_line place);

/* A new basic block of `proc`, with those lines. */
const foldt_block *sites_new_block(struct sites *sites, const foldt_procedure *proc,
                                   const GArray *lines);

/* Adds a site for it. */
struct site *sites_add_block(struct sites *sites, uint32_t address, const foldt_block *block,
                             foldt_line first);

/* The block's own record would come before its call. It is skipped, and the call stands for both.
 */
void site_defer_block(struct site *block, struct site *entry);

/* selection.c */

/* Whether some hooks may be of no use. */
bool sites_select(const struct sites *sites);

/* Whether the hooks of the function that starts at that site are to be on. */
bool sites_want(struct sites *sites, uint32_t start);

/* Whether every record that comes is the call or the exit of a traced function, provided that the
 * sites that are not wanted are off. */
bool sites_are_plain(const struct sites *sites);

/* The site for a frame that is to go on at `next`, or zero if its call has had no event. `returns`
 * says that it has made a call there, and has not been interrupted. */
uint32_t sites_of_frame(struct sites *sites, uint32_t next, bool returns);

/* plans.c */

/* What a hook at that site is to send with a record of that kind: see <ringbuf/plan.h>. */
uint64_t sites_plan(struct sites *sites, uint32_t number, unsigned kind);

/* Of a hook's function, as signature_read() gives it; NULL unless arguments are wanted. */
const GArray *sites_signature(struct sites *sites, struct site *site);

#endif
