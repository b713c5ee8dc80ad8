/* What only Prolog can tell of its frames and choice points. */
#include "frames.h"

#include "terms.h"

/* Asks name(+First, +Second, -Answer), and returns the answer, or zero. */
static term_t answer(predicate_t *cached, const char *name, place first, place second)
{
    term_t arguments = PL_new_term_refs(3);
    return arguments && PL_put_int64(arguments, (int64_t)first) &&
                   PL_put_int64(arguments + 1, (int64_t)second) && ask(cached, name, 3, arguments)
               ? arguments + 2
               : 0;
}

/* One event may take any number of these, so none keeps what it has put on Prolog's stacks. */
static uintptr_t number(predicate_t *cached, const char *name, place first, place second)
{
    fid_t scope = PL_open_foreign_frame();
    term_t term = scope ? answer(cached, name, first, second) : 0;
    intptr_t value = 0;
    if (term && !PL_get_intptr(term, &value))
        value = 0;
    if (scope)
        PL_discard_foreign_frame(scope);
    return (uintptr_t)value;
}

place frame_parent(place frame)
{
    static predicate_t cached;
    return number(&cached, "frame_parent", frame, 0);
}

const struct predicate *frame_predicate(place frame)
{
    static predicate_t cached;
    term_t indicator = answer(&cached, "frame_predicate", frame, 0);
    return indicator ? predicate_of(indicator) : NULL;
}

bool frame_has_alternative(place frame, place choice)
{
    static predicate_t cached;
    return number(&cached, "frame_alternative", frame, choice);
}

uint32_t frame_call_site(place frame, place caller)
{
    static predicate_t cached;
    return (uint32_t)number(&cached, "frame_call_site", frame, caller);
}

void frame_write_args(place frame)
{
    static predicate_t cached;
    fid_t scope = PL_open_foreign_frame();
    term_t goal = scope ? answer(&cached, "frame_goal", frame, 0) : 0;
    if (goal)
        terms_write_args(goal);
    if (scope)
        PL_discard_foreign_frame(scope);
}
