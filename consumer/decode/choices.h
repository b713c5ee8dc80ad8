/* The calls of one thread that have exited and may be redone, the latest last. */
#pragma once

#include "decode/stack.h"

struct choice {
    struct frame frame;
    uint32_t key;
};

struct choices {
    struct choice *all;
    size_t count, capacity;
};

void choices_clear(struct choices *choices);
struct choices choices_copy(const struct choices *choices);

void choices_make_room(struct choices *choices);

/* Returns false if there is no room. */
static inline bool choices_push(struct choices *choices, const struct frame *frame, uint32_t key)
{
    if (G_UNLIKELY(choices->count == choices->capacity))
        return false;
    choices->all[choices->count++] = (struct choice){*frame, key};
    return true;
}

/* Whether the last of the first `count` is that call. */
static inline bool choices_end_in(const struct choices *choices, size_t count,
                                  const foldt_procedure *proc, uint32_t key)
{
    return count > 0 && choices->all[count - 1].key == key &&
           choices->all[count - 1].frame.public.proc == proc;
}

/* Removes the latest match and all later choices, which a commit must have dropped. Returns its
 * frame, valid until the next push, or NULL if none matches. */
const struct frame *choices_take(struct choices *choices, const foldt_procedure *proc,
                                 uint32_t key);
