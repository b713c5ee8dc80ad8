/* Finds the way from a variable to its parts. */
#include "symbols/objects.h"

#include <dwarf.h>
#include <ringbuf/plan.h>

#define NESTING_LIMIT 64

static bool take_type(struct object *object, Dwarf_Die *holder)
{
    Dwarf_Die copy = *holder, type;
    if (!bare_type_of(&copy, &type))
        return false;
    object->holder = copy;
    object->type = type;
    object->dimension = object->shift = object->bits = 0;
    return true;
}

/* A pointer is a whole word. */
static struct route pointer_route(const struct object *object)
{
    unsigned shift = 0;
    struct route route = object_word(object, 0, 8, &shift);
    route.count = shift ? 0 : route.count;
    return route;
}

static void move_to(struct object *object, struct route address)
{
    object->route = address;
    object->placed = NULL;
    object->is_constant = false;
    object->offset = 0;
}

void object_of_parameter(struct object *object, const struct placed *placed)
{
    take_type(object, (Dwarf_Die *)&placed->holder);
    object->placed = placed;
    if (placed->is_indirect)
        move_to(object, pointer_route(object));
}

void object_of_global(struct object *object, const struct global *global)
{
    object->holder = object->type = global->holder;
    if (dwarf_tag(&object->type) != DW_TAG_enumeration_type)
        take_type(object, &object->holder);
    object->is_constant = global->kind == GLOBAL_CONSTANT;
    int64_t number = (int64_t)global->number;
    object->route =
        route_from(object->is_constant ? FETCH_NUMBER : FETCH_MODULE, number, object->is_for_exit);
    if (global->kind == GLOBAL_POINTED_TO)
        route_add(&object->route, FETCH_LOAD, 8);
    if (global->kind < GLOBAL_AT || fetch_operand(*object->route.steps) != number)
        object->route.count = 0;
}

struct route object_address(const struct object *object)
{
    struct route route = object->route;
    if (object->placed) {
        int64_t spot = placed_spot(object->placed, (uint64_t)object->offset, 1);
        route = route_from(FETCH_STACK, spot - INT64_C(8) * PLACE_STACK, false);
        route.count = spot >= INT64_C(8) * PLACE_STACK;
    } else {
        route_add(&route, FETCH_ADD, object->offset);
        route.count = object->is_constant ? 0 : route.count;
    }
    return route;
}

struct route object_word(const struct object *object, uint64_t offset, uint64_t bytes,
                         unsigned *shift)
{
    const struct placed *placed = object->placed;
    uint64_t start = (uint64_t)object->offset + offset;
    int64_t spot = placed ? placed_spot(placed, start, bytes) : NO_SPOT;
    *shift = 0;
    if (object->is_constant && start == 0)
        return object->route;
    if (placed && placed->is_on_x87)
        return route_from(FETCH_X87, (int64_t)start / 8, true);
    if (spot != NO_SPOT && spot / 8 < PLACES && (uint64_t)spot % 8 + bytes <= 8) {
        *shift = 8 * (unsigned)(spot % 8);
        return route_from(FETCH_PLACE, spot / 8, placed->is_result);
    }
    struct route route = object_address(object);
    route_add(&route, FETCH_ADD, (int64_t)offset);
    route_add(&route, FETCH_LOAD, (int64_t)bytes);
    route.count = (placed && spot == NO_SPOT) || bytes > 8 ? 0 : route.count;
    return route;
}

/* In both C++ libraries, a smart pointer starts with its pointer, unless it has a deleter. */
bool object_follow(struct object *object)
{
    Dwarf_Die holder = object->type;
    scope_complete(object->scope, &holder);
    Dwarf_Die class = holder;
    if (!type_is_pointer(&class) && !type_is_std(&class, "shared_ptr", &holder) &&
        !(type_size(&class) == 8 && type_is_std(&class, "unique_ptr", &holder)))
        return false;
    struct route address = pointer_route(object);
    if (!take_type(object, &holder))
        return false;
    bool is_kept = object->is_for_exit && !address.at_exit && !die_is_const(&holder);
    move_to(object, is_kept ? fetches_keep(object->fetches, &address) : address);
    return true;
}

bool object_enter(struct object *object, Dwarf_Die *child)
{
    struct member member;
    if (!die_is_data(child) || !member_read(child, &member) || !take_type(object, child))
        return false;
    object->offset += (int64_t)member.offset;
    object->shift = member.shift;
    object->bits = member.bits;
    return true;
}

/* A class's own members hide those of its bases. */
static bool find_member(struct object *object, const char *name, GPtrArray *others, int nesting)
{
    if (nesting > NESTING_LIMIT || !type_is_aggregate(&object->type) ||
        !scope_complete(object->scope, &object->type))
        return false;
    for (Dwarf_Die die = {0}; die_next_child(&object->type, &die);) {
        if (die_is_data(&die) && g_strcmp0(dwarf_diename(&die), name) == 0)
            return object_enter(object, &die);
        if (die_is_data(&die) && dwarf_diename(&die))
            g_ptr_array_add(others, (char *)dwarf_diename(&die));
    }
    for (Dwarf_Die die = {0}; die_next_child(&object->type, &die);) {
        struct object inner = *object;
        if (!dwarf_diename(&die) && object_enter(&inner, &die) &&
            find_member(&inner, name, others, nesting + 1)) {
            *object = inner;
            return true;
        }
    }
    return false;
}

bool object_member(struct object *object, const char *name, GPtrArray *others)
{
    return find_member(object, name, others, 0);
}

/* Sets the length of an array in that dimension, if it has so many. */
static bool has_dimension(const struct object *object, unsigned dimension, uint64_t *length)
{
    Dwarf_Die type = object->type;
    for (Dwarf_Die range = {0};
         dwarf_tag(&type) == DW_TAG_array_type && die_next_child(&type, &range);) {
        *length =
            die_number(&range, DW_AT_count, die_number(&range, DW_AT_upper_bound, UINT64_MAX) + 1);
        if (dimension-- == 0)
            return true;
    }
    return false;
}

uint64_t object_length(const struct object *object)
{
    uint64_t length = 0;
    return has_dimension(object, object->dimension, &length) ? length : 0;
}

bool object_is_chars(const struct object *object)
{
    Dwarf_Die type = object->type, item;
    return dwarf_tag(&type) == DW_TAG_array_type &&
           !has_dimension(object, object->dimension + 1, &(uint64_t){0}) &&
           bare_type_of(&type, &item) && type_is_char(&item);
}

/* An array of one element may stand for a flexible one. */
bool object_index(struct object *object, int64_t index)
{
    Dwarf_Die array = object->type, item;
    bool is_array = dwarf_tag(&array) == DW_TAG_array_type;
    if (is_array ? !bare_type_of(&array, &item) : !object_follow(object))
        return false;
    item = is_array ? item : object->type;
    uint64_t length = is_array ? object_length(object) : 0;
    uint64_t stride = index && scope_complete(object->scope, &item) ? type_size(&item) : 0;
    if (is_array && (index < 0 || ((length > 1 || object->placed) && (uint64_t)index >= length)))
        return false;
    unsigned next = object->dimension + 1, last = next;
    for (; is_array && has_dimension(object, last, &length); last++)
        stride *= length;
    if (index && (!stride || stride > INT32_MAX))
        return false;
    object->offset += index * (int64_t)stride;
    if (last > next)
        object->dimension = next;
    return !is_array || last > next || take_type(object, &array);
}
