/* What each site means. */
#include "sites/sites.h"

#include <foldt/facts.h>
#include <sys/mman.h>

#include "patch/patches.h"
#include "symbols/scope.h"
#include "symbols/variables.h"

#define SITE_SPACE (UINT64_C(1) << 32)
#define SITE_ALIGNMENT 4096
#define RESERVATION (1 << 20)

static void module_free(void *data)
{
    struct module *module = data;
    g_clear_pointer(&module->functions, functions_free);
    g_clear_pointer(&module->variables, variables_free);
    g_clear_pointer(&module->sendings, g_hash_table_unref);
    g_clear_pointer(&module->scope, scope_free);
    g_clear_pointer(&module->sweep, sweep_free);
    g_clear_pointer(&module->patches, patches_free);
    g_clear_pointer(&module->obstacles, g_hash_table_unref);
    binary_close(module->file);
    g_free(module->path);
    g_free(module);
}

static void site_free(void *data)
{
    struct site *site = data;
    if (site && site->slots)
        g_array_unref(site->slots);
    if (site && site->signature)
        g_array_unref(site->signature);
    g_free(site);
}

static guint hash_place(const void *data)
{
    const foldt_site *site = data;
    return site->proc->id * 65599 + (guint)site->line;
}

static gboolean same_place(const void *left, const void *right)
{
    const foldt_site *a = left, *b = right;
    return a->proc == b->proc && a->line == b->line && g_str_equal(a->file, b->file);
}

static guint hash_branch(const void *data)
{
    const foldt_branch *branch = data;
    return (branch->proc->id * 65599 + (guint)branch->line) ^ g_str_hash(branch->goal_path);
}

static gboolean same_branch(const void *left, const void *right)
{
    const foldt_branch *a = left, *b = right;
    return a->proc == b->proc && a->port == b->port && a->line == b->line &&
           a->column == b->column && g_str_equal(a->goal_path, b->goal_path) &&
           g_str_equal(a->file, b->file);
}

struct sites *sites_new(struct procedures *procedures, GPtrArray *warnings)
{
    struct sites *sites = g_new0(struct sites, 1);
    sites->by_number = g_ptr_array_new_with_free_func(site_free);
    sites->call_sites = g_ptr_array_new_with_free_func(g_free);
    sites->call_sites_by_place = g_hash_table_new(hash_place, same_place);
    g_ptr_array_add(sites->by_number, NULL);
    sites->blocks = g_ptr_array_new_with_free_func(g_free);
    sites->branches = g_ptr_array_new_with_free_func(g_free);
    sites->branches_by_place = g_hash_table_new(hash_branch, same_branch);
    sites->modules = g_ptr_array_new_with_free_func(module_free);
    sites->known_calls = g_array_new(false, false, sizeof(struct known_call));
    sites->recorded_warnings = g_ptr_array_new_with_free_func(g_free);
    sites->locations = g_ptr_array_new();
    sites->location_texts = g_hash_table_new(NULL, NULL);
    sites->thread_names = g_hash_table_new(NULL, NULL);
    sites->named_threads = g_ptr_array_new();
    sites->views = views_new();
    sites->procedures = procedures;
    sites->warnings = warnings;
    return sites;
}

void sites_forget(struct sites *sites)
{
    if (sites->before_forgetting)
        sites->before_forgetting(sites->forgetting_data);
    if (sites->table)
        munmap(sites->table, sites->table_length * sizeof(void *));
    sites->table = NULL;
    sites->table_length = 0;
    sites->skipping = sites->watched;
    g_clear_pointer(&sites->callers, g_hash_table_unref);
    memset(sites->recent_calls, 0, sizeof sites->recent_calls);
    g_hash_table_remove_all(sites->location_texts);
    g_ptr_array_set_size(sites->locations, 0);
    g_array_set_size(sites->known_calls, 0);
    g_ptr_array_set_size(sites->by_number, 1);
    g_ptr_array_set_size(sites->modules, 0);
}

void sites_free(struct sites *sites)
{
    sites_forget(sites);
    g_ptr_array_unref(sites->by_number);
    g_ptr_array_unref(sites->modules);
    g_hash_table_unref(sites->call_sites_by_place);
    g_ptr_array_unref(sites->call_sites);
    g_array_unref(sites->known_calls);
    g_ptr_array_unref(sites->blocks);
    g_hash_table_unref(sites->branches_by_place);
    g_ptr_array_unref(sites->branches);
    g_ptr_array_unref(sites->recorded_warnings);
    g_ptr_array_unref(sites->locations);
    g_hash_table_unref(sites->location_texts);
    g_hash_table_unref(sites->thread_names);
    g_ptr_array_unref(sites->named_threads);
    g_ptr_array_unref(sites->views);
    attribute_set_clear(&sites->wanted);
    g_strfreev(sites->watched);
    g_strfreev(sites->sync_at);
    g_free(sites);
}

void sites_warn(struct sites *sites, const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    warn(sites->warnings, "%s", message);
    if (sites->recorded_warnings->len <= WARNING_LIMIT)
        g_ptr_array_add(sites->recorded_warnings, g_steal_pointer(&message));
}

void sites_warn_once(struct sites *sites, const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    if (!g_ptr_array_find_with_equal_func(sites->recorded_warnings, message, g_str_equal, NULL))
        sites_warn(sites, "%s", message);
}

void sites_tell_unlinked(struct sites *sites, const char *path, size_t limit)
{
    g_autofree char *copy = g_strndup(path, limit);
    sites_warn_once(sites,
                    "%s is not traced, as it was not linked by foldt cc; for libtool, "
                    "configure with CC=foldt-cc",
                    copy);
}

void sites_name_thread(struct sites *sites, int32_t thread, const char *name)
{
    void *key = GUINT_TO_POINTER((uint32_t)thread);
    if (!*name || g_strcmp0(g_hash_table_lookup(sites->thread_names, key), name) == 0)
        return;
    g_hash_table_insert(sites->thread_names, key, (char *)procedures_keep(sites->procedures, name));
    g_ptr_array_add(sites->named_threads, key);
}

static bool extend_table(struct sites *sites, uint64_t end)
{
    size_t length = end >> SITE_SHIFT, bytes = length * sizeof(void *);
    void *table = sites->table ? mremap(sites->table, sites->table_length * sizeof(void *), bytes,
                                        MREMAP_MAYMOVE)
                               : mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (table == MAP_FAILED)
        return false;
    sites->table = table;
    sites->table_length = length;
    return true;
}

uint32_t sites_take_range(struct sites *sites, uint64_t bytes)
{
    uint64_t base = MAX((uint64_t)sites->table_length << SITE_SHIFT, SITE_ALIGNMENT);
    uint64_t end = (base + bytes + SITE_ALIGNMENT) & -(uint64_t)SITE_ALIGNMENT;
    return end < SITE_SPACE && extend_table(sites, end) ? (uint32_t)base : 0;
}

bool sites_reserve(struct sites *sites, uint32_t address)
{
    return address >> SITE_SHIFT < sites->table_length ||
           extend_table(sites, ((uint64_t)address | (RESERVATION - 1)) + 1);
}

void sites_name_module(struct sites *sites, const char *path)
{
    struct module *module = g_new0(struct module, 1);
    module->path = g_strdup(path);
    g_ptr_array_add(sites->modules, module);
}

const char *sites_module_path(const struct sites *sites, size_t index)
{
    return ((const struct module *)sites->modules->pdata[index])->path;
}

struct module *sites_module_around(const struct sites *sites, uint32_t site)
{
    for (unsigned i = sites->modules->len; i-- > 0;) {
        struct module *module = sites->modules->pdata[i];
        if (site >= module->base)
            return site - module->base < 2 * module->span ? module : NULL;
    }
    return NULL;
}

static void name_arguments(const struct site *site)
{
    g_autoptr(GString) names = g_string_new(" ");
    for (unsigned i = 0; i < site->slots->len; i++)
        g_string_append_printf(names, "%s ", g_array_index(site->slots, struct slot_info, i).name);
    procedure_name_parameters(site->proc, names->str);
}

/* The copies of an inline function have the same branches, as do the traces of one program. */
static const foldt_branch *branch_of(struct sites *sites, const struct site *site)
{
    foldt_branch place = {sites->branches->len, site->port, site->line, site->column,
                          site->file,           site->text, site->proc, site->is_excluded};
    foldt_branch *found = g_hash_table_lookup(sites->branches_by_place, &place);
    if (!found) {
        found = g_memdup2(&place, sizeof place);
        g_ptr_array_add(sites->branches, found);
        g_hash_table_add(sites->branches_by_place, found);
    }
    return found;
}

struct site *sites_add(struct sites *sites, const struct site *model)
{
    struct site *site = g_memdup2(model, sizeof *model);
    site->number = sites->by_number->len;
    if (site->role == SITE_FUNCTION && site->kind->stack_offset)
        site->role = SITE_UNUSUAL_FUNCTION;
    site->step_bits = (uint64_t)site->number << 32 | site->port;
    bool is_unwatched = sites->watched && site_is_function(site) &&
                        !procedure_matches(site->proc, (const char *const *)sites->watched);
    if (procedure_is_skipped(site->proc) || site->role == SITE_SKIPPED || is_unwatched) {
        site->role = SITE_SKIPPED;
        sites->skipping = true;
    }
    sites->skipping |= site->kind->may_exit_twice;
    if (site->role != SITE_SKIPPED && BRANCH_PORTS >> site->port & 1)
        site->branch = branch_of(sites, site);
    if (site->slots && site->port == FOLDT_CALL)
        name_arguments(site);
    g_ptr_array_add(sites->by_number, site);
    if (site->kind->encoding != ENCODING_NONE)
        sites->table[site->address >> SITE_SHIFT] = site;
    return site;
}

enum site_role probe_role(enum foldt_port port, unsigned flavour)
{
    switch (port) {
    case FOLDT_CALL:
        return flavour == FOLDT_CALL_SITE_ ? SITE_MARK : SITE_CALL;
    case FOLDT_EXIT:
    case FOLDT_FAIL:
    case FOLDT_EXCEPTION:
        return flavour == FOLDT_YIELD_ ? SITE_YIELD : SITE_CLOSE;
    case FOLDT_REDO:
        return SITE_REDO;
    case FOLDT_USER:
        return SITE_USER;
    default:
        return SITE_INTERNAL;
    }
}

void sites_list_call(struct sites *sites, struct site *site, const foldt_procedure *caller)
{
    if (site->role == SITE_SKIPPED || procedure_is_skipped(caller))
        return;
    g_array_append_vals(sites->known_calls, &(struct known_call){site, caller}, 1);
    sites_call_site(sites, site);
}

const foldt_site *sites_call_site(struct sites *sites, struct site *site)
{
    if (site->call_site)
        return site->call_site;
    foldt_site place = {sites->call_sites->len, site->line, site->file, site->proc};
    foldt_site *found = g_hash_table_lookup(sites->call_sites_by_place, &place);
    if (!found) {
        found = g_memdup2(&place, sizeof place);
        g_ptr_array_add(sites->call_sites, found);
        g_hash_table_add(sites->call_sites_by_place, found);
    }
    return site->call_site = found;
}

struct site *sites_resolve(struct sites *sites, uint32_t site)
{
    struct site *known = sites_known(sites, site);
    if (known)
        return known;
    struct module *module = sites_module_around(sites, site);
    if (!module)
        return NULL;

    uint64_t address = (site - module->base) % module->span;
    const struct function *function = functions_find(module->functions, address);
    if (!function && !module->warned) {
        sites_warn(sites,
                   "%s is stripped, so its functions go by their addresses; keep its "
                   "symbols, or put its debug file where gdb would find it",
                   module->path);
        module->warned = true;
    }
    const struct procedure *procedure =
        function ? function->procedure : functions_anonymous(module->functions, address);
    const struct site_kind *kind = function && function->kind ? function->kind : &hook_kind;
    return sites_add(
        sites,
        &(struct site){.kind = site - module->base < module->span ? kind : &portable_hook_kind,
                       .proc = &procedure->public,
                       .role = SITE_FUNCTION,
                       .address = site});
}
