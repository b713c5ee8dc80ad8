/* The sites that an interpreter declares as it runs. */
#include "sites/declarations.h"

#include <foldt/facts.h>
#include <string.h>

#define RANGE_BYTES 65536

_Static_assert(DECLARED_SPACING == 1 << SITE_SHIFT, "each has its place in the table");

GArray *sites_argument_slots(struct sites *sites, int arity)
{
    GArray *slots = g_array_new(false, false, sizeof(struct slot_info));
    for (int i = 1; i <= MIN(arity, VARIABLE_LIMIT); i++) {
        g_autofree char *name = g_strdup_printf("A%d", i);
        struct slot_info slot = {procedures_keep(sites->procedures, name), "term", FOLDT_WANT_ARGS};
        g_array_append_val(slots, slot);
    }
    return slots;
}

/* Returns the first of `count` consecutive addresses, or zero if there is no room. */
static uint32_t take_addresses(struct sites *sites, unsigned count)
{
    uint32_t bytes = count * DECLARED_SPACING;
    if (sites->undeclared_bytes < bytes) {
        sites->undeclared = sites_take_range(sites, RANGE_BYTES);
        sites->undeclared_bytes = sites->undeclared ? RANGE_BYTES : 0;
    }
    if (!sites->undeclared)
        return 0;
    sites->undeclared += bytes;
    sites->undeclared_bytes -= bytes;
    return sites->undeclared - bytes;
}

static bool sends_arguments(const struct sites *sites)
{
    return sites->wanted.attributes & FOLDT_WANT_ARGS || sites->named_ports;
}

static uint32_t add_predicate(struct sites *sites, const struct declaration *copy)
{
    uint32_t first = copy->det <= FOLDT_ERRONEOUS && copy->arity <= INT32_MAX
                         ? take_addresses(sites, DECLARED_SITES)
                         : 0;
    if (!first)
        return 0;
    foldt_procedure predicate = {.det = (enum foldt_det)copy->det,
                                 .type = FOLDT_PREDICATE,
                                 .arity = (int)copy->arity,
                                 .line = (int)copy->line,
                                 .file = copy->file,
                                 .name = copy->name,
                                 .decl_module = copy->module,
                                 .def_module = copy->module};
    const foldt_procedure *proc = procedures_declare(sites->procedures, predicate);
    bool has_args = proc->arity > 0 && sends_arguments(sites);
    g_autoptr(GArray) slots = has_args ? sites_argument_slots(sites, proc->arity) : NULL;
    for (unsigned which = 0; which < DECLARED_SITES; which++) {
        enum foldt_port port = declared_port(which);
        bool yields = which >= DECLARED_YIELDING_EXIT;
        struct site model = {.kind = &probe_kind,
                             .proc = proc,
                             .role = probe_role(port, yields ? FOLDT_YIELD_ : 0),
                             .address = first + which * DECLARED_SPACING,
                             .port = port,
                             .file = "",
                             .text = "",
                             .slots = slots ? g_array_ref(slots) : NULL};
        sites_add(sites, &model);
    }
    return first;
}

static uint32_t add_call_site(struct sites *sites, const struct declaration *copy)
{
    const struct site *callee = sites_known(sites, copy->predicate);
    uint32_t address = callee && callee->proc != foldt_root() ? take_addresses(sites, 1) : 0;
    if (!address)
        return 0;
    struct site model = {.kind = &probe_kind,
                         .proc = callee->proc,
                         .role = SITE_MARK,
                         .address = address,
                         .port = FOLDT_CALL,
                         .file = procedures_keep(sites->procedures, copy->file),
                         .line = (int)copy->line,
                         .text = ""};
    sites_list_call(sites, sites_add(sites, &model), foldt_root());
    return address;
}

static uint32_t add_clause(struct sites *sites, const struct declaration *copy)
{
    const struct site *owner = sites_known(sites, copy->predicate);
    uint32_t address = owner && owner->proc != foldt_root() ? take_addresses(sites, 1) : 0;
    if (!address)
        return 0;
    g_autofree char *path = g_strdup_printf("d%u;", copy->arity);
    sites_add(sites, &(struct site){.kind = &probe_kind,
                                    .proc = owner->proc,
                                    .role = SITE_INTERNAL,
                                    .address = address,
                                    .port = FOLDT_DISJ,
                                    .file = procedures_keep(sites->procedures, copy->file),
                                    .line = (int)copy->line,
                                    .text = procedures_keep(sites->procedures, path)});
    return address;
}

uint32_t sites_declare(struct sites *sites, const struct declaration *shared)
{
    struct declaration copy;
    memcpy(&copy, shared, sizeof copy);
    copy.name[sizeof copy.name - 1] = copy.module[sizeof copy.module - 1] = '\0';
    copy.file[sizeof copy.file - 1] = '\0';
    sites->has_interpreter = true;
    if (copy.kind == DECLARED_PREDICATE)
        return add_predicate(sites, &copy);
    if (copy.kind == DECLARED_CALL_SITE)
        return add_call_site(sites, &copy);
    if (copy.kind == DECLARED_CLAUSE)
        return add_clause(sites, &copy);
    if (*copy.name)
        sites_warn(sites, "%s", copy.name);
    return 1 | (sends_arguments(sites) ? DECLARED_SEND_ARGS : 0) |
           (sites->wants_clauses ? DECLARED_SEND_CLAUSES : 0);
}
