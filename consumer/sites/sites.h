/* What each site means. All the processes of an execution share one space of 32-bit sites, in which
 * every distinct module has a range, wherever and however often it is loaded. */
#pragma once

#include <foldt/attributes.h>
#include <sys/stat.h>

#include "base/view.h"
#include "sites/attributes.h"
#include "sites/kind.h"
#include "symbols/functions.h"
#include "symbols/procedures.h"

/* How the decoder treats a site. */
enum site_role {
    SITE_FUNCTION,
    SITE_UNUSUAL_FUNCTION,
    SITE_SKIPPED,
    SITE_BLOCK,
    /* Probes. */
    SITE_MARK, /* FOLDT_CALL_SITE, or where a traced function is called */
    SITE_USER,
    SITE_CALL,
    SITE_REDO,
    /* The rest occur inside an open box. */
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
    uint64_t step_bits; /* of a probe's events, without their rank */
    uint32_t address;   /* in the space of sites; for a traced call's mark, its return site */

    const struct site_kind *kind;

    /* Of a function. */
    GArray *signature;              /* read when first needed */
    const struct site *first_block; /* where clang has put that block's hook before this one */
    const foldt_block *block;
    const foldt_branch *branch; /* of a probe, or of a block that has this event before its own */
    int column;
    bool is_excluded;

    /* Of a probe. */
    enum foldt_port port;
    const char *text; /* its goal path or name; NULL for a hook */
    const char *file;
    int line;
    GArray *slots; /* of struct slot_info; NULL if it offers no values */
    const foldt_site *call_site;
    struct site *hook; /* for the mark of a traced call, one of its callee's; found when needed */
};

#define BRANCH_PORTS (1U << FOLDT_DISJ | 1U << FOLDT_SWITCH | 1U << FOLDT_THEN | 1U << FOLDT_ELSE)
#define BLOCK_PORTS \
    (1U << FOLDT_BLOCK | (BRANCH_PORTS & ~(1U << FOLDT_DISJ))) /* of a table's sites */

#define VARIABLE_LIMIT 1024 /* of one site */

/* Sites are at least 4 bytes apart. */
#define SITE_SHIFT 2

/* An instrumented executable or library. */
struct module {
    char *path;
    struct stat identity;
    uint64_t base, span;
    struct functions *functions;
    binary *file; /* kept open only for arguments, call sites, or the names that a user gives */
    struct variables *variables; /* read when first needed */
    struct scope *scope;         /* likewise */
    GHashTable *sendings;        /* likewise, for each function: see plans.c */
    uint64_t block_hook;         /* its address */
    struct sweep *sweep;         /* only while its patches are chosen */
    struct patches *patches;     /* NULL if it has none */
    GHashTable *obstacles;       /* how many chosen functions each has kept from being patched */
    bool is_built;               /* by foldt cc */
    bool has_block_table;        /* see <ringbuf/blocks.h> */
    bool has_blocks, takes_fetch_lists;
    bool warned, warned_of_values;
};

/* A call site that is known before it has run. */
struct known_call {
    struct site *site;
    const foldt_procedure *caller; /* foldt_root() if that does not matter */
};

/* What an ordinary call from one place needs for its frame. */
struct recent_call {
    uint64_t key; /* the callee's site above the return site; zero if the entry is free */
    const foldt_procedure *proc;
    uint32_t number; /* of its mark or, if that has no line, of the callee's site */
};

#define RECENT_CALL_BITS 12
#define RECENT_CALLS (1 << RECENT_CALL_BITS)

struct sites {
    /* Filled in as sites first fire. It is sparse, and the kernel zeroes its pages on demand. */
    struct site **table;
    size_t table_length;

    GPtrArray *by_number, *modules;
    uint32_t undeclared, undeclared_bytes; /* the addresses that an interpreter gets next */
    bool has_interpreter;
    /* Called by sites_forget(), while the sites are still there. May be NULL. */
    void (*before_forgetting)(void *data);
    void *forgetting_data;
    GPtrArray *call_sites;
    GArray *known_calls;
    GHashTable *call_sites_by_place, *callers;
    struct recent_call recent_calls[RECENT_CALLS];
    GPtrArray *blocks, *branches;
    GHashTable *branches_by_place;
    GHashTable *location_texts; /* "" for a location that has none */
    GPtrArray *locations;       /* those that have a text, in the order found */

    GHashTable *thread_names; /* by the system's number */
    GPtrArray *named_threads; /* those numbers, as their names have come or changed */

    struct attribute_set wanted;
    GStrv watched; /* if set, other functions' hooks are skipped, though their procedures are not */
    GStrv sync_at;
    struct patching *patching; /* borrowed; NULL without -P and --libcalls */
    bool skipping;             /* some site is skipped, so an exit may have no call */
    bool calls_only;    /* a traced function has no exit event, and so no place on the stack */
    bool skips_blocks;  /* those of a table, since no monitor reads their events */
    bool blocks_only;   /* a module with such a table sends no calls and exits */
    bool wants_clauses; /* an interpreter is to report them, at the port `disj` */
    bool has_gaps;      /* a live trace may have notes that bridge gaps */
    bool needs_parameter_names;
    uint32_t named_ports; /* those of the wanted values that some procedure may have */
    bool recorded;        /* the sites come from a trace, so no module has a file */
    struct procedures *procedures;
    GPtrArray *warnings;
    GPtrArray *recorded_warnings; /* from sites_warn() */
    GPtrArray *views;             /* of those who named the source files */
};

/* `procedures` and `warnings` are borrowed. */
struct sites *sites_new(struct procedures *procedures, GPtrArray *warnings);
void sites_free(struct sites *sites);

/* Warns, and keeps the warning for a recording, since a replay could not derive it. */
G_GNUC_PRINTF(2, 3) void sites_warn(struct sites *sites, const char *format, ...);
G_GNUC_PRINTF(2, 3) void sites_warn_once(struct sites *sites, const char *format, ...);

/* Warns, once, of a file that was compiled to be traced, but linked by the plain compiler. */
void sites_tell_unlinked(struct sites *sites, const char *path, size_t limit);

void sites_name_thread(struct sites *sites, int32_t thread, const char *name);

/* For traces: forget all sites, add a module by name alone, and make room for a site. */
void sites_forget(struct sites *sites);
void sites_name_module(struct sites *sites, const char *path);
bool sites_reserve(struct sites *sites, uint32_t address);

const char *sites_module_path(const struct sites *sites, size_t index);

/* The module whose range has that site, or NULL. */
struct module *sites_module_around(const struct sites *sites, uint32_t site);

/* Returns the start of a new range of sites, or zero if there is no room. */
uint32_t sites_take_range(struct sites *sites, uint64_t bytes);

/* Adds a copy of the model, taking ownership of its slots and signature. */
struct site *sites_add(struct sites *sites, const struct site *model);

/* The role of a probe with that flavour of <foldt/facts.h>. */
enum site_role probe_role(enum foldt_port port, unsigned flavour);

/* Makes a call site known, unless either end is skipped. */
void sites_list_call(struct sites *sites, struct site *site, const foldt_procedure *caller);

/* The call site for a probe's procedure and line, which is added if it is new. */
const foldt_site *sites_call_site(struct sites *sites, struct site *site);

/* Returns NULL if the site is in no module. */
struct site *sites_resolve(struct sites *sites, uint32_t site);

static inline bool site_is_function(const struct site *site)
{
    return site->kind->encoding == ENCODING_CALLS;
}

/* NULL unless the site has been listed or resolved already. */
static inline struct site *sites_known(const struct sites *sites, uint32_t site)
{
    return site >> SITE_SHIFT < sites->table_length ? sites->table[site >> SITE_SHIFT] : NULL;
}
