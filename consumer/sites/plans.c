/* Decides what each hook sends besides its event. */
#include "sites/plans.h"
#include "patch/fitness.h"

#include <ringbuf/plan.h>
#include <ringbuf/record.h>

#include <string.h>

#include "base/text.h"
#include "symbols/lookup.h"
#include "symbols/prototypes.h"

#define AT_CALL (1 << FOLDT_CALL | 1 << FOLDT_EXCEPTION) /* an exception has the call's values */
#define AT_EXIT (1 << FOLDT_EXIT)

/* What one function's hooks send of its values. */
struct sending {
    GArray *signature, *list;
    uint64_t plans[2]; /* of its call and its exit */
};

static void sending_free(void *data)
{
    struct sending *sending = data;
    g_array_unref(sending->signature);
    g_clear_pointer(&sending->list, g_array_unref);
    g_free(sending);
}

static void explain_missing_values(struct module *module, const char *cause)
{
    if (!module->warned_of_values)
        notice("%s: the arguments of its functions show as not live, because %s", module->path,
               cause);
    module->warned_of_values = true;
}

/* A function's cold part has the same definition, but no entry site. */
static const struct function *hot_part(struct module *module, const struct function *function)
{
    Dwarf_Die die = function->definition;
    Dwarf_Addr load_offset = 0, base = 0, start = 0, end = 0;
    dwfl_module_getdwarf(module->file->module, &load_offset);
    for (ptrdiff_t at = 0;
         !function->kind && (at = dwarf_ranges(&die, at, &base, &start, &end)) > 0;) {
        const struct function *part = functions_find(module->functions, start + load_offset);
        function = part && part->kind && part->definition.addr ? part : function;
    }
    return function;
}

static bool has_named(const GArray *signature, const char *expression, uint32_t ports)
{
    for (unsigned i = 0; i < signature->len; i++) {
        const struct parameter *named = &g_array_index(signature, struct parameter, i);
        if (named->ports & ports && strcmp(named->name, expression) == 0)
            return true;
    }
    return false;
}

/* Without debug information, a patched function still has its registers. */
static bool has_values(const struct function *function)
{
    return function->definition.addr || function->is_patched || function->is_import;
}

/* A program's own function may have the name of one of the C library's. */
static const char *prototype_in(const struct module *module, const struct function *function)
{
    bool is_standard =
        function->is_import || is_c_library(module->path) || strstr(module->path, "/libm.");
    return is_standard ? prototype_of(function->symbol) : NULL;
}

static void add_named(GArray *signature, const struct module *module, struct lookup_place place,
                      const char *expression, uint32_t ports, bool *is_mistake)
{
    struct object blank = *place.blank;
    blank.is_for_exit = ports == AT_EXIT;
    place.blank = &blank;
    struct parameter named = place.places
                                 ? lookup_value(&place, expression, is_mistake)
                                 : prototype_value(prototype_in(module, place.function), expression,
                                                   blank.is_for_exit, blank.fetches);
    *is_mistake |= !place.places && named.problem;
    named.ports = ports;
    g_array_append_val(signature, named);
}

static struct scope *scope_of(struct module *module)
{
    return module->scope = module->scope ? module->scope : scope_new(module->file);
}

/* NULL if the function goes by its prototype, or has no debug information. The C library's own
 * names for parameters are not the documented ones. */
static GArray *places_of(struct module *module, const struct function *function, bool has_arguments)
{
    return function->definition.addr && !prototype_in(module, function)
               ? places_read(module->file, scope_of(module), function, has_arguments)
               : NULL;
}

static char *parameter_names(const struct module *module, struct function *function)
{
    const char *prototype = prototype_in(module, function);
    return prototype                   ? prototype_parameter_names(prototype)
           : function->definition.addr ? lookup_parameter_names(&function->definition)
                                       : NULL;
}

static bool sends_arguments(const struct attribute_set *wanted, const foldt_procedure *proc)
{
    return wanted->value_ports & (1 << FOLDT_CALL | AT_EXIT) &&
           attribute_is_wanted(wanted, FOLDT_WANT_ARGS, proc);
}

static struct sending *make_sending(const struct attribute_set *wanted, struct module *module,
                                    const struct function *function, bool has_arguments)
{
    const foldt_procedure *proc = &function->procedure->public;
    g_autoptr(GArray) places = places_of(module, function, has_arguments);
    struct object blank = {module->scope, .fetches = fetches_new(module->takes_fetch_lists)};
    struct sending *sending = g_new(struct sending, 1);
    sending->signature = signature_new();
    EACH_WANTED_VALUE (value, wanted) {
        for (int at_exit = 0; at_exit < 2 && value_is_wanted(value, proc); at_exit++) {
            uint32_t ports = at_exit ? AT_EXIT : AT_CALL;
            if (value->ports & ports && !has_named(sending->signature, value->expression, ports))
                add_named(sending->signature, module,
                          (struct lookup_place){&blank, function, places}, value->expression, ports,
                          &(bool){false});
        }
    }
    /* The named values have had the first claim on the list, but come last. */
    g_autoptr(GArray) arguments = g_array_new(false, false, sizeof(struct parameter));
    const char *prototype = prototype_in(module, function);
    if (sends_arguments(wanted, proc) && places)
        signature_add_arguments(arguments, &blank, places);
    else if (sends_arguments(wanted, proc) && prototype)
        prototype_add_arguments(arguments, prototype, blank.fetches);
    g_array_prepend_vals(sending->signature, arguments->data, arguments->len);
    sending->list = fetches_finish(blank.fetches, sending->plans);
    fetches_free(blank.fetches);
    return sending;
}

/* The ports at which any values of the procedure are wanted. */
static uint32_t ports_with_values(const struct attribute_set *wanted, const foldt_procedure *proc)
{
    uint32_t ports =
        sends_arguments(wanted, proc) ? wanted->value_ports & ~(1U << FOLDT_EXCEPTION) : 0;
    EACH_WANTED_VALUE (value, wanted)
        ports |= value_is_wanted(value, proc) ? value->ports : 0;
    return ports & (AT_CALL | AT_EXIT);
}

/* NULL if the function has no debug information. */
static const struct sending *sending_of(struct sites *sites, const struct site *site)
{
    struct module *module = sites_module_around(sites, site->address);
    if (!module)
        return NULL;
    const struct function *function =
        functions_find(module->functions, (site->address - module->base) % module->span);
    if (!module->file || !function || !has_values(function)) {
        explain_missing_values(module, "it lacks debug information; compile it with -g");
        return NULL;
    }
    if (!site->kind->has_arguments)
        explain_missing_values(module, "its portable hooks run too late to find them");
    function = function->kind ? function : hot_part(module, function);
    if (!module->sendings)
        module->sendings = g_hash_table_new_full(NULL, NULL, NULL, sending_free);
    struct sending *sending = g_hash_table_lookup(module->sendings, function);
    if (!sending)
        g_hash_table_insert(module->sendings, (void *)function,
                            sending =
                                make_sending(&sites->wanted, module, function,
                                             site->kind->has_arguments && !function->altered));
    return sending;
}

const GArray *sites_signature(struct sites *sites, struct site *site)
{
    if (site->signature || sites->recorded || !ports_with_values(&sites->wanted, site->proc))
        return site->signature;
    const struct sending *sending = sending_of(sites, site);
    return site->signature = sending ? g_array_ref(sending->signature) : signature_new();
}

/* An exit shows the arguments as they were at the call. */
static uint64_t plan_values(struct sites *sites, const struct site *site, bool is_exit,
                            uint64_t list[FETCH_STEPS])
{
    if (!(ports_with_values(&sites->wanted, site->proc) & (is_exit ? AT_EXIT : UINT32_MAX)))
        return 0;
    const struct sending *sending = sending_of(sites, site);
    if (sending && sending->list && !is_exit)
        memcpy(list, sending->list->data, sending->list->len * sizeof *list);
    return PLAN_EVENT | (sending ? sending->plans[is_exit] : 0);
}

/* Why none of the functions that a value is wanted of has it, as a new string; else NULL. */
static char *find_mistake(struct module *module, const struct wanted_value *value)
{
    g_autoptr(GArray) tried = signature_new();
    struct function *function = NULL;
    for (size_t i = 0; (function = functions_next(module->functions, &i));) {
        if (!function->kind || !has_values(function) || function->procedure->skipped ||
            !value_is_wanted(value, &function->procedure->public))
            continue;
        g_autoptr(GArray) places = places_of(module, function, true);
        struct object blank = {module->scope, .fetches = fetches_new(true)};
        bool is_mistake = false;
        add_named(tried, module, (struct lookup_place){&blank, function, places}, value->expression,
                  value->ports & AT_EXIT ? AT_EXIT : AT_CALL, &is_mistake);
        fetches_free(blank.fetches);
        if (!is_mistake)
            return NULL;
    }
    return tried->len ? text_printable(g_array_index(tried, struct parameter, 0).problem) : NULL;
}

static bool may_be_had(const struct sites *sites, const struct wanted_value *value)
{
    const foldt_procedure *proc = NULL;
    for (uint32_t id = 1; value->if_parameter && (proc = procedures_get(sites->procedures, id)) &&
                          !value_is_wanted(value, proc);)
        id++;
    return !value->if_parameter || proc;
}

bool sites_check_values(struct sites *sites, struct module *module, foldt_error **error)
{
    module->takes_fetch_lists =
        !module->is_built || functions_address(module->functions, FETCH_SYMBOL);
    struct function *function = NULL;
    for (size_t i = 0; (sites->needs_parameter_names || sites->wanted.values) &&
                       (function = functions_next(module->functions, &i));) {
        g_autofree char *names = function->kind ? parameter_names(module, function) : NULL;
        if (names)
            procedure_name_parameters(&function->procedure->public, names);
    }
    EACH_WANTED_VALUE (value, &sites->wanted) {
        sites->named_ports |= may_be_had(sites, value) ? value->ports : 0;
        g_autofree char *mistake = value->origin && value->ports & (AT_CALL | AT_EXIT)
                                       ? find_mistake(module, value)
                                       : NULL;
        if (mistake)
            return fail_at(error, value->origin, mistake);
    }
    return true;
}

uint64_t sites_plan(struct sites *sites, uint32_t number, unsigned kind, uint64_t list[FETCH_STEPS])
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
    plan |= plan_values(sites, site, is_exit, list);
    return least | plan | (plan && site->kind->stack_offset && !is_exit ? PLAN_NESTED : 0);
}
