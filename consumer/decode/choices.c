/* The calls that may be redone. */
#include "decode/choices.h"

#include <string.h>

#define CHOICE_LIMIT (1 << 23)

void choices_clear(struct choices *choices)
{
    g_free(choices->all);
    *choices = (struct choices){0};
}

struct choices choices_copy(const struct choices *choices)
{
    return (struct choices){g_memdup2(choices->all, choices->count * sizeof *choices->all),
                            choices->count, choices->count};
}

const struct frame *choices_take(struct choices *choices, const foldt_procedure *proc, uint32_t key)
{
    for (size_t count = choices->count; count > 0; count--) {
        if (choices_end_in(choices, count, proc, key)) {
            choices->count = count - 1;
            return &choices->all[count - 1].frame;
        }
    }
    return NULL;
}

static guint hash_choice(const void *data)
{
    const struct choice *choice = data;
    return (choice->key >> 3) * 31 + choice->frame.public.depth;
}

static gboolean same_box(const void *left, const void *right)
{
    const struct choice *a = left, *b = right;
    return a->key == b->key && a->frame.public.proc == b->frame.public.proc &&
           a->frame.public.depth == b->frame.public.depth;
}

/* A commit has no event, so its choices stay here. A choice cannot be redone once a later call has
 * its key. Dropping those bounds the memory of a loop that commits. */
static void drop_superseded(struct choices *choices)
{
    g_autoptr(GHashTable) later = g_hash_table_new(hash_choice, same_box);
    struct choice *end = choices->all + choices->count, *kept = end;
    for (size_t i = choices->count; i-- > 0;) {
        if (!g_hash_table_contains(later, &choices->all[i])) {
            *--kept = choices->all[i];
            g_hash_table_add(later, kept);
        }
    }
    choices->count = (size_t)(end - kept);
    memmove(choices->all, kept, choices->count * sizeof *kept);
}

void choices_make_room(struct choices *choices)
{
    if (choices->count > 0)
        drop_superseded(choices);
    /* If keys are never reused, as with serial numbers, drop the oldest choices. */
    if (choices->count >= CHOICE_LIMIT) {
        size_t dropped = choices->count - CHOICE_LIMIT / 2;
        choices->count -= dropped;
        memmove(choices->all, choices->all + dropped, choices->count * sizeof *choices->all);
    }
    choices->capacity = MAX(choices->capacity, 2 * choices->count + 64);
    choices->all = g_renew(struct choice, choices->all, choices->capacity);
}
