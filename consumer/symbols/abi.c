/* Classifies types as section 3.2.3 of the x86-64 ABI does, and C++ classes as the Itanium ABI
 * does. */
#include "symbols/abi.h"

#include <dwarf.h>
#include <string.h>

#define NESTING_LIMIT 64
#define FIELD_LIMIT 100000

/* What the fields of a type have shown. */
struct survey {
    struct scope *scope;
    enum word_class words[2];
    uint32_t used; /* a bit for each of the first 16 bytes that a field has */
    uint64_t alignment;
    unsigned fields;
    bool is_unknown, is_misaligned, is_not_trivial, has_x87, has_wide_vector;
    bool knows_triviality; /* the compiler has said */
};

static void mark(struct survey *survey, uint64_t offset, uint64_t bytes, enum word_class class)
{
    for (uint64_t at = offset; at < offset + bytes && at < 16; at++) {
        enum word_class *word = &survey->words[at / 8];
        *word = *word == WORD_UNUSED ? class : MIN(*word, class);
        survey->used |= 1U << at;
    }
}

static void add_leaf(struct survey *survey, Dwarf_Die *type, uint64_t offset)
{
    uint64_t bytes = type_size(type), encoding = die_number(type, DW_AT_encoding, 0);
    bool is_vector = dwarf_hasattr(type, DW_AT_GNU_vector);
    uint64_t alignment = encoding == DW_ATE_complex_float               ? bytes / 2
                         : dwarf_tag(type) == DW_TAG_ptr_to_member_type ? 8
                                                                        : bytes;
    survey->alignment = MAX(survey->alignment, alignment);
    survey->is_unknown |= !alignment || (is_vector && bytes < 8) || encoding >= DW_ATE_lo_user;
    survey->is_misaligned |= alignment && offset % alignment;
    survey->has_wide_vector |= is_vector && bytes > 16;
    bool is_real = is_vector || encoding == DW_ATE_float || encoding == DW_ATE_complex_float ||
                   encoding == DW_ATE_decimal_float;
    if (type_is_x87(type)) {
        survey->has_x87 = true;
    } else if (is_real && alignment == 16) {
        mark(survey, offset, 8, WORD_VECTOR);
        mark(survey, offset + 8, 8, WORD_VECTOR_TOP);
    } else {
        mark(survey, offset, bytes, is_real ? WORD_VECTOR : WORD_GENERAL);
    }
}

/* The tag of the reference by which a method takes its own class; zero if it does not. */
static int takes_own_class(Dwarf_Die *class, Dwarf_Die *method, bool *has_more)
{
    int tag = 0, count = 0;
    Dwarf_Die type, target;
    for (Dwarf_Die die = {0}; die_next_child(method, &die);) {
        if (dwarf_tag(&die) == DW_TAG_template_type_parameter ||
            dwarf_tag(&die) == DW_TAG_GNU_template_parameter_pack)
            return 0;
        if (dwarf_tag(&die) != DW_TAG_formal_parameter || dwarf_hasattr(&die, DW_AT_artificial))
            continue;
        if (count++ == 0 && bare_type_of(&die, &type) && type_is_reference(&type) &&
            bare_type_of(&type, &target) &&
            g_strcmp0(dwarf_diename(&target), dwarf_diename(class)) == 0)
            tag = dwarf_tag(&type);
    }
    *has_more = count > 1;
    return tag;
}

/* The declarations of one special method. Constraints can give a class several. */
struct special {
    unsigned trivial, deleted, provided;
};

static void count_special(struct special *special, Dwarf_Die *method)
{
    if (dwarf_hasattr(method, DW_AT_deleted))
        special->deleted++;
    else if (dwarf_hasattr(method, DW_AT_artificial) ||
             die_number(method, DW_AT_defaulted, DW_DEFAULTED_no) == DW_DEFAULTED_in_class)
        special->trivial++;
    else
        special->provided++;
}

/* gcc does not say whether a class is trivial to pass, so that is worked out from its methods. */
static void check_methods(struct survey *survey, Dwarf_Die *class)
{
    enum { DESTRUCTOR, COPY, MOVE, SPECIALS };
    struct special specials[SPECIALS] = {0};
    const char *own = dwarf_diename(class) ? dwarf_diename(class) : "";
    bool has_move_assignment = false, has_more = false;
    for (Dwarf_Die die = {0}; die_next_child(class, &die);) {
        survey->is_not_trivial |= dwarf_hasattr(&die, DW_AT_virtuality);
        const char *name = dwarf_tag(&die) == DW_TAG_subprogram ? dwarf_diename(&die) : NULL;
        bool constructs = name && strlen(name) == strcspn(own, "<") && g_str_has_prefix(own, name);
        int tag = constructs || g_strcmp0(name, "operator=") == 0
                      ? takes_own_class(class, &die, &has_more)
                      : 0;
        if (name && *name == '~')
            count_special(&specials[DESTRUCTOR], &die);
        else if (tag && constructs && has_more)
            survey->is_unknown = true; /* the others may have defaults */
        else if (tag && constructs)
            count_special(&specials[tag == DW_TAG_reference_type ? COPY : MOVE], &die);
        else
            has_move_assignment |= tag == DW_TAG_rvalue_reference_type;
    }
    for (size_t i = 0; i < SPECIALS; i++) {
        bool is_mixed = specials[i].provided && specials[i].trivial + specials[i].deleted;
        survey->is_unknown |= is_mixed;
        survey->is_not_trivial |= specials[i].provided && !is_mixed;
    }
    bool can_copy = specials[COPY].trivial + specials[MOVE].trivial;
    bool declares = can_copy || specials[COPY].deleted + specials[MOVE].deleted;
    survey->is_unknown |= declares ? !can_copy : has_move_assignment;
}

static void add_type(struct survey *survey, Dwarf_Die *type, uint64_t offset, int nesting);

static void add_members(struct survey *survey, Dwarf_Die *type, uint64_t offset, int nesting)
{
    if (!survey->knows_triviality)
        check_methods(survey, type);
    for (Dwarf_Die die = {0}; die_next_child(type, &die);) {
        struct member member;
        if (!die_is_data(&die))
            continue;
        survey->alignment = MAX(survey->alignment, die_number(&die, DW_AT_alignment, 0));
        if (!member_read(&die, &member))
            survey->is_unknown = true;
        else if (member.bits)
            mark(survey, offset + member.offset, (member.shift + member.bits + 7) / 8,
                 WORD_GENERAL);
        else
            add_type(survey, &member.type, offset + member.offset, nesting + 1);
    }
}

static void add_type(struct survey *survey, Dwarf_Die *type, uint64_t offset, int nesting)
{
    Dwarf_Die item;
    survey->alignment = MAX(survey->alignment, die_number(type, DW_AT_alignment, 0));
    bool is_array = dwarf_tag(type) == DW_TAG_array_type && !dwarf_hasattr(type, DW_AT_GNU_vector);
    if (nesting > NESTING_LIMIT || ++survey->fields > FIELD_LIMIT ||
        !scope_complete(survey->scope, type) ||
        (is_array && !(bare_type_of(type, &item) && type_size(&item)))) {
        survey->is_unknown = true;
    } else if (type_is_aggregate(type)) {
        add_members(survey, type, offset, nesting);
    } else if (!is_array) {
        add_leaf(survey, type, offset);
    } else {
        for (uint64_t at = 0; at < type_size(type) && (at == 0 || offset + at < 16);
             at += type_size(&item))
            add_type(survey, &item, offset + at, nesting + 1);
    }
}

/* gcc counts an unnamed bit-field as an integer, and clang ignores it. */
static bool may_hide_bits(const struct survey *survey, uint64_t bytes)
{
    for (uint64_t at = 0; at < bytes && (survey->used || bytes > 1); at++) {
        if (!(survey->used >> at & 1) && survey->words[at / 8] != WORD_GENERAL)
            return true;
    }
    return false;
}

struct passing abi_classify(struct scope *scope, Dwarf_Die *type, bool is_clang)
{
    const struct passing reference = {PASS_BY_REFERENCE, {WORD_GENERAL}, 8, 8, false};
    if (type_text_form(type) == TEXT_STRING)
        return reference;
    scope_complete(scope, type);
    uint64_t convention = die_number(type, DW_AT_calling_convention, 0);
    struct survey survey = {scope, .alignment = 8, .knows_triviality = convention != 0};
    if (convention != DW_CC_pass_by_reference)
        add_type(&survey, type, 0, 0);
    if (convention == DW_CC_pass_by_reference || survey.is_not_trivial)
        return reference;
    uint64_t bytes = type_size(type);
    struct passing passing = {PASS_IN_REGISTERS,
                              {survey.words[0], survey.words[1]},
                              bytes,
                              survey.alignment,
                              type_is_aggregate(type) && survey.alignment > 8 &&
                                  !dwarf_hasattr(type, DW_AT_alignment)};
    if (passing.may_be_packed && (survey.is_misaligned || bytes % passing.alignment))
        passing.alignment = 8;
    if (survey.is_unknown || survey.has_wide_vector ||
        (survey.words[1] == WORD_VECTOR_TOP && survey.words[0] != WORD_VECTOR) ||
        (survey.has_x87 && survey.used && bytes <= 16))
        passing.way = PASS_UNKNOWN;
    else if (survey.has_x87 && !survey.is_misaligned && (bytes == 16 || !type_is_aggregate(type)))
        passing.way = PASS_AS_X87;
    else if (bytes > 16 || survey.is_misaligned)
        passing.way = PASS_IN_MEMORY;
    else if (!is_clang && may_hide_bits(&survey, bytes))
        passing.way = PASS_IN_DOUBTFUL_REGISTERS;
    return passing;
}
