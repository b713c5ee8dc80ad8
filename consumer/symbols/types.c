/* Questions about DWARF types. */
#include "symbols/types.h"

#include <dwarf.h>

bool die_next_child(Dwarf_Die *parent, Dwarf_Die *child)
{
    return (child->addr ? dwarf_siblingof(child, child) : dwarf_child(parent, child)) == 0;
}

static bool type_of(Dwarf_Die *die, Dwarf_Die *type)
{
    Dwarf_Attribute attribute;
    return dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), type) != NULL;
}

bool bare_type_of(Dwarf_Die *die, Dwarf_Die *type)
{
    return type_of(die, type) && dwarf_peel_type(type, type) == 0;
}

static void append_name(GString *out, Dwarf_Die *die, int nesting)
{
    Dwarf_Die type;
    if (!type_of(die, &type) || nesting > 16) {
        g_string_append(out, "void");
        return;
    }
    int tag = dwarf_tag(&type);
    const char *name = dwarf_diename(&type);
    const char *keyword = tag == DW_TAG_structure_type     ? "struct "
                          : tag == DW_TAG_union_type       ? "union "
                          : tag == DW_TAG_enumeration_type ? "enum "
                                                           : "";
    const char *sign = tag == DW_TAG_pointer_type            ? "*"
                       : tag == DW_TAG_reference_type        ? "&"
                       : tag == DW_TAG_rvalue_reference_type ? "&&"
                       : tag == DW_TAG_array_type            ? "[]"
                                                             : NULL;
    Dwarf_Die inner;
    if (name || *keyword || tag == DW_TAG_subroutine_type) {
        g_string_append_printf(out, "%s%s", keyword, name ? name : *keyword ? "{...}" : "function");
        return;
    }
    if (tag == DW_TAG_const_type &&
        !(type_of(&type, &inner) && dwarf_tag(&inner) == DW_TAG_pointer_type))
        g_string_append(out, "const ");
    append_name(out, &type, nesting + 1);
    if (sign)
        g_string_append_printf(out, "%s%s", out->str[out->len - 1] == '*' ? "" : " ", sign);
}

char *type_name_of(Dwarf_Die *die)
{
    GString *name = g_string_new(NULL);
    append_name(name, die, 0);
    return g_string_free(name, false);
}

uint64_t die_number(Dwarf_Die *die, unsigned attribute, uint64_t fallback)
{
    Dwarf_Attribute found;
    Dwarf_Word number = 0;
    return dwarf_formudata(dwarf_attr_integrate(die, attribute, &found), &number) == 0 ? number
                                                                                       : fallback;
}

uint64_t type_size(Dwarf_Die *type)
{
    Dwarf_Word bytes = 0;
    return dwarf_aggregate_size(type, &bytes) == 0 ? bytes : 0;
}

bool type_is_char(Dwarf_Die *type)
{
    return dwarf_tag(type) == DW_TAG_base_type && g_strcmp0(dwarf_diename(type), "char") == 0;
}

bool type_is_signed(Dwarf_Die *type)
{
    Dwarf_Die base;
    if (dwarf_tag(type) == DW_TAG_enumeration_type && bare_type_of(type, &base))
        type = &base;
    uint64_t encoding = die_number(type, DW_AT_encoding, DW_ATE_signed);
    return encoding == DW_ATE_signed || encoding == DW_ATE_signed_char;
}

uint64_t extend_bits(uint64_t word, unsigned bits, bool is_signed)
{
    if (bits == 0 || bits >= 64)
        return word;
    word <<= 64 - bits;
    return is_signed ? (uint64_t)((int64_t)word >> (64 - bits)) : word >> (64 - bits);
}

GHashTable *type_enumerators(Dwarf_Die *type)
{
    GHashTable *names = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    for (Dwarf_Die child = {0}; die_next_child(type, &child);) {
        void *value = (void *)extend_bits(die_number(&child, DW_AT_const_value, 0),
                                          8 * (unsigned)dwarf_bytesize(type), type_is_signed(type));
        if (dwarf_tag(&child) == DW_TAG_enumerator && !g_hash_table_contains(names, value))
            g_hash_table_insert(names, value, g_strdup(dwarf_diename(&child)));
    }
    return names;
}
