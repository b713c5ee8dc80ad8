/* The stack at any event of a batch. */
#include "decode/batch.h"

/* A frame's stack pointer is left alone: only the decoder reads it, at the end of the batch. */
static void push_step(struct stack *stack, const struct foldt_step *step)
{
    struct frame *frame = &stack->frames[++stack->top];
    frame->proc = step->proc;
    frame->call = step->call;
    frame->depth = step->depth;
    frame->tag = step->tag & ~0xffU;
}

static void wind(struct batch *batch, size_t applied)
{
    while (batch->applied > applied) {
        const struct foldt_step *step = &batch->steps[--batch->applied];
        if (port_closes(step_port(step)))
            push_step(batch->stack, step);
        else if (port_opens(step_port(step)))
            batch->stack->top--;
    }
    while (batch->applied < applied) {
        const struct foldt_step *step = &batch->steps[batch->applied++];
        if (port_opens(step_port(step)))
            push_step(batch->stack, step);
        else if (port_closes(step_port(step)))
            batch->stack->top--;
    }
}

const struct stack *batch_stack_at(struct batch *batch, size_t index)
{
    wind(batch, index + port_opens(step_port(&batch->steps[index])));
    return batch->stack;
}

void batch_finish(struct batch *batch)
{
    wind(batch, batch->count);
}

const foldt_procedure *foldt_ancestor(const foldt_event *event, size_t generations)
{
    const struct stack *stack =
        batch_stack_at(batch_of(event), (size_t)(event->step - event->batch->steps));
    return generations < stack->top ? stack->frames[stack->top - generations].proc : NULL;
}

const char *foldt_port_name(enum foldt_port port)
{
    static const char *const names[] = {"call", "exit", "redo", "fail",  "exception", "disj", "switch",
                                        "if",   "then", "else", "first", "later",     "user"};
    return (size_t)port < G_N_ELEMENTS(names) ? names[port] : NULL;
}
