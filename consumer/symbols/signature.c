/* Decides, by its type, how each value is sent and read. */
#include "symbols/signature.h"

#include <dwarf.h>

#define SMALL_BYTES 64 /* of a structure among the arguments */
#define PART_LIMIT 64  /* in one value */

static void parameter_clear(void *data)
{
    struct parameter *parameter = data;
    g_free(parameter->name);
    g_free(parameter->type);
    g_free(parameter->problem);
    g_clear_pointer(&parameter->enumerators, g_hash_table_unref);
    g_clear_pointer(&parameter->parts, g_array_unref);
}

GArray *signature_new(void)
{
    GArray *parameters = g_array_new(false, false, sizeof(struct parameter));
    g_array_set_clear_func(parameters, parameter_clear);
    return parameters;
}

/* The state of describing one value. */
struct walk {
    unsigned parts, depth;
    bool is_in_union; /* where a pointer may be no pointer */
};

static const struct parameter not_live = {.slot = -1};

static struct parameter describe_bytes(const struct object *object, enum reading_as as,
                                       uint64_t offset, uint64_t bytes)
{
    struct parameter parameter = {.as = as,
                                  .bits = object->bits ? object->bits : 8 * (unsigned)bytes};
    struct route route =
        object_word(object, offset, object->bits ? (object->shift + object->bits + 7) / 8 : bytes,
                    &parameter.shift);
    parameter.shift += object->shift;
    parameter.at_exit = route.at_exit;
    parameter.slot = fetches_send(object->fetches, &route, FETCH_SEND_WORD, NULL);
    return parameter;
}

static struct parameter pair_of(enum reading_as as, struct parameter first, struct parameter second)
{
    struct parameter pair = {.slot = -1, .as = as, .parts = signature_new()};
    g_array_append_val(pair.parts, first);
    g_array_append_val(pair.parts, second);
    return pair;
}

static struct parameter describe_real(const struct object *object, uint64_t offset, uint64_t bytes)
{
    if (type_is_x87((Dwarf_Die *)&object->type))
        return pair_of(AS_EXTENDED, describe_bytes(object, AS_UNSIGNED, offset, 8),
                       describe_bytes(object, AS_UNSIGNED, offset + 8, 2));
    return bytes == sizeof(float) || bytes == sizeof(double)
               ? describe_bytes(object, AS_REAL, offset, bytes)
               : not_live;
}

static struct parameter describe_number(struct object *object)
{
    Dwarf_Die *type = &object->type;
    uint64_t bytes = type_size(type), encoding = die_number(type, DW_AT_encoding, 0);
    if (encoding == DW_ATE_float)
        return describe_real(object, 0, bytes);
    if (encoding == DW_ATE_complex_float)
        return pair_of(AS_STRUCTURE, describe_real(object, 0, bytes / 2),
                       describe_real(object, bytes / 2, bytes / 2));
    if (encoding == DW_ATE_decimal_float || encoding >= DW_ATE_lo_user || bytes == 0)
        return not_live;
    if (bytes == 16 && !object->bits)
        return pair_of(type_is_signed(type) ? AS_WIDE_SIGNED : AS_WIDE_UNSIGNED,
                       describe_bytes(object, AS_UNSIGNED, 0, 8),
                       describe_bytes(object, AS_UNSIGNED, 8, 8));
    enum reading_as as = encoding == DW_ATE_boolean ? AS_BOOL
                         : type_is_signed(type)     ? AS_SIGNED
                                                    : AS_UNSIGNED;
    struct parameter parameter = describe_bytes(object, as, 0, bytes);
    if (dwarf_tag(type) == DW_TAG_enumeration_type)
        parameter.enumerators = type_enumerators(type);
    return parameter;
}

static struct parameter describe_text(const struct object *object, struct route address,
                                      enum fetch_step step, const struct route *length)
{
    return (struct parameter){.slot = fetches_send(object->fetches, &address, step, length),
                              .as = AS_STRING,
                              .at_exit = address.at_exit};
}

static struct parameter describe_counted_text(const struct object *object, enum text_form form)
{
    unsigned shifts[2];
    uint64_t at = form == TEXT_LENGTH_FIRST ? 8 : 0;
    struct route address = object_word(object, at, 8, &shifts[0]);
    struct route length = object_word(object, 8 - at, 8, &shifts[1]);
    return shifts[0] || shifts[1] ? not_live
                                  : describe_text(object, address, FETCH_SEND_BYTES, &length);
}

/* A pointer to characters shows as their text, and so does a reference to a string. */
static struct parameter describe_pointer(struct object *object, const struct walk *walk)
{
    Dwarf_Die target;
    bool leads = !walk->is_in_union && bare_type_of(&object->type, &target);
    enum text_form form =
        leads && type_is_reference(&object->type) ? type_text_form(&target) : TEXT_NONE;
    if (form != TEXT_NONE && object->fetches->takes_lists && object_follow(object))
        return describe_counted_text(object, form);
    if (leads && !type_is_reference(&object->type) && type_is_char(&target) &&
        object_follow(object))
        return describe_text(object, object->route, FETCH_SEND_STRING, NULL);
    return describe_bytes(object, AS_POINTER, 0, 8);
}

static struct parameter describe(struct object *object, struct walk *walk);

/* An array of one character may stand for a flexible one. */
static struct parameter describe_array(struct object *object, struct walk *walk)
{
    uint64_t length = object_length(object);
    struct route address = object_address(object);
    bool is_text = object_is_chars(object) && !walk->is_in_union;
    if (is_text && address.count > 0) {
        bool is_flexible = length <= 1 && !object->placed && walk->depth == 1;
        struct route limit =
            route_from(FETCH_NUMBER, is_flexible ? INT32_MAX : (int64_t)length, address.at_exit);
        return describe_text(object, address, FETCH_SEND_CHARS, &limit);
    }
    if (length > PART_LIMIT || length == 0)
        return not_live;
    struct parameter array = {
        .slot = -1, is_text ? AS_CHARACTERS : AS_ARRAY, .parts = signature_new()};
    for (uint64_t i = 0; i < length; i++) {
        struct object item = *object;
        struct parameter part = object_index(&item, (int64_t)i) ? describe(&item, walk) : not_live;
        g_array_append_val(array.parts, part);
    }
    return array;
}

/* A base's members count as the class's own, and the table of virtual methods is left out. */
static void add_members(const struct object *object, struct walk *walk, GArray *parts)
{
    Dwarf_Die type = object->type;
    bool was_in_union = walk->is_in_union;
    walk->is_in_union |= dwarf_tag(&type) == DW_TAG_union_type;
    for (Dwarf_Die die = {0}; die_next_child(&type, &die);) {
        if (!die_is_data(&die) || dwarf_hasattr(&die, DW_AT_artificial))
            continue;
        struct object member = *object;
        struct parameter part = object_enter(&member, &die) ? describe(&member, walk) : not_live;
        if (dwarf_tag(&die) == DW_TAG_inheritance && part.as == AS_STRUCTURE) {
            g_array_append_vals(parts, part.parts->data, part.parts->len);
            g_array_set_clear_func(part.parts, NULL);
            g_array_unref(part.parts);
        } else {
            g_array_append_val(parts, part);
        }
    }
    walk->is_in_union = was_in_union;
}

static struct parameter describe_class(struct object *object, struct walk *walk)
{
    Dwarf_Die argument, inner;
    enum text_form form = type_text_form(&object->type);
    if (form != TEXT_NONE)
        return walk->is_in_union ? not_live : describe_counted_text(object, form);
    if (!scope_complete(object->scope, &object->type))
        return not_live;
    if (type_is_std(&object->type, "atomic", &argument) && bare_type_of(&argument, &inner)) {
        object->type = inner;
        return describe(object, walk);
    }
    if (type_is_std(&object->type, "shared_ptr", &argument) ||
        (type_size(&object->type) == 8 && type_is_std(&object->type, "unique_ptr", &argument)))
        return describe_bytes(object, AS_POINTER, 0, 8);
    struct parameter structure = {.slot = -1, AS_STRUCTURE, .parts = signature_new()};
    add_members(object, walk, structure.parts);
    return structure;
}

static struct parameter describe(struct object *object, struct walk *walk)
{
    if (!object->type.addr || ++walk->parts > 2 * PART_LIMIT || walk->depth + 1 >= PART_DEPTH_LIMIT)
        return not_live;
    int tag = dwarf_tag(&object->type);
    walk->depth++;
    struct parameter parameter =
        type_is_pointer(&object->type)     ? describe_pointer(object, walk)
        : tag == DW_TAG_unspecified_type   ? describe_bytes(object, AS_POINTER, 0, 8)
        : tag == DW_TAG_array_type         ? describe_array(object, walk)
        : type_is_aggregate(&object->type) ? describe_class(object, walk)
        : tag == DW_TAG_base_type || tag == DW_TAG_enumeration_type ? describe_number(object)
                                                                    : not_live;
    walk->depth--;
    return parameter;
}

static bool is_sent(const struct parameter *parameter)
{
    for (unsigned i = 0; parameter->parts && i < parameter->parts->len; i++) {
        if (is_sent(&g_array_index(parameter->parts, struct parameter, i)))
            return true;
    }
    return parameter->slot >= 0 || (parameter->parts && parameter->parts->len == 0);
}

struct parameter signature_describe(struct object *object, const char *name, uint64_t most_bytes)
{
    g_autofree char *type = type_name_of(&object->holder);
    bool is_large = object->type.addr && !object_is_chars(object) && !object->dimension &&
                    type_text_form(&object->type) == TEXT_NONE &&
                    scope_complete(object->scope, &object->type) &&
                    type_size(&object->type) > most_bytes;
    bool is_placed = object->placed
                         ? object->placed->is_on_x87 ||
                               placed_spot(object->placed, (uint64_t)object->offset, 1) != NO_SPOT
                         : object->route.count > 0;
    struct parameter parameter = is_large ? not_live : describe(object, &(struct walk){0});
    if (!is_sent(&parameter)) {
        parameter_clear(&parameter);
        parameter = not_live;
        parameter.problem =
            object->fetches->refusal ? g_strdup(object->fetches->refusal)
            : is_large   ? g_strdup_printf("%s is too large to show whole; name a part", type)
            : !is_placed ? g_strdup("the compiler has not recorded where it is")
                         : g_strdup_printf("a value of type %s cannot be shown", type);
    }
    object->fetches->refusal = NULL;
    parameter.name = g_strdup(name);
    parameter.type = g_steal_pointer(&type);
    return parameter;
}

void signature_add_arguments(GArray *signature, const struct object *blank, const GArray *places)
{
    for (unsigned i = 0; i < places->len; i++) {
        const struct placed *placed = &g_array_index(places, struct placed, i);
        struct object object = *blank;
        object_of_parameter(&object, placed);
        const char *name =
            placed->is_result ? "return" : dwarf_diename((Dwarf_Die *)&placed->holder);
        struct parameter parameter = signature_describe(&object, name ? name : "_", SMALL_BYTES);
        parameter.is_result = placed->is_result;
        g_array_append_val(signature, parameter);
    }
}
