/* Which sites to switch on. */
#include "sites/selection.h"

bool sites_select(const struct sites *sites)
{
    return sites->watched || sites->calls_only || procedures_have_globs(sites->procedures);
}

bool sites_is_wanted(struct sites *sites, uint32_t start)
{
    const struct module *module = sites_module_around(sites, start);
    const struct function *function =
        module ? functions_starting_at(module->functions, start - module->base) : NULL;
    if (!function || !function->kind)
        return true;
    const foldt_procedure *proc = &function->procedure->public;
    bool wanted =
        procedure_matches(proc, (const char *const *)sites->sync_at) ||
        (!procedure_is_skipped(proc) &&
         (!sites->watched || procedure_matches(proc, (const char *const *)sites->watched)));
    /* The exit hooks in the function's cold part still fire. */
    sites->skipping |= !wanted;
    return wanted;
}

/* False for a module without traced functions. */
static bool can_be_switched_off(const struct module *module)
{
    bool is_any_traced = false;
    const struct function *function = NULL;
    for (size_t i = 0; (function = functions_next(module->functions, &i));) {
        if (function->kind && !function->kind->can_be_switched_off)
            return false;
        is_any_traced |= function->kind != NULL;
    }
    return is_any_traced;
}

bool sites_are_only_functions(const struct sites *sites)
{
#ifndef __x86_64__
    return false;
#endif
    if (sites->has_interpreter)
        return false;
    bool plain = !sites->sync_at;
    for (unsigned i = 1; i < sites->by_number->len; i++) {
        const struct site *site = sites->by_number->pdata[i];
        plain &= site_is_function(site) || site->kind == &caller_kind;
    }
    for (unsigned i = 0; sites_select(sites) && i < sites->modules->len; i++)
        plain &= can_be_switched_off(sites->modules->pdata[i]);
    return plain;
}

uint32_t sites_of_frame(struct sites *sites, uint32_t next, bool returns)
{
    uint32_t here = next - returns;
    const struct module *module = sites_module_around(sites, here);
    const struct function *function =
        module ? functions_traced_around(module->functions, here - module->base) : NULL;
    if (!function || here - module->base < function->entry)
        return 0;
    return function->kind ? (uint32_t)(module->base + function->entry) : here;
}
