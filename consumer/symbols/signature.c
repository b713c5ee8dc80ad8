/* Places parameters by the ABI. If one's place is in doubt, it and all later ones get none. */
#include "symbols/signature.h"

#include <dwarf.h>
#include <ringbuf/plan.h>
#include <stdlib.h>
#include <string.h>

#include "symbols/types.h"

#define NESTING_LIMIT 32

/* How the ABI passes a type. */
struct passing {
    enum { UNKNOWN, REGISTERS, MEMORY, REFERENCE } way;
    unsigned general, vectors; /* the registers that it takes */
    uint64_t bytes, alignment;
};

/* What the fields in each of a small structure's two words are. */
struct fields {
    bool integer[2], real[2];
    bool special;   /* something that is classified by finer rules */
    bool not_plain; /* a C++ class that may or may not be trivial to copy */
    uint64_t alignment;
};

static bool is_aggregate(Dwarf_Die *type)
{
    int tag = dwarf_tag(type);
    return tag == DW_TAG_structure_type || tag == DW_TAG_class_type || tag == DW_TAG_union_type;
}

static bool is_scalar(Dwarf_Die *type)
{
    int tag = dwarf_tag(type);
    return tag == DW_TAG_pointer_type || tag == DW_TAG_reference_type ||
           tag == DW_TAG_rvalue_reference_type ||
           ((tag == DW_TAG_base_type || tag == DW_TAG_enumeration_type) &&
            dwarf_bytesize(type) <= 8 &&
            die_number(type, DW_AT_encoding, 0) != DW_ATE_complex_float &&
            die_number(type, DW_AT_encoding, 0) != DW_ATE_decimal_float);
}

static bool is_real(Dwarf_Die *type)
{
    return die_number(type, DW_AT_encoding, 0) == DW_ATE_float;
}

static void scan_field(Dwarf_Die *holder, uint64_t offset, struct fields *fields, int nesting);

static void scan_members(Dwarf_Die *type, uint64_t offset, struct fields *fields, int nesting)
{
    fields->not_plain |= dwarf_hasattr(type, DW_AT_declaration);
    for (Dwarf_Die member = {0}; die_next_child(type, &member);) {
        int tag = dwarf_tag(&member);
        fields->not_plain |= tag == DW_TAG_subprogram || tag == DW_TAG_inheritance;
        fields->special |= dwarf_hasattr(&member, DW_AT_bit_size);
        if (tag == DW_TAG_member && !dwarf_hasattr(&member, DW_AT_external))
            scan_field(&member, offset + die_number(&member, DW_AT_data_member_location, 0), fields,
                       nesting + 1);
    }
}

static void scan_field(Dwarf_Die *holder, uint64_t offset, struct fields *fields, int nesting)
{
    Dwarf_Die type, item;
    if (nesting > NESTING_LIMIT || !bare_type_of(holder, &type)) {
        fields->not_plain = true;
        return;
    }
    uint64_t bytes = type_size(&type);
    fields->alignment = MAX(fields->alignment, MAX(die_number(holder, DW_AT_alignment, 0),
                                                   die_number(&type, DW_AT_alignment, 0)));
    if (is_aggregate(&type)) {
        scan_members(&type, offset, fields, nesting);
    } else if (dwarf_tag(&type) == DW_TAG_array_type && !dwarf_hasattr(&type, DW_AT_GNU_vector) &&
               bare_type_of(&type, &item) && type_size(&item)) {
        for (uint64_t at = 0; at < bytes && (at == 0 || offset + at < 16); at += type_size(&item))
            scan_field(&type, offset + at, fields, nesting + 1);
    } else if (!is_scalar(&type) || !bytes) {
        fields->special = true;
        fields->alignment = MAX(fields->alignment, 16);
    } else if (offset < 16) {
        fields->special |= offset % bytes != 0;
        (is_real(&type) ? fields->real : fields->integer)[offset / 8] = true;
    }
}

static bool has_own_destructor(Dwarf_Die *type)
{
    for (Dwarf_Die member = {0}; die_next_child(type, &member);) {
        if (dwarf_tag(&member) == DW_TAG_subprogram && dwarf_diename(&member) &&
            *dwarf_diename(&member) == '~')
            return !dwarf_hasattr(&member, DW_AT_artificial) &&
                   !dwarf_hasattr(&member, DW_AT_defaulted) &&
                   !dwarf_hasattr(&member, DW_AT_deleted);
    }
    return false;
}

/* `holder` is a parameter, or the function for its result. */
static struct passing classify(Dwarf_Die *holder, Dwarf_Die *type)
{
    uint64_t bytes = type_size(type);
    if (is_scalar(type))
        return (struct passing){REGISTERS, !is_real(type), is_real(type), 8, 8};
    if (g_strcmp0(dwarf_diename(type), "long double") == 0)
        return (struct passing){MEMORY, 0, 0, 16, 16};
    if (dwarf_tag(type) == DW_TAG_base_type && bytes == 16 &&
        g_str_has_prefix(dwarf_diename(type), "__int128"))
        return (struct passing){REGISTERS, 2, 0, 16, 16};
    if (is_aggregate(type) && has_own_destructor(type))
        return (struct passing){REFERENCE, 1, 0, 8, 8};

    struct fields fields = {0};
    scan_field(holder, 0, &fields, 0);
    if (!is_aggregate(type) || fields.not_plain || fields.alignment > 8 ||
        (bytes <= 16 && fields.special))
        return (struct passing){UNKNOWN, 0, 0, 0, 0};
    struct passing passing = {bytes > 16 ? MEMORY : REGISTERS, 0, 0, bytes, 8};
    for (size_t word = 0; bytes <= 16 && word < (bytes + 7) / 8; word++) {
        passing.general += fields.integer[word];
        passing.vectors += !fields.integer[word] && fields.real[word];
        passing.way = fields.integer[word] || fields.real[word] ? passing.way : UNKNOWN;
    }
    return passing;
}

static enum reading_as reading_of(Dwarf_Die *type)
{
    Dwarf_Die target;
    if (dwarf_tag(type) == DW_TAG_pointer_type && bare_type_of(type, &target) &&
        type_is_char(&target))
        return AS_STRING;
    if (dwarf_tag(type) != DW_TAG_base_type && dwarf_tag(type) != DW_TAG_enumeration_type)
        return AS_POINTER;
    if (die_number(type, DW_AT_encoding, 0) == DW_ATE_boolean)
        return AS_BOOL;
    return is_real(type) ? AS_REAL : type_is_signed(type) ? AS_SIGNED : AS_UNSIGNED;
}

static void parameter_clear(void *data)
{
    struct parameter *parameter = data;
    g_free(parameter->name);
    g_free(parameter->type);
    g_clear_pointer(&parameter->enumerators, g_hash_table_unref);
}

GArray *signature_new(void)
{
    GArray *parameters = g_array_new(false, false, sizeof(struct parameter));
    g_array_set_clear_func(parameters, parameter_clear);
    return parameters;
}

static struct parameter describe(Dwarf_Die *holder, Dwarf_Die *type, const char *name, int place)
{
    bool readable = is_scalar(type) && (!is_real(type) || type_size(type) >= sizeof(float));
    return (struct parameter){
        .name = g_strdup(name ? name : "_"),
        .type = type_name_of(holder),
        .place = readable && place < PLACES ? place : -1,
        .as = reading_of(type),
        .bytes = (unsigned)type_size(type),
        .enumerators = dwarf_tag(type) == DW_TAG_enumeration_type ? type_enumerators(type) : NULL,
    };
}

/* clang's optimizer cannot be told to leave parameters alone, and does not rename what it changes.
 */
enum optimizer {
    KEEPS_ALL,
    DROPS_UNUSED,  /* callers may pass anything for a parameter that has no location */
    MAY_REARRANGE, /* it may have removed parameters, and the result */
};

/* clang marks a function that it has rearranged from version 15 on. */
static enum optimizer optimizer_of(Dwarf_Die *function)
{
    Dwarf_Die unit;
    Dwarf_Attribute attribute;
    const char *producer = dwarf_formstring(
        dwarf_attr(dwarf_diecu(function, &unit, NULL, NULL), DW_AT_producer, &attribute));
    const char *version = producer ? strstr(producer, "clang version ") : NULL;
    if (!version || (!dwarf_hasattr(function, DW_AT_call_all_calls) &&
                     !dwarf_hasattr(function, DW_AT_GNU_all_call_sites)))
        return KEEPS_ALL;
    bool may_be_unmarked = strtol(version + strlen("clang version "), NULL, 10) < 15 &&
                           !dwarf_hasattr_integrate(function, DW_AT_external);
    return may_be_unmarked || die_number(function, DW_AT_calling_convention, 0) == DW_CC_nocall
               ? MAY_REARRANGE
               : DROPS_UNUSED;
}

struct placement {
    GArray *parameters;
    Dwarf_Addr entry;
    unsigned general, vectors;
    uint64_t stack;
    bool unsure, contradicted;
    enum optimizer optimizer;
};

static int next_place(struct placement *at, struct passing passing)
{
    at->unsure |= passing.way == UNKNOWN;
    if (at->unsure)
        return -1;
    if (passing.way != MEMORY && at->general + passing.general <= PLACE_VECTORS &&
        at->vectors + passing.vectors <= PLACE_RESULT - PLACE_VECTORS) {
        unsigned place = passing.general ? at->general : PLACE_VECTORS + at->vectors;
        at->general += passing.general;
        at->vectors += passing.vectors;
        return (int)place;
    }
    uint64_t offset = (at->stack + passing.alignment - 1) / passing.alignment * passing.alignment;
    at->stack = offset + passing.bytes;
    return (int)MIN(PLACE_STACK + offset / 8, PLACES);
}

/* DWARF's numbers for the registers that are places. */
static const int register_numbers[PLACE_RESULT] = {5,  4,  1,  2,  8,  9,  17,
                                                   18, 19, 20, 21, 22, 23, 24};

/* Optimized code records where its parameters are. Returns the register's number, or -1. */
static int register_at(Dwarf_Die *parameter, Dwarf_Addr entry)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *location = NULL;
    size_t length = 0;
    return dwarf_attr(parameter, DW_AT_location, &attribute) &&
                   dwarf_getlocation_addr(&attribute, entry, &location, &length, 1) == 1 &&
                   length == 1 && location->atom >= DW_OP_reg0 && location->atom <= DW_OP_reg31 &&
                   location->atom != DW_OP_reg3
               ? location->atom - DW_OP_reg0
               : -1;
}

/* That reveals a convention other than the ABI's. */
static bool contradicts(Dwarf_Die *parameter, Dwarf_Addr entry, int place)
{
    int number = place >= 0 ? register_at(parameter, entry) : -1;
    return number >= 0 && (place >= PLACE_RESULT || number != register_numbers[place]);
}

static int recorded_place(Dwarf_Die *parameter, Dwarf_Addr entry)
{
    int number = register_at(parameter, entry), place = PLACE_RESULT - 1;
    while (place >= 0 && register_numbers[place] != number)
        place--;
    return place;
}

static void add_parameters(struct placement *at, Dwarf_Die *scope)
{
    Dwarf_Die type;
    for (Dwarf_Die die = {0}; die_next_child(scope, &die);) {
        if (dwarf_tag(&die) == DW_TAG_GNU_formal_parameter_pack)
            add_parameters(at, &die);
        if (dwarf_tag(&die) != DW_TAG_formal_parameter)
            continue;
        if (!bare_type_of(&die, &type)) {
            at->unsure = true;
            continue;
        }
        int place = next_place(at, classify(&die, &type));
        if (at->optimizer == MAY_REARRANGE)
            place = recorded_place(&die, at->entry);
        else if (at->optimizer == DROPS_UNUSED && !dwarf_hasattr(&die, DW_AT_location))
            place = -1;
        struct parameter parameter = describe(&die, &type, dwarf_diename(&die), place);
        at->contradicted |= contradicts(&die, at->entry, parameter.place);
        g_array_append_val(at->parameters, parameter);
    }
}

/* Without a prototype, a float arrives as a double. */
static bool promotes_floats(Dwarf_Die *function)
{
    Dwarf_Die unit;
    int language = dwarf_srclang(dwarf_diecu(function, &unit, NULL, NULL));
    bool is_c = language == DW_LANG_C || language == DW_LANG_C89 || language == DW_LANG_C99 ||
                language == DW_LANG_C11;
    return is_c && !dwarf_hasattr_integrate(function, DW_AT_prototyped);
}

GArray *signature_read(Dwarf_Die *function, Dwarf_Addr entry, bool keeps_abi)
{
    struct placement at = {signature_new(), entry, .unsure = !keeps_abi,
                           .optimizer = keeps_abi ? optimizer_of(function) : KEEPS_ALL};
    Dwarf_Die result;
    bool has_result = bare_type_of(function, &result);
    struct passing returning =
        has_result ? classify(function, &result) : (struct passing){.way = REGISTERS};
    /* A result that fits no register is written through a hidden first argument. */
    at.general = has_result && is_aggregate(&result) && returning.way != REGISTERS;
    at.unsure |= returning.way == UNKNOWN;
    add_parameters(&at, function);

    for (unsigned i = 0; i < at.parameters->len; i++) {
        struct parameter *parameter = &g_array_index(at.parameters, struct parameter, i);
        if (at.contradicted || (parameter->as == AS_REAL && parameter->bytes == sizeof(float) &&
                                promotes_floats(function)))
            parameter->place = -1;
    }
    if (has_result) {
        struct parameter parameter = describe(function, &result, "return",
                                              !keeps_abi || at.optimizer == MAY_REARRANGE ? -1
                                              : is_real(&result) ? PLACE_VECTORS
                                                                 : PLACE_RESULT);
        parameter.is_result = true;
        g_array_append_val(at.parameters, parameter);
    }
    return at.parameters;
}

uint64_t signature_plan(const GArray *signature, bool result)
{
    uint64_t plan = 0;
    for (unsigned i = 0; i < signature->len; i++) {
        const struct parameter *parameter = &g_array_index(signature, struct parameter, i);
        if (parameter->is_result == result && parameter->place >= 0)
            plan |= PLAN_WORD(parameter->place) |
                    (parameter->as == AS_STRING ? PLAN_STRING(parameter->place) : 0);
    }
    return plan;
}
