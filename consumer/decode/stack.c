/* The stack of one thread. */
#include "decode/stack.h"

void stack_init(struct stack *stack)
{
    *stack = (struct stack){.frames = g_new(struct frame, 1), .capacity = 1};
    stack->frames[0] = (struct frame){.proc = foldt_root(), .sp = 1};
}

void stack_clear(struct stack *stack)
{
    g_clear_pointer(&stack->frames, g_free);
}

struct stack stack_copy(const struct stack *stack)
{
    size_t count = stack->top + 1;
    return (struct stack){g_memdup2(stack->frames, count * sizeof(struct frame)), stack->top, count};
}

bool stack_reserve(struct stack *stack, size_t more)
{
    size_t needed = stack->top + 1 + more;
    if (needed <= stack->capacity)
        return true;
    struct frame *frames =
        stack->top < STACK_LIMIT ? g_try_renew(struct frame, stack->frames, needed + needed / 2) : NULL;
    if (!frames)
        return false;
    stack->frames = frames;
    stack->capacity = needed + needed / 2;
    return true;
}
