/* Questions about DWARF types. */
#include "symbols/types.h"

#include <dwarf.h>
#include <string.h>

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
    Dwarf_Attribute signature;
    if (!type_of(die, type) || dwarf_peel_type(type, type) != 0)
        return false;
    dwarf_formref_die(dwarf_attr(type, DW_AT_signature, &signature), type);
    return true;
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
    Dwarf_Die target;
    if (dwarf_tag(type) == DW_TAG_ptr_to_member_type)
        return bare_type_of(type, &target) && dwarf_tag(&target) == DW_TAG_subroutine_type ? 16 : 8;
    if (dwarf_tag(type) == DW_TAG_unspecified_type)
        return 8; /* nullptr_t */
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

bool type_is_aggregate(Dwarf_Die *type)
{
    int tag = dwarf_tag(type);
    return tag == DW_TAG_structure_type || tag == DW_TAG_class_type || tag == DW_TAG_union_type;
}

bool type_is_reference(Dwarf_Die *type)
{
    return dwarf_tag(type) == DW_TAG_reference_type ||
           dwarf_tag(type) == DW_TAG_rvalue_reference_type;
}

bool type_is_pointer(Dwarf_Die *type)
{
    return dwarf_tag(type) == DW_TAG_pointer_type || type_is_reference(type);
}

/* clang names every complex type "complex". */
bool type_is_x87(Dwarf_Die *type)
{
    const char *name = dwarf_tag(type) == DW_TAG_base_type ? dwarf_diename(type) : NULL;
    return name && type_size(type) >= 16 &&
           (strstr(name, "long double") || strstr(name, "_Float64x") ||
            (strcmp(name, "complex") == 0 && type_size(type) == 32));
}

bool die_is_const(Dwarf_Die *die)
{
    Dwarf_Die type = *die;
    for (int nesting = 0; nesting < 16 && type_of(&type, &type); nesting++) {
        int tag = dwarf_tag(&type);
        if (tag != DW_TAG_typedef && tag != DW_TAG_volatile_type && tag != DW_TAG_array_type)
            return tag == DW_TAG_const_type;
    }
    return false;
}

/* libdw keeps no links upwards, but a child's entry lies between its parent's and the next. */
char *die_full_name(Dwarf_Die *die)
{
    GString *name = g_string_new(NULL);
    Dwarf_Die scope, inner;
    for (bool goes_on = dwarf_diecu(die, &scope, NULL, NULL); goes_on; scope = inner) {
        inner = (Dwarf_Die){0};
        for (Dwarf_Die child = {0}; die_next_child(&scope, &child) && child.addr <= die->addr;)
            inner = child;
        if (inner.addr && dwarf_diename(&inner))
            g_string_append_printf(name, "%s%s", name->len ? "::" : "", dwarf_diename(&inner));
        goes_on = inner.addr && inner.addr != die->addr;
    }
    return g_string_free(name, false);
}

static bool is_named(Dwarf_Die *type, const char *start, const char *full_start)
{
    if (!type_is_aggregate(type) || !dwarf_diename(type) ||
        !g_str_has_prefix(dwarf_diename(type), start))
        return false;
    g_autofree char *name = die_full_name(type);
    return g_str_has_prefix(name, full_start);
}

/* These go by name, since a compiler may only declare them. libc++'s string is not among them. */
enum text_form type_text_form(Dwarf_Die *type)
{
    if (is_named(type, "basic_string<char, std::char_traits<char>, std::allocator<char>",
                 "std::__cxx11::"))
        return TEXT_STRING;
    return is_named(type, "basic_string_view<char,", "std::basic_string_view<") ? TEXT_LENGTH_FIRST
           : is_named(type, "basic_string_view<char,", "std::__1::")            ? TEXT_ADDRESS_FIRST
                                                                                : TEXT_NONE;
}

bool type_is_std(Dwarf_Die *type, const char *template, Dwarf_Die *argument)
{
    g_autofree char *start = g_strconcat(template, "<", NULL);
    bool is_instance = is_named(type, start, "std::");
    for (Dwarf_Die die = {0}; is_instance && die_next_child(type, &die);) {
        if (dwarf_tag(&die) == DW_TAG_template_type_parameter) {
            *argument = die;
            return true;
        }
    }
    return false;
}

bool die_is_data(Dwarf_Die *die)
{
    return dwarf_tag(die) == DW_TAG_inheritance ||
           (dwarf_tag(die) == DW_TAG_member && !dwarf_hasattr(die, DW_AT_declaration));
}

/* DWARF 2 gives an offset as an expression. */
static bool member_offset(Dwarf_Die *die, uint64_t *offset)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *steps = NULL;
    size_t count = 0;
    *offset = 0;
    if (!dwarf_attr(die, DW_AT_data_member_location, &attribute) ||
        dwarf_formudata(&attribute, offset) == 0)
        return true;
    if (dwarf_getlocation(&attribute, &steps, &count) != 0 || count != 1)
        return false;
    *offset = steps->number;
    return steps->atom == DW_OP_plus_uconst;
}

/* The older DW_AT_bit_offset counts from the top of the field's unit, and may be negative. */
bool member_read(Dwarf_Die *die, struct member *member)
{
    if (!bare_type_of(die, &member->type) || !member_offset(die, &member->offset))
        return false;
    member->bits = (unsigned)die_number(die, DW_AT_bit_size, 0);
    uint64_t bit = 8 * member->offset + die_number(die, DW_AT_data_bit_offset, 0);
    if (dwarf_hasattr(die, DW_AT_bit_offset))
        bit += 8 * die_number(die, DW_AT_byte_size, type_size(&member->type)) -
               die_number(die, DW_AT_bit_offset, 0) - member->bits;
    member->offset = bit / 8;
    member->shift = bit % 8;
    return true;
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
