/* Names global and static variables. */
#include "symbols/variables.h"

#include <dwarf.h>
#include <inttypes.h>

#include "symbols/demangle.h"

struct variables {
    const binary *file;
    Dwarf_Addr load_offset;
    GHashTable *entries; /* a Dwarf_Die for each variable, by its address */
};

bool variable_address(Dwarf_Die *variable, Dwarf_Addr *address)
{
    Dwarf_Attribute place, indexed;
    Dwarf_Op *steps = NULL;
    size_t count = 0;
    if (!dwarf_attr(variable, DW_AT_location, &place) ||
        dwarf_getlocation(&place, &steps, &count) != 0 || count != 1)
        return false;
    *address = steps->number;
    return steps->atom == DW_OP_addr ||
           ((steps->atom == DW_OP_addrx || steps->atom == DW_OP_GNU_addr_index) &&
            dwarf_getlocation_attr(&place, steps, &indexed) == 0 &&
            dwarf_formaddr(&indexed, address) == 0);
}

static void list_scope(struct variables *variables, Dwarf_Die *scope, int depth)
{
    for (Dwarf_Die die = {0}; depth < DIE_DEPTH_LIMIT && die_next_child(scope, &die);) {
        int tag = dwarf_tag(&die);
        Dwarf_Addr address = 0;
        if (tag == DW_TAG_variable && variable_address(&die, &address))
            g_hash_table_insert(variables->entries, (void *)(address + variables->load_offset),
                                g_memdup2(&die, sizeof die));
        else if (tag == DW_TAG_namespace || tag == DW_TAG_subprogram || tag == DW_TAG_lexical_block)
            list_scope(variables, &die, depth + 1);
    }
}

struct variables *variables_read(const binary *file)
{
    struct variables *variables = g_new(struct variables, 1);
    *variables = (struct variables){file, 0, g_hash_table_new_full(NULL, NULL, NULL, g_free)};
    for (Dwarf_Die *unit = NULL;
         (unit = dwfl_module_nextcu(file->module, unit, &variables->load_offset));)
        list_scope(variables, unit, 0);
    return variables;
}

void variables_free(struct variables *variables)
{
    g_hash_table_unref(variables->entries);
    g_free(variables);
}

/* The enter_ functions append the part of `type` that holds *offset, and descend into it. */

static bool enter_element(GString *name, Dwarf_Die *type, uint64_t *offset)
{
    uint64_t stride = type_size(type);
    for (Dwarf_Die range = {0}; die_next_child(type, &range);) {
        uint64_t count =
            die_number(&range, DW_AT_count, die_number(&range, DW_AT_upper_bound, UINT64_MAX) + 1);
        stride = count ? stride / count : 0;
        if (!stride)
            return false;
        g_string_append_printf(name, "[%" PRIu64 "]", *offset / stride);
        *offset %= stride;
    }
    return bare_type_of(type, type);
}

/* The standard library's own members, such as std::mutex's _M_mutex, are not named. */
static bool enter_member(GString *name, Dwarf_Die *type, uint64_t *offset)
{
    Dwarf_Die inner, best;
    uint64_t best_bytes = 0, best_start = 0;
    for (Dwarf_Die member = {0}; die_next_child(type, &member);) {
        uint64_t start = die_number(&member, DW_AT_data_member_location, UINT64_MAX);
        uint64_t bytes = start <= *offset && bare_type_of(&member, &inner) ? type_size(&inner) : 0;
        /* A member may lie in an empty base class, or in the padding of another. */
        if (*offset - start < bytes && (start > best_start || bytes > best_bytes))
            best = member, best_bytes = bytes, best_start = start;
    }
    const char *own = best_bytes ? dwarf_diename(&best) : NULL;
    if (own && !g_str_has_prefix(own, "__") && !g_str_has_prefix(own, "_M_"))
        g_string_append_printf(name, ".%s", own);
    *offset -= best_start;
    return best_bytes && bare_type_of(&best, type);
}

char *variables_name(const struct variables *variables, uint64_t address)
{
    GElf_Off offset = 0;
    GElf_Sym symbol;
    const char *linked =
        dwfl_module_addrinfo(variables->file->module, address, &offset, &symbol, NULL, NULL, NULL);
    if (!linked || offset >= symbol.st_size)
        return NULL;
    Dwarf_Die *variable = g_hash_table_lookup(variables->entries, (void *)(address - offset)), type;
    g_autofree char *demangled = demangle_name(linked);
    const char *declared = variable ? dwarf_diename(variable) : NULL;
    GString *name = g_string_new(demangled ? demangled : declared ? declared : linked);
    bool has_parts = variable && bare_type_of(variable, &type);
    for (int depth = 0; has_parts && depth < DIE_DEPTH_LIMIT; depth++) {
        int tag = dwarf_tag(&type);
        has_parts = tag == DW_TAG_array_type
                        ? enter_element(name, &type, &offset)
                        : (tag == DW_TAG_structure_type || tag == DW_TAG_class_type) &&
                              enter_member(name, &type, &offset);
    }
    if (offset > 0)
        g_string_append_printf(name, "+%" PRIu64, offset);
    return g_string_free(name, false);
}
