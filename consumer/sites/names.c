/* Checks procedure names that a user gives. */
#include "sites/names.h"

#include <dwarf.h>
#include <string.h>

#include "base/text.h"
#include "symbols/demangle.h"

#define NEAR_NAMES 3
#define SCOPE_LIMIT 100

#define WAY_OUT "build with -fno-inline, or give it __attribute__((noinline))"

static binary *file_of(const struct sites *sites, unsigned module)
{
    return ((const struct module *)sites->modules->pdata[module])->file;
}

/* DW_AT_inline marks the entry that inlined copies share. A member function's entry lies outside
 * its class, and refers to the declaration inside, which is in `matches` by then. */
static bool find_inlined(Dwarf_Die *scope, GString *name, const char *glob, GHashTable *matches,
                         int depth)
{
    size_t length = name->len;
    Dwarf_Die die, declared;
    for (int end = dwarf_child(scope, &die); !end; end = dwarf_siblingof(&die, &die)) {
        int tag = dwarf_tag(&die);
        bool is_scope =
            tag == DW_TAG_namespace || tag == DW_TAG_class_type || tag == DW_TAG_structure_type;
        if (!is_scope && tag != DW_TAG_subprogram)
            continue;
        const char *own = dwarf_diename(&die);
        g_string_append(g_string_truncate(name, length), own ? own : "");
        if (is_scope) {
            g_string_append(name, own ? "::" : "");
            if (depth < SCOPE_LIMIT && find_inlined(&die, name, glob, matches, depth + 1))
                return true;
            continue;
        }
        Dwarf_Attribute attribute;
        Dwarf_Word how = 0;
        if (!dwarf_formref_die(dwarf_attr(&die, DW_AT_specification, &attribute), &declared))
            declared = die;
        if (declared.addr == die.addr && g_pattern_match_simple(glob, name->str))
            g_hash_table_add(matches, die.addr);
        if (dwarf_formudata(dwarf_attr(&die, DW_AT_inline, &attribute), &how) == 0 &&
            (how == DW_INL_inlined || how == DW_INL_declared_inlined) &&
            g_hash_table_contains(matches, declared.addr))
            return true;
    }
    return false;
}

/* Whether the unit is a part of what foldt links into a program, by its file and its options. */
static bool is_foldts_own(Dwarf_Die *unit)
{
    Dwarf_Attribute attribute;
    const char *options = dwarf_formstring(dwarf_attr(unit, DW_AT_producer, &attribute));
    const char *file = dwarf_diename(unit);
    return options && file && strstr(options, "-fno-tree-loop-distribute-patterns") &&
           (strstr(file, "producer/") || strstr(file, "ringbuf/"));
}

static bool is_inlined(const struct sites *sites, const char *glob)
{
    g_autoptr(GHashTable) matches = g_hash_table_new(NULL, NULL);
    g_autoptr(GString) name = g_string_new(NULL);
    for (unsigned i = 0; i < sites->modules->len; i++) {
        const binary *file = file_of(sites, i);
        Dwarf_Addr load_offset = 0;
        for (Dwarf_Die *unit = NULL;
             file && (unit = dwfl_module_nextcu(file->module, unit, &load_offset));) {
            if (!is_foldts_own(unit) &&
                find_inlined(unit, g_string_truncate(name, 0), glob, matches, 0))
                return true;
        }
    }
    return false;
}

static const struct procedure *first_match(const struct sites *sites, const char *glob)
{
    const struct procedure *procedure = NULL;
    for (uint32_t i = 1; (procedure = procedures_numbered(sites->procedures, i)); i++) {
        if (procedure_matches(&procedure->public, FOLDT_LIST(glob)))
            break;
    }
    return procedure;
}

/* Whether `name` is `word` with a scope, or differs only in case or in two adjacent letters. */
static bool is_typo(const char *word, const char *name)
{
    size_t left = strlen(word), right = strlen(name), same = 0;
    if (right > left && g_str_has_suffix(name, word) && name[right - left - 1] == ':')
        return true;
    while (same < MIN(left, right) && g_ascii_tolower(word[same]) == g_ascii_tolower(name[same]))
        same++;
    size_t longest = MAX(left, right);
    while (MIN(left, right) > same && word[left - 1] == name[right - 1])
        left--, right--;
    return MAX(left, right) - same <= MIN(longest / 2, 2);
}

/* Appends the procedures that `word` may be a typo for, and returns how many. */
static int append_typos(GString *out, const struct sites *sites, const char *word)
{
    g_autofree char *bare = g_strndup(word, strcspn(word, "("));
    g_strchomp(bare);
    int count = 0;
    const struct procedure *procedure = NULL;
    for (uint32_t i = 1;
         count < NEAR_NAMES && (procedure = procedures_numbered(sites->procedures, i)); i++) {
        if (is_typo(bare, procedure->public.name) || is_typo(word, procedure->title)) {
            g_string_append(out, count++ ? " or " : "");
            text_append_printable(out, foldt_label(&procedure->public));
        }
    }
    return count;
}

static void append_nearest(GString *out, const struct sites *sites, const char *word)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    const struct procedure *procedure = NULL;
    for (uint32_t i = 1; (procedure = procedures_numbered(sites->procedures, i)); i++)
        g_ptr_array_add(names, (char *)procedure->public.name);
    g_ptr_array_add(names, NULL);
    const char *nearest = text_nearest(word, (const char *const *)names->pdata);
    text_append_printable(out, nearest ? nearest : "");
}

char *names_explain(const struct sites *sites, const char *glob)
{
    if (first_match(sites, glob))
        return NULL;
    if (is_inlined(sites, glob))
        return g_strdup(", because the compiler has inlined it; " WAY_OUT);
    g_autoptr(GString) near = g_string_new(NULL);
    if (append_typos(near, sites, glob) == 0)
        append_nearest(near, sites, glob);
    return near->len ? g_strdup_printf("; did you mean %s?", near->str) : g_strdup("");
}

void names_check(const struct sites *sites, const char *owner, const char *const *globs)
{
    for (; sites->warnings && !procedures_none(sites->procedures) && globs && *globs; globs++) {
        g_autofree char *cause = names_explain(sites, *globs);
        if (cause)
            warn(sites->warnings, "%s %s matches no procedure%s", owner, *globs, cause);
        else if (!strpbrk(*globs, "*?") && first_match(sites, *globs)->public.arity < 0 &&
                 is_inlined(sites, *globs))
            notice("%s %s misses the calls that the compiler has inlined; " WAY_OUT, owner, *globs);
    }
}

void names_check_files(const struct sites *sites, const char *owner, const char *const *globs)
{
    for (; sites->warnings && !procedures_none(sites->procedures) && globs && *globs; globs++) {
        g_autoptr(GPtrArray) files = g_ptr_array_new();
        const struct procedure *procedure = NULL;
        for (uint32_t i = 1; (procedure = procedures_numbered(sites->procedures, i)) &&
                             !procedure_is_in(&procedure->public, FOLDT_LIST(*globs));
             i++) {
            const char *slash = strrchr(procedure->origin, '/');
            g_ptr_array_add(files, (char *)(slash ? slash + 1 : procedure->origin));
        }
        g_ptr_array_add(files, NULL);
        const char *nearest =
            procedure ? NULL : text_nearest(*globs, (const char *const *)files->pdata);
        g_autofree char *hint = text_printable(nearest ? nearest : "");
        if (!procedure)
            warn(sites->warnings, "%s %s matches no procedure's file%s%s%s", owner, *globs,
                 nearest ? "; did you mean " : "", hint, nearest ? "?" : "");
    }
}

static bool loads_code(const binary *file)
{
    static const char *const loaders[] = {"dlopen", "dlmopen", "execl*",       "execv*",
                                          "popen",  "system",  "posix_spawn*", NULL};
    for (int i = 1; i < dwfl_module_getsymtab(file->module); i++) {
        GElf_Sym symbol;
        const char *name = dwfl_module_getsym(file->module, i, &symbol, NULL);
        g_autofree char *stem = name ? demangle_stem(name) : NULL;
        if (stem && text_matches(loaders, stem))
            return true;
    }
    return false;
}

bool names_may_come(const struct sites *sites, const char *glob, const char *program)
{
    bool has_program = false, may_load = sites->has_interpreter;
    for (unsigned i = 0; i < sites->modules->len; i++) {
        has_program |= g_strcmp0(sites_module_path(sites, i), program) == 0;
        may_load |= !file_of(sites, i) || loads_code(file_of(sites, i));
    }
    g_autoptr(GString) near = g_string_new(NULL);
    return (may_load || !has_program) && append_typos(near, sites, glob) == 0 &&
           !is_inlined(sites, glob);
}
