/* The stack of one thread, as its events imply it. */
#ifndef DECODE_STACK_H
#define DECODE_STACK_H

#include <foldt/event.h>
#include <glib.h>

#define STACK_LIMIT (1 << 26)

struct frame {
    const foldt_procedure *proc;
    uint64_t call;
    uint32_t depth;
    uint32_t tag; /* of the call's site */
    uint32_t sp;  /* the low half of the stack pointer; odd in a frame that no hook can end */
    uint32_t spare;
};

struct stack {
    struct frame *frames; /* frames[0] stands for foldt_root() */
    size_t top, capacity;
};

void stack_init(struct stack *stack);
void stack_clear(struct stack *stack);
struct stack stack_copy(const struct stack *stack);

/* Makes room for that many more frames; false past STACK_LIMIT. */
bool stack_reserve(struct stack *stack, size_t more);

/* How far down the machine stack `sp` is from the frame. Only low halves are known, so it is right
 * for less than 2 GiB. */
static inline int32_t below(const struct frame *frame, uint32_t sp)
{
    return (int32_t)(frame->sp - sp);
}

static inline bool port_opens(enum foldt_port port)
{
    return port == FOLDT_CALL || port == FOLDT_REDO;
}

static inline bool port_closes(enum foldt_port port)
{
    return port == FOLDT_EXIT || port == FOLDT_FAIL || port == FOLDT_EXCEPTION;
}

#endif
