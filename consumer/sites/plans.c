/* Decides what each hook sends besides its event. */
#include "sites/plans.h"

#include <ringbuf/plan.h>
#include <ringbuf/record.h>

#include "symbols/signature.h"

static void explain_missing_values(struct module *module, const char *cause)
{
    if (!module->warned_of_values)
        notice("%s: the arguments of its functions show as not live, because %s", module->path,
               cause);
    module->warned_of_values = true;
}

const GArray *sites_signature(struct sites *sites, struct site *site)
{
    struct module *module = site->signature || !(sites->wanted.attributes & FOLDT_WANT_ARGS)
                                ? NULL
                                : sites_module_around(sites, site->address);
    const struct function *function =
        module ? functions_find(module->functions, (site->address - module->base) % module->span)
               : NULL;
    if (!module)
        return site->signature;
    Dwarf_Addr load_offset = 0;
    if (!module->file || !function || !function->definition.addr ||
        !dwfl_module_getdwarf(module->file->module, &load_offset)) {
        explain_missing_values(module, "it lacks debug information; compile it with -g");
        return site->signature = signature_new();
    }
    bool is_hidden = !site->kind->has_arguments;
    if (is_hidden)
        explain_missing_values(module, "its portable hooks run too late to find them");
    Dwarf_Die die = function->definition;
    return site->signature =
               signature_read(&die, MAX(function->start, function->entry) - load_offset,
                              !is_hidden && !function->altered);
}

uint64_t sites_plan(struct sites *sites, uint32_t number, unsigned kind)
{
    const struct attribute_set *wanted = &sites->wanted;
    bool is_exit = kind != RECORD_SITE;
    struct site *site = sites_resolve(sites, number);
    bool syncs = site && !is_exit &&
                 (site_is_function(site) || (site->text && site->port == FOLDT_CALL)) &&
                 procedure_matches(site->proc, (const char *const *)sites->sync_at);
    uint64_t least = PLAN_NOTHING | (syncs ? PLAN_SYNC : 0);
    EACH_ATTRIBUTE (row) {
        if (row->stamp_plan && site && site->role != SITE_SKIPPED &&
            wanted->attributes & row->bit &&
            (site->role == SITE_USER || attribute_is_wanted(wanted, row->bit, site->proc)))
            least |= row->stamp_plan;
    }
    if (kind == RECORD_TAIL && wanted->attributes & FOLDT_WANT_CALL_SITES)
        least |= PLAN_CALLER;
    if (!site || (site->role != SITE_FUNCTION && site->role != SITE_UNUSUAL_FUNCTION))
        return least;
    uint64_t plan = 0;
    if (!is_exit && attribute_is_wanted(wanted, FOLDT_WANT_CALL_SITES, site->proc))
        plan |= PLAN_CALLER;
    /* An exit shows the arguments as they were at the call. */
    uint32_t ports = is_exit ? 1 << FOLDT_EXIT : 1 << FOLDT_CALL | 1 << FOLDT_EXIT;
    if (wanted->value_ports & ports && attribute_is_wanted(wanted, FOLDT_WANT_ARGS, site->proc))
        plan |= PLAN_EVENT | signature_plan(sites_signature(sites, site), is_exit);
    return least | plan | (plan && site->kind->stack_offset && !is_exit ? PLAN_NESTED : 0);
}
