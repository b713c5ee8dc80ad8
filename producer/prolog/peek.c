/* Reads frames and choice points in place. */
#include "peek.h"

#include <stdlib.h>
#include <string.h>

#define HEADER_LIMIT 32 /* in words */
#define TYPE_LIMIT 16

/* In words. A foreign predicate's arguments follow its frame, and a term_t is a place too. */
static size_t header_size, definition_at;
static bool knows_types;

static __thread term_t hook_arguments;

/* The stack moves when it grows, as it may whenever Prolog is asked something. */
static uintptr_t *stack_base(pl_context_t *context, term_t arguments)
{
    PL_get_context(context, 0);
    return (uintptr_t *)context->fr + header_size - arguments;
}

static uint32_t type_at(const uintptr_t *choice)
{
    uint32_t type = 0;
    memcpy(&type, choice, sizeof type);
    return type;
}

foreign_t peek_calibrate(term_t arguments, int arity, control_t context)
{
    (void)arity;
    const char *setting = getenv("FOLDT_PEEK");
    intptr_t caller = 0, choice = 0, other = 0;
    pl_context_t own, outer;
    PL_get_context(&own, 0);
    outer = own;
    if ((setting && *setting == '0') || !PL_get_intptr(arguments, &caller) ||
        !PL_get_intptr(arguments + 1, &choice) || !PL_get_intptr(arguments + 2, &other) ||
        !PL_step_context(&outer))
        return true;
    const uintptr_t *base = (uintptr_t *)outer.fr - caller, *frame = (uintptr_t *)own.fr;
    size_t size = (size_t)(base + arguments - frame);
    if (size >= HEADER_LIMIT)
        return true;
    /* What this gives for a predicate_t is in fact the definition, or starts with it. */
    const uintptr_t *predicate = (uintptr_t *)PL_foreign_context_predicate(context);
    for (size_t at = 0; at < size && !header_size; at++) {
        definition_at = at;
        header_size = frame[at] == *predicate || frame[at] == (uintptr_t)predicate ? size : 0;
    }
    uint32_t first = type_at(base + choice), second = type_at(base + other);
    knows_types = header_size && first != second && first < TYPE_LIMIT && second < TYPE_LIMIT;
    return true;
}

void peek_start(term_t arguments)
{
    hook_arguments = arguments;
}

bool peek_frame(place frame, struct peeked *peeked)
{
    if (!header_size)
        return false;
    pl_context_t context;
    uintptr_t *base = stack_base(&context, hook_arguments);
    context.fr = (void *)(base + frame);
    peeked->definition = base[frame + definition_at];
    peeked->parent = PL_step_context(&context) ? (place)((uintptr_t *)context.fr - base) : 0;
    peeked->return_address = (uintptr_t)context.pc;
    return true;
}

bool peek_choice(place choice, uint32_t *type)
{
    pl_context_t context;
    if (knows_types)
        *type = type_at(stack_base(&context, hook_arguments) + choice);
    return knows_types;
}
