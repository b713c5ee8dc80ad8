/* The sites that an interpreter declares as it runs. */
#include "sites/declarations.h"

#include <foldt/facts.h>
#include <ringbuf/declaration.h>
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

/* The first of so many addresses in a row; zero if there is no room. */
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

static uint32_t add_predicate(struct sites *sites, const struct declaration *told)
{
    uint32_t first = told->det <= FOLDT_ERRONEOUS && told->arity <= INT32_MAX
                         ? take_addresses(sites, DECLARED_SITES)
                         : 0;
    if (!first)
        return 0;
    const foldt_procedure *proc =
        procedures_declare(sites->procedures, (foldt_procedure){.det = (enum foldt_det)told->det,
                                                                .type = FOLDT_PREDICATE,
                                                                .arity = (int)told->arity,
                                                                .line = (int)told->line,
                                                                .file = told->file,
                                                                .name = told->name,
                                                                .decl_module = told->module,
                                                                .def_module = told->module});
    bool has_args = proc->arity > 0 && sites->wanted.attributes & FOLDT_WANT_ARGS;
    g_autoptr(GArray) slots = has_args ? sites_argument_slots(sites, proc->arity) : NULL;
    for (unsigned which = 0; which < DECLARED_SITES; which++) {
        enum foldt_port port = declared_port(which);
        bool yields = which >= DECLARED_YIELDING_EXIT;
        sites_add(sites, &(struct site){.kind = &probe_kind,
                                        .proc = proc,
                                        .role = probe_role(port, yields ? FOLDT_YIELD_ : 0),
                                        .address = first + which * DECLARED_SPACING,
                                        .port = port,
                                        .file = "",
                                        .text = "",
                                        .slots = slots ? g_array_ref(slots) : NULL});
    }
    return first;
}

static uint32_t add_call_site(struct sites *sites, const struct declaration *told)
{
    const struct site *callee = sites_known(sites, told->predicate);
    uint32_t address = callee && callee->proc != foldt_root() ? take_addresses(sites, 1) : 0;
    if (!address)
        return 0;
    struct site model = {.kind = &probe_kind,
                         .proc = callee->proc,
                         .role = SITE_MARK,
                         .address = address,
                         .port = FOLDT_CALL,
                         .file = procedures_keep(sites->procedures, told->file),
                         .line = (int)told->line,
                         .text = ""};
    sites_list_call(sites, sites_add(sites, &model), foldt_root());
    return address;
}

uint32_t sites_declare(struct sites *sites, const struct declaration *shared)
{
    struct declaration told;
    memcpy(&told, shared, sizeof told);
    told.name[sizeof told.name - 1] = told.module[sizeof told.module - 1] = '\0';
    told.file[sizeof told.file - 1] = '\0';
    sites->has_interpreter = true;
    if (told.kind == DECLARED_PREDICATE)
        return add_predicate(sites, &told);
    if (told.kind == DECLARED_CALL_SITE)
        return add_call_site(sites, &told);
    if (*told.name)
        sites_warn(sites, "%s", told.name);
    return 1 | (sites->wanted.attributes & FOLDT_WANT_ARGS ? DECLARED_SEND_ARGS : 0);
}
