/* The Byrd boxes of the calling thread. */
#include "boxes.h"

#include <stdlib.h>

/* Past so many hidden frames, a caller is taken to be the innermost open box. */
#define WALK_LIMIT 256

enum state { OPEN, EXITED, ABANDONED };

/* A frame that the tracer has shown, and that may still be alive. Its index is its key. */
struct box {
    place frame, parent;
    place lowest_child;
    const struct predicate *predicate;
    uint32_t outer;  /* the box around it */
    uint32_t traced; /* the innermost that has events, from this one outwards */
    uint32_t inner;  /* the open box in it, if there is one */
    uint8_t state;
    bool awaits_clauses; /* it is a wrapper's, and the frame that has the clauses is to come */
};

/* By frame, the lowest first. The first stands for no frame, and is always open. */
static __thread struct boxes {
    struct box *all;
    uint32_t count, capacity, top;

} own;

static void report(const struct boxes *boxes, uint32_t index, enum declared_site which)
{
    const struct box *box = &boxes->all[index];
    bool is_alive = which != DECLARED_YIELDING_EXCEPTION;
    if (box->traced == index)
        declared_report(&box->predicate->probes, which, index,
                        is_alive && box->predicate->arity ? frame_write_args : NULL, box->frame);
}

/* Choice points may be left in them, so they can still be redone. */
static void abandon_above(struct boxes *boxes, place frame)
{
    for (struct box *top; (top = &boxes->all[boxes->top])->frame > frame; boxes->top = top->outer) {
        report(boxes, boxes->top, DECLARED_YIELDING_EXCEPTION);
        top->state = ABANDONED;
    }
}

/* Zero if there is none. */
static uint32_t find(const struct boxes *boxes, place frame)
{
    uint32_t low = 0, high = boxes->count;
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        *(boxes->all[middle].frame <= frame ? &low : &high) = middle;
    }
    return boxes->all[low].frame == frame ? low : 0;
}

/* A cut has no port, and a hidden frame may have taken the place of one that it removed. */
static bool is_alive(const struct box *box)
{
    place parent = 0;
    return frame_predicate(box->frame, &parent) == box->predicate && parent == box->parent;
}

/* Makes it the innermost open box. */
static void reenter(struct boxes *boxes, uint32_t index)
{
    uint32_t outermost = 0;
    for (; boxes->all[index].state != OPEN; index = boxes->all[index].outer) {
        boxes->all[index].inner = outermost;
        outermost = index;
    }
    abandon_above(boxes, boxes->all[index].frame);
    boxes->all[index].inner = outermost;
    for (index = outermost; index; index = boxes->all[index].inner) {
        boxes->all[index].state = OPEN;
        boxes->top = index;
        report(boxes, index, DECLARED_REDO);
    }
}

/* Control is in this frame. Returns whether it has a box, which is then the innermost open one. */
static bool arrive(struct boxes *boxes, place frame)
{
    if (boxes->all[boxes->top].frame == frame)
        return true;
    abandon_above(boxes, frame);
    uint32_t index = find(boxes, frame);
    if (!index || (boxes->all[index].state != OPEN && !is_alive(&boxes->all[index])))
        return false;
    reenter(boxes, index);
    return true;
}

static bool make_room(struct boxes *boxes)
{
    uint32_t capacity = 2 * boxes->capacity + 256;
    struct box *all = reallocarray(boxes->all, capacity, sizeof *all);
    if (!all)
        return false;
    if (!boxes->all)
        all[boxes->count++] = (struct box){0};
    boxes->all = all;
    boxes->capacity = capacity;
    return true;
}

/* Whether the call is of the clauses under a wrapper, whose box stands for both. */
static bool is_unwrapping(struct box *caller, const struct predicate *predicate)
{
    bool is_awaited = caller->awaits_clauses && caller->predicate == predicate;
    caller->awaits_clauses &= !is_awaited;
    return is_awaited;
}

/* Where the innermost traced box has made the call that leads to this frame. */
static uint32_t call_site(const struct boxes *boxes, place frame, const struct predicate *callee)
{
    const struct box *top = &boxes->all[boxes->top], *caller = &boxes->all[top->traced];
    const struct predicate *predicate = caller->predicate;
    for (bool is_wrapper = predicate->is_wrapped; is_wrapper && caller != top;) {
        caller = &boxes->all[caller->inner];
        is_wrapper = caller->predicate != predicate;
    }
    place made = caller == top ? frame : boxes->all[caller->inner].frame;
    for (int i = 0; i < WALK_LIMIT && caller->predicate == predicate && made > caller->frame; i++) {
        place parent = frame_parent(made);
        if (parent == caller->frame)
            return frame_call_site(made, frame, callee);
        made = parent;
    }
    return 0;
}

bool boxes_call(place frame, place parent, const struct predicate *predicate)
{
    struct boxes *boxes = &own;
    if (boxes->count == boxes->capacity && !make_room(boxes))
        return false;
    place ancestor = parent;
    for (int i = 0; i < WALK_LIMIT && boxes->count > 1 && !arrive(boxes, ancestor); i++)
        ancestor = frame_parent(ancestor);
    while (boxes->all[boxes->count - 1].frame >= frame)
        boxes->count--;

    struct box *outer = &boxes->all[boxes->top];
    outer->lowest_child = frame < outer->lowest_child ? frame : outer->lowest_child;
    bool is_traced = predicate->is_traced && !is_unwrapping(&boxes->all[outer->traced], predicate);
    uint32_t mark = is_traced && outer->traced && declared_want_call_sites()
                        ? call_site(boxes, frame, predicate)
                        : 0;
    if (mark)
        declared_mark(mark);
    boxes->all[boxes->count] = (struct box){.frame = frame,
                                            .parent = parent,
                                            .lowest_child = UINTPTR_MAX,
                                            .predicate = predicate,
                                            .outer = boxes->top,
                                            .traced = is_traced ? boxes->count : outer->traced,
                                            .awaits_clauses = is_traced && predicate->is_wrapped};
    boxes->top = outer->inner = boxes->count++;

    report(boxes, boxes->top, DECLARED_CALL);
    return true;
}

static void close_top(struct boxes *boxes, enum declared_site how)
{
    struct box *box = &boxes->all[boxes->top];
    report(boxes, boxes->top, how);
    box->state = EXITED;
    boxes->count = how == DECLARED_YIELDING_EXIT ? boxes->count : boxes->top;
    boxes->top = box->outer;
}

void boxes_exit(place frame, place choice)
{
    struct boxes *boxes = &own;
    if (!boxes->all || !arrive(boxes, frame))
        return;
    /* The frame's first choice point lies below any frame that it has called. */
    bool has_others = choice > boxes->all[boxes->top].lowest_child;
    bool yields = choice > frame &&
                  (!choice_is_idle(choice) || (has_others && frame_has_alternative(frame, choice)));
    close_top(boxes, yields ? DECLARED_YIELDING_EXIT : DECLARED_EXIT);
}

/* The tracer also says redo when an open box tries another branch, which is no event. */
void boxes_redo(place frame)
{
    struct boxes *boxes = &own;
    uint32_t index = boxes->all ? find(boxes, frame) : 0;
    if (index)
        reenter(boxes, index);
}

void boxes_leave(place frame, enum declared_site how)
{
    struct boxes *boxes = &own;
    if (!boxes->all)
        return;
    bool has_ended =
        boxes->all[boxes->top].frame != frame && boxes->all[find(boxes, frame)].state == ABANDONED;
    if (!has_ended && arrive(boxes, frame))
        close_top(boxes, how);
}

place boxes_open_frame(void)
{
    return own.all ? own.all[own.all[own.top].traced].frame : 0;
}

void boxes_free(void)
{
    free(own.all);
    own = (struct boxes){0};
}
