/* Chooses what -P and --libcalls patch. */
#include "sites/patching.h"

#include <string.h>

#include "patch/fitness.h"
#include "patch/patches.h"
#include "patch/safety.h"
#include "sites/selection.h"
#include "symbols/demangle.h"

#define EACH_PATTERN(pattern, patching)                                                      \
    for (struct pattern *pattern = (struct pattern *)(patching)->patterns->data;             \
         pattern - (struct pattern *)(patching)->patterns->data < (patching)->patterns->len; \
         pattern++)

static void pattern_clear(void *data)
{
    struct pattern *pattern = data;
    g_free(pattern->text);
    g_free(pattern->glob);
    g_free(pattern->file);
}

struct patching *patching_new(const char *const *texts, bool has_library_calls, foldt_error **error)
{
    struct patching *patching = g_new0(struct patching, 1);
    patching->patterns = g_array_new(false, false, sizeof(struct pattern));
    g_array_set_clear_func(patching->patterns, pattern_clear);
    patching->has_library_calls = has_library_calls;
    for (; texts && *texts; texts++) {
        const char *at = strchr(*texts, '@');
        struct pattern pattern = {g_strdup(*texts), g_strndup(*texts, strcspn(*texts, "@")),
                                  .file = at ? g_strdup(at + 1) : NULL};
        g_array_append_val(patching->patterns, pattern);
        patching->has_libraries |= at != NULL;
        if (!*pattern.glob || (at && !at[1])) {
            fail(error, "-P takes GLOB or GLOB@FILE, such as 'parse_*' or malloc@libc, not \"%s\"",
                 *texts);
            patching_free(patching);
            return NULL;
        }
    }
    return patching;
}

void patching_free(struct patching *patching)
{
    g_array_unref(patching->patterns);
    g_free(patching);
}

/* "libc" stands for "libc.so.6" too. */
static bool names_file(const struct pattern *pattern, const char *path)
{
    if (!pattern->file)
        return false;
    g_autofree char *name = strchr(pattern->file, '/') ? g_strdup(path) : g_path_get_basename(path);
    g_autofree char *longer = g_strconcat(pattern->file, ".*", NULL);
    return g_pattern_match_simple(pattern->file, name) || g_pattern_match_simple(longer, name);
}

bool patching_names(const struct patching *patching, const char *path)
{
    EACH_PATTERN (pattern, patching) {
        if (names_file(pattern, path))
            return true;
    }
    return false;
}

/* The patterns for one file, and whether one has spelt out the latest function's name. */
struct choice {
    GPtrArray *patterns;
    bool is_by_name;
};

static bool is_chosen(const char *symbol, void *data)
{
    struct choice *choice = data;
    g_autofree char *stem = demangle_stem(symbol), *name = demangle_name(stem);
    bool is_any = false;
    for (unsigned i = 0; i < choice->patterns->len; i++) {
        struct pattern *pattern = choice->patterns->pdata[i];
        bool matches = g_pattern_match_simple(pattern->glob, stem) ||
                       (name && g_pattern_match_simple(pattern->glob, name));
        pattern->has_matched |= matches;
        choice->is_by_name |= matches && !strpbrk(pattern->glob, "*?");
        is_any |= matches;
    }
    return is_any;
}

/* The starts of the functions that the producer takes the place of. It overwrites those for exec
 * if it is preloaded. */
static GHashTable *find_replaced(const struct patching *patching, const struct module *module)
{
    GHashTable *starts = g_hash_table_new(NULL, NULL);
    g_auto(GStrv) names = patching->attaches ? patches_replaced_functions()
                                             : g_strsplit("execve execveat fexecve", " ", 0);
    for (GStrv name = names; is_c_library(module->path) && *name; name++)
        g_hash_table_add(starts, (void *)binary_export(module->file, *name));
    return starts;
}

static void skip(struct sites *sites, struct module *module, const struct function *function,
                 const char *obstacle, bool is_by_name)
{
    size_t count = GPOINTER_TO_SIZE(g_hash_table_lookup(module->obstacles, obstacle));
    g_hash_table_insert(module->obstacles, (char *)obstacle, GSIZE_TO_POINTER(count + 1));
    g_autofree char *name = demangle_name(function->symbol);
    if (is_by_name)
        sites_warn(sites, "%s is not traced, as %s; %s", name ? name : function->symbol, obstacle,
                   is_executable(module->file) ? "build the program with \"foldt cc\""
                                               : "--libcalls sees the program's calls of it");
}

static struct sweep *sweep_of(struct module *module)
{
    return module->sweep = module->sweep ?: sweep_file(module->file, module->functions);
}

static void choose_functions(struct sites *sites, struct module *module, struct choice *choice)
{
    unsigned unexplained = 0, chosen = 0;
    g_autoptr(GHashTable) replaced = find_replaced(sites->patching, module);
    struct function *function = NULL;
    for (size_t i = 0; (function = functions_next(module->functions, &i));) {
        choice->is_by_name = false;
        if (strstr(function->symbol, ".cold") ||
            !functions_choose_alias(module->functions, function, is_chosen, choice) ||
            module->is_built)
            continue;
        const char *obstacle = g_hash_table_contains(replaced, (void *)function->start)
                                   ? "foldt replaces it"
                                   : patch_obstacle(module->file, sweep_of(module), function);
        if (obstacle)
            skip(sites, module, function, obstacle, choice->is_by_name);
        unexplained += obstacle && obstacle != not_a_function && !choice->is_by_name;
        chosen += obstacle != not_a_function;
        function->is_patched = !obstacle;
        function->kind = obstacle ? NULL : &patched_kind;
        function->entry = function->start;
    }
    if (unexplained > 0)
        sites_warn(sites,
                   "%u of the %u functions chosen in %s cannot be patched, and are not "
                   "traced; --stats says why",
                   unexplained, chosen, module->path);
}

/* The first holds all of main, and the others are the work of a compiler's options. A built file's
 * own producer calls the C library without the PLT. */
static bool is_library_call(const struct module *module, const struct slot_use *use)
{
    const char *name = g_hash_table_lookup(module->sweep->imports, (void *)use->slot);
    const struct function *caller = functions_around(module->functions, use->address);
    return !g_strv_contains((const char *[]){"__libc_start_main", "mcount", "__fentry__", NULL},
                            name) &&
           (!module->is_built || use->is_in_plt || (caller && caller->kind));
}

/* Changing what such a load gives would change the program's function pointers too. The start-up
 * code has some for functions that are hardly ever there. */
static void warn_of_hoisted(struct sites *sites, const struct module *module)
{
    const char *first = NULL;
    unsigned count = 0;
    for (unsigned i = 0; i < module->sweep->hoisted->len && !module->is_built; i++) {
        const char *name = module->sweep->hoisted->pdata[i];
        if (!g_str_has_prefix(name, "_ITM_") && strcmp(name, "__gmon_start__") != 0 && count++ == 0)
            first = name;
    }
    if (first)
        sites_warn(sites,
                   "%s calls %s%s through a register too, and --libcalls misses those calls; "
                   "-P NAME@LIBRARY sees all",
                   module->path, first, count > 1 ? " and other functions" : "");
}

static void choose_library_calls(struct sites *sites, struct module *module)
{
    const struct sweep *sweep = sweep_of(module);
    warn_of_hoisted(sites, module);
    for (unsigned i = 0; i < sweep->uses->len; i++) {
        const struct slot_use *use = &g_array_index(sweep->uses, struct slot_use, i);
        if (is_library_call(module, use) && use->slot < module->span)
            functions_add_import(module->functions,
                                 g_hash_table_lookup(sweep->imports, (void *)use->slot), use->slot,
                                 &library_call_kind);
    }
}

void patching_choose(struct sites *sites, struct module *module)
{
    bool is_program = is_executable(module->file);
    g_autoptr(GPtrArray) patterns = g_ptr_array_new();
    EACH_PATTERN (pattern, sites->patching) {
        if ((is_program && !pattern->file) || names_file(pattern, module->path))
            g_ptr_array_add(patterns, pattern);
    }
    bool has_library_calls = is_program && sites->patching->has_library_calls;
    if (patterns->len == 0 && !has_library_calls)
        return;
    const char *refusal = file_refusal(module->file);
    if (refusal) {
        sites_warn(sites, "%s is not traced: %s", module->path, refusal);
        return;
    }
    module->obstacles = g_hash_table_new(NULL, NULL);
    if (patterns->len > 0)
        choose_functions(sites, module, &(struct choice){.patterns = patterns});
    if (has_library_calls)
        choose_library_calls(sites, module);
}

static bool is_wanted(struct sites *sites, const struct module *module, uint64_t start)
{
    const struct function *function = functions_starting_at(module->functions, start);
    return function && (function->is_patched || function->is_import) &&
           sites_is_wanted(sites, (uint32_t)(module->base + start));
}

void patching_finish(struct sites *sites, struct module *module)
{
    if (!module->sweep)
        return;
    module->patches = patches_new(module->file, sites->patching->attaches);
    const struct function *function = NULL;
    for (size_t i = 0; (function = functions_next(module->functions, &i));) {
        if (function->is_patched && is_wanted(sites, module, function->start))
            patches_add_function(module->patches, function->start, function->start);
    }
    for (unsigned i = 0; i < module->sweep->uses->len; i++) {
        const struct slot_use *use = &g_array_index(module->sweep->uses, struct slot_use, i);
        if (is_library_call(module, use) && is_wanted(sites, module, use->slot))
            patches_add_library_call(module->patches, use);
    }
    g_clear_pointer(&module->sweep, sweep_free);
}

bool patching_measure(const struct module *module, union patch_reply *reply, foldt_error **error)
{
    return !module->patches || patches_measure(module->patches, reply) ||
           fail(error, "-P chooses too much of %s: the limit is 256 MiB of patches", module->path);
}

uint64_t patching_function_at(const struct module *module, uint64_t address)
{
    const struct function *part = functions_traced_around(module->functions, address),
                          *whole = NULL;
    if (!part || part->kind)
        return part && address > patch_point(module->file, part->start) ? part->start : 0;
    for (size_t i = 0; (whole = functions_next(module->functions, &i));) {
        if (whole->is_patched && is_cold_part(part, whole) &&
            part->unit == (whole->unit ?: part->unit))
            return whole->start;
    }
    return 0;
}

void patching_tell_unmatched(struct patching *patching)
{
    EACH_PATTERN (pattern, patching) {
        if (!pattern->has_matched)
            notice("-P %s has matched no function; %s", pattern->text,
                   pattern->file ? "the file was not loaded, or has no such symbol"
                                 : "it may be inlined or stripped, or need @LIBRARY");
        pattern->has_matched = true;
    }
}
