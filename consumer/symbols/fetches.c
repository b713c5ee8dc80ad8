/* Builds what one function's hooks are to send. */
#include "symbols/fetches.h"

#include <ringbuf/plan.h>
#include <string.h>

struct route route_from(enum fetch_step step, int64_t operand, bool at_exit)
{
    return (struct route){at_exit, 1, {fetch_step(step, operand)}};
}

void route_add(struct route *route, enum fetch_step step, int64_t operand)
{
    if (route->count == 0 || route->count == ROUTE_STEPS)
        route->count = 0;
    else if (step != FETCH_ADD || operand != 0)
        route->steps[route->count++] = fetch_step(step, operand);
}

struct fetches *fetches_new(bool takes_lists)
{
    struct fetches *fetches = g_new0(struct fetches, 1);
    fetches->takes_lists = takes_lists;
    for (size_t i = 0; i < 2; i++)
        fetches->steps[i] = g_array_new(false, false, sizeof(uint64_t));
    return fetches;
}

void fetches_free(struct fetches *fetches)
{
    for (size_t i = 0; i < 2; i++)
        g_array_unref(fetches->steps[i]);
    g_free(fetches);
}

static bool starts_with(const struct route *route, const struct route *start)
{
    return start->count <= route->count &&
           memcmp(route->steps, start->steps, start->count * sizeof *start->steps) == 0;
}

static void append(GArray *steps, enum fetch_step step, int64_t operand)
{
    g_array_append_vals(steps, &(uint64_t){fetch_step(step, operand)}, 1);
}

/* The members of one structure share the way to it, which is marked and followed once. */
static void follow(struct fetches *fetches, const struct route *route, enum fetch_step last,
                   int64_t operand)
{
    GArray *steps = fetches->steps[route->at_exit];
    struct route *marked = &fetches->marked[route->at_exit];
    unsigned shared = route->count - 1;
    while (shared > 0 && fetch_kind(route->steps[shared - 1]) != FETCH_LOAD)
        shared--;
    if (shared > 0 && marked->count == shared && starts_with(route, marked)) {
        append(steps, FETCH_MARKED, 0);
    } else if (shared > 0) {
        g_array_append_vals(steps, route->steps, shared);
        append(steps, FETCH_MARK, 0);
        *marked = *route;
        marked->count = shared;
    }
    g_array_append_vals(steps, route->steps + shared, route->count - shared);
    append(steps, last, operand);
}

/* Besides its routes, a value takes four steps at most, and the list three. */
static bool has_room(struct fetches *fetches, unsigned steps)
{
    bool fits = fetches->steps[0]->len + fetches->steps[1]->len + steps + 7 <= FETCH_STEPS;
    if (!fetches->takes_lists)
        fetches->refusal = "an older foldt built the program; link it again";
    else if (!fits)
        fetches->refusal = "too many values are read from this function";
    return fetches->takes_lists && fits;
}

int fetches_send(struct fetches *fetches, const struct route *route, enum fetch_step step,
                 const struct route *length)
{
    if (route->count == 0 || (length && length->count == 0))
        return -1;
    int place = (int)fetch_operand(*route->steps);
    bool is_general = place < PLACE_VECTORS || place >= PLACE_RESULT;
    if (route->count == 1 && fetch_kind(*route->steps) == FETCH_PLACE &&
        (step == FETCH_SEND_WORD || (step == FETCH_SEND_STRING && is_general))) {
        fetches->plans[route->at_exit] |=
            PLAN_WORD(place) | (step == FETCH_SEND_STRING ? PLAN_STRING(place) : 0);
        return place;
    }
    if (!has_room(fetches, route->count + (length ? length->count : 0)))
        return -1;
    if (length)
        follow(fetches, length, FETCH_LENGTH, 0);
    follow(fetches, route, step, SLOT_FETCHED + fetches->slots);
    return (int)(SLOT_FETCHED + fetches->slots++);
}

struct route fetches_keep(struct fetches *fetches, const struct route *route)
{
    for (int i = 0; i < KEPT_WORDS && route->count > 0; i++) {
        struct route *kept = &fetches->kept[i];
        if (kept->count == 0 && has_room(fetches, route->count)) {
            *kept = *route;
            follow(fetches, route, FETCH_KEEP, i);
        }
        if (kept->count == route->count && starts_with(route, kept))
            return route_from(FETCH_KEPT, i, true);
    }
    if (fetches->kept[KEPT_WORDS - 1].count > 0 && route->count > 0)
        fetches->refusal = "an exit can read through " G_STRINGIFY(KEPT_WORDS) " pointers at most";
    return (struct route){.at_exit = true};
}

GArray *fetches_finish(const struct fetches *fetches, uint64_t plans[2])
{
    bool has_list = fetches->steps[0]->len + fetches->steps[1]->len > 0;
    plans[0] = has_list ? PLAN_FETCH : fetches->plans[0];
    plans[1] = fetches->plans[1] | (fetches->steps[1]->len > 0 ? PLAN_KEPT : 0);
    if (!has_list)
        return NULL;
    GArray *list = g_array_new(false, false, sizeof(uint64_t));
    g_array_append_val(list, fetches->plans[0]);
    for (size_t i = 0; i < 2; i++) {
        g_array_append_vals(list, fetches->steps[i]->data, fetches->steps[i]->len);
        append(list, FETCH_END, 0);
    }
    return list;
}
