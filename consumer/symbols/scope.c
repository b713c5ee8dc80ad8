/* Finds a file's types, globals and enumerators by name. */
#include "symbols/scope.h"

#include <dwarf.h>
#include <string.h>

#include "symbols/debug_files.h"
#include "symbols/variables.h"

struct entry {
    Dwarf_Die die, parent;
    const char *full_name;
};

struct scope {
    binary *file;
    Dwarf_Addr load_offset;
    GHashTable *types, *values; /* a GArray of entries for each name without its scopes */
    GHashTable *declared;       /* the full name of each declaration of a variable */
    GStringChunk *strings;
};

struct scope *scope_new(binary *file)
{
    struct scope *scope = g_new0(struct scope, 1);
    scope->file = file;
    return scope;
}

void scope_free(struct scope *scope)
{
    g_clear_pointer(&scope->types, g_hash_table_unref);
    g_clear_pointer(&scope->values, g_hash_table_unref);
    g_clear_pointer(&scope->declared, g_hash_table_unref);
    g_clear_pointer(&scope->strings, g_string_chunk_free);
    g_free(scope);
}

static void add_entry(GHashTable *index, struct entry entry)
{
    GArray *entries = g_hash_table_lookup(index, dwarf_diename(&entry.die));
    if (!entries)
        g_hash_table_insert(index, (char *)dwarf_diename(&entry.die),
                            entries = g_array_new(false, false, sizeof entry));
    g_array_append_val(entries, entry);
}

/* A definition may lie outside the scope of its declaration. */
static void add_value(struct scope *scope, Dwarf_Die *die, Dwarf_Die *parent, const char *name)
{
    Dwarf_Attribute attribute;
    Dwarf_Die declaration;
    const char *declared =
        dwarf_formref_die(dwarf_attr(die, DW_AT_specification, &attribute), &declaration)
            ? g_hash_table_lookup(scope->declared, declaration.addr)
            : NULL;
    name = declared ? declared : g_string_chunk_insert_const(scope->strings, name);
    if (dwarf_hasattr(die, DW_AT_declaration))
        g_hash_table_insert(scope->declared, die->addr, (char *)name);
    add_entry(scope->values, (struct entry){*die, *parent, name});
}

static void add_children(struct scope *scope, Dwarf_Die *parent, GString *name, int depth)
{
    size_t length = name->len;
    for (Dwarf_Die die = {0}; depth < DIE_DEPTH_LIMIT && die_next_child(parent, &die);) {
        int tag = dwarf_tag(&die);
        bool is_value = tag == DW_TAG_variable || tag == DW_TAG_enumerator ||
                        (tag == DW_TAG_member && !die_is_data(&die));
        bool is_type = type_is_aggregate(&die);
        if (!is_value && !is_type && tag != DW_TAG_namespace && tag != DW_TAG_enumeration_type)
            continue;
        const char *own = dwarf_diename(&die);
        g_string_truncate(name, length);
        if (own)
            g_string_append(g_string_append(name, length ? "::" : ""), own);
        if (own && is_value)
            add_value(scope, &die, parent, name->str);
        if (own && is_type && !dwarf_hasattr(&die, DW_AT_declaration))
            add_entry(scope->types,
                      (struct entry){die, *parent,
                                     g_string_chunk_insert_const(scope->strings, name->str)});
        if (!is_value)
            add_children(scope, &die, name, depth + 1);
    }
}

static void make_index(struct scope *scope)
{
    if (scope->types)
        return;
    GDestroyNotify free_entries = (GDestroyNotify)g_array_unref;
    scope->types = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_entries);
    scope->values = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_entries);
    scope->declared = g_hash_table_new(NULL, NULL);
    scope->strings = g_string_chunk_new(1 << 16);
    g_autoptr(GString) name = g_string_new(NULL);
    Dwarf_Die split;
    for (Dwarf_Die *unit = NULL;
         (unit = dwfl_module_nextcu(scope->file->module, unit, &scope->load_offset));)
        add_children(scope, binary_split_unit(scope->file, unit, &split) ? &split : unit,
                     g_string_truncate(name, 0), 0);
}

static bool are_alike(Dwarf_Die *a, Dwarf_Die *b)
{
    return type_size(a) == type_size(b) &&
           die_number(a, DW_AT_decl_line, 0) == die_number(b, DW_AT_decl_line, 0);
}

bool scope_complete(struct scope *scope, Dwarf_Die *type)
{
    if (!type_is_aggregate(type) || !dwarf_hasattr(type, DW_AT_declaration))
        return true;
    make_index(scope);
    GArray *entries =
        dwarf_diename(type) ? g_hash_table_lookup(scope->types, dwarf_diename(type)) : NULL;
    g_autofree char *name = entries ? die_full_name(type) : NULL;
    Dwarf_Die *found = NULL;
    for (unsigned i = 0; entries && i < entries->len; i++) {
        struct entry *entry = &g_array_index(entries, struct entry, i);
        if (strcmp(entry->full_name, name) != 0)
            continue;
        if (found && !are_alike(found, &entry->die))
            return false;
        found = &entry->die;
    }
    *type = found ? *found : *type;
    return found;
}

/* A linker gives address zero to what it has dropped. */
static struct global locate(struct scope *scope, Dwarf_Die *die, Dwarf_Die *parent,
                            const char *full_name)
{
    struct global global = {dwarf_tag(die) == DW_TAG_enumerator ? *parent : *die, GLOBAL_NOWHERE,
                            0};
    Dwarf_Attribute attribute;
    const char *linked =
        dwarf_formstring(dwarf_attr_integrate(die, DW_AT_linkage_name, &attribute));
    if (!linked)
        linked = dwarf_formstring(dwarf_attr_integrate(die, DW_AT_MIPS_linkage_name, &attribute));
    linked = linked ? linked : full_name;
    bool is_external = dwarf_hasattr_integrate(die, DW_AT_external);
    if (dwarf_formudata(dwarf_attr_integrate(die, DW_AT_const_value, &attribute), &global.number) ==
        0) {
        global.kind = GLOBAL_CONSTANT;
    } else if (is_external && (global.number = binary_data_slot(scope->file, linked))) {
        global.kind = GLOBAL_POINTED_TO;
    } else if (variable_address(die, &global.number) && global.number) {
        global.number += scope->load_offset;
        global.kind = GLOBAL_AT;
    } else if (is_external && (global.number = binary_data_address(scope->file, linked))) {
        global.kind = GLOBAL_AT;
    }
    return global;
}

static bool find_static(struct scope *scope, Dwarf_Die *function, const char *name,
                        struct global *found)
{
    for (Dwarf_Die die = {0}; die_next_child(function, &die);) {
        if (dwarf_tag(&die) == DW_TAG_variable && g_strcmp0(dwarf_diename(&die), name) == 0 &&
            (*found = locate(scope, &die, function, name)).kind == GLOBAL_AT)
            return true;
    }
    Dwarf_Attribute attribute;
    Dwarf_Die origin;
    return dwarf_formref_die(dwarf_attr(function, DW_AT_abstract_origin, &attribute), &origin) &&
           !dwarf_hasattr(&origin, DW_AT_abstract_origin) &&
           find_static(scope, &origin, name, found);
}

/* How well an entry fits: by the scopes that it shares with the function, then by being in the same
 * unit, then by having a place. Zero if it does not. */
static size_t fit(struct entry *entry, Dwarf_Die *function, const char *within, const char *name)
{
    if (!g_str_has_suffix(entry->full_name, name))
        return 0;
    size_t scopes = strlen(entry->full_name) - strlen(name);
    if (scopes && entry->full_name[scopes - 1] != ':')
        return 0;
    bool is_visible = strncmp(entry->full_name, within, scopes) == 0;
    return 4 * (is_visible ? scopes + 2 : 1) + (entry->die.cu == function->cu ? 2 : 0);
}

bool scope_find(struct scope *scope, Dwarf_Die *function, const char *within, const char *name,
                struct global *found)
{
    make_index(scope);
    if (find_static(scope, function, name, found))
        return true;
    within = g_str_has_prefix(name, "::") ? "" : within;
    name += g_str_has_prefix(name, "::") ? 2 : 0;
    GArray *entries =
        g_hash_table_lookup(scope->values, strrchr(name, ':') ? strrchr(name, ':') + 1 : name);
    size_t best = 0;
    for (unsigned i = 0; entries && i < entries->len; i++) {
        struct entry *entry = &g_array_index(entries, struct entry, i);
        size_t score = fit(entry, function, within, name);
        if (!score || score + 1 < best)
            continue;
        struct global global = locate(scope, &entry->die, &entry->parent, entry->full_name);
        score += global.kind != GLOBAL_NOWHERE;
        if (score > best)
            *found = global;
        else if (score == best && global.number != found->number)
            found->kind = GLOBAL_AMBIGUOUS;
        best = MAX(best, score);
    }
    return best > 0;
}

void scope_list(struct scope *scope, GPtrArray *names)
{
    make_index(scope);
    GHashTableIter iterator;
    void *name = NULL;
    for (g_hash_table_iter_init(&iterator, scope->values);
         g_hash_table_iter_next(&iterator, &name, NULL);)
        g_ptr_array_add(names, name);
}
