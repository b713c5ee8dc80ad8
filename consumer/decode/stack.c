/* The stack of one thread. */
#include "decode/stack.h"

#include <string.h>

static void link_frames(struct frame *frames, size_t first, size_t last)
{
    frames[0].public.caller = &frames[0].public;
    for (size_t i = first; i <= last; i++)
        frames[i].public.caller = &frames[i - 1].public;
}

void stack_init(struct stack *stack)
{
    stack->top = stack->frames = g_new(struct frame, 1);
    stack->capacity = 1;
    *stack->top = (struct frame){.public.proc = foldt_root(), .exit_word = FRAME_HOOKLESS};
    link_frames(stack->frames, 1, 0);
}

void stack_clear(struct stack *stack)
{
    g_clear_pointer(&stack->frames, g_free);
}

void stack_remove(struct stack *stack, struct frame *frame)
{
    memmove(frame, frame + 1, (size_t)(stack->top-- - frame) * sizeof *frame);
    link_frames(stack->frames, (size_t)(frame - stack->frames),
                (size_t)(stack->top - stack->frames));
}

struct stack stack_copy(const struct stack *stack)
{
    size_t height = (size_t)(stack->top - stack->frames);
    struct frame *frames = g_memdup2(stack->frames, (height + 1) * sizeof *frames);
    link_frames(frames, 1, height);
    return (struct stack){frames + height, frames, height + 1};
}

static bool is_stored(const struct stack *stack, const struct frame *frame)
{
    return (uintptr_t)frame - (uintptr_t)stack->frames < stack->capacity * sizeof *frame;
}

/* The first `kept` frames after the root are in use. */
static bool grow(struct stack *stack, size_t kept, size_t height)
{
    size_t capacity = height + height / 2 + 16;
    struct frame *frames =
        height < STACK_LIMIT ? g_try_renew(struct frame, stack->frames, capacity) : NULL;
    if (!frames)
        return false;
    stack->frames = frames;
    stack->capacity = capacity;
    link_frames(frames, 1, kept);
    return true;
}

void stack_reserve(struct stack *stack, size_t height)
{
    size_t kept = (size_t)(stack->top - stack->frames);
    if (height >= stack->capacity && grow(stack, kept, height))
        stack->top = &stack->frames[kept];
}

bool stack_store_frames(struct stack *stack)
{
    size_t loose = 0;
    const struct frame *frame = stack->top;
    for (; !is_stored(stack, frame); frame = frame_caller(frame))
        loose++;
    size_t kept = (size_t)(frame - stack->frames), height = kept + loose;
    if (height >= stack->capacity && !grow(stack, kept, height)) {
        stack->top = &stack->frames[kept];
        return false;
    }
    frame = stack->top;
    for (size_t i = height; i > kept; i--, frame = frame_caller(frame))
        stack->frames[i] = *frame;
    link_frames(stack->frames, kept + 1, height);
    stack->top = &stack->frames[height];
    return true;
}
