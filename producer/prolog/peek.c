/* Reads and writes SWI-Prolog's own memory. */
#include "peek.h"

#include <string.h>

/* How far to look, in words. */
#define HEADER_LIMIT 32
#define DEFINITION_LIMIT 6
#define ENGINE_LIMIT 1024

/* A count of inferences has moved on by so many at most before it is looked for. */
#define COUNTER_SLACK 8

/* In words. A foreign predicate's arguments follow the header of its frame. */
static size_t header_size, supervisor_at, counters_at[COUNTERS], flags_at;
static uintptr_t last_call_bit;

struct here peek_here(term_t arguments)
{
    pl_context_t context;
    PL_get_context(&context, 0);
    place frame = arguments - header_size;
    return (struct here){(uintptr_t *)context.ld, (uintptr_t *)context.fr - frame, frame};
}

struct link peek_link(const struct here *here, place frame)
{
    pl_context_t context = {.fr = (void *)(here->base + frame)};
    if (!PL_step_context(&context))
        return (struct link){0};
    return (struct link){(place)((uintptr_t *)context.fr - here->base), (uintptr_t *)context.pc};
}

uintptr_t *peek_engine(void)
{
    return peek_here(0).engine;
}

const uintptr_t *peek_program_counter(void)
{
    pl_context_t context;
    PL_get_context(&context, 0);
    return (const uintptr_t *)context.pc;
}

void poke_return_address(const struct here *here, place frame, const uintptr_t *from,
                         const uintptr_t *to)
{
    if (here->base[frame] == (uintptr_t)from)
        here->base[frame] = (uintptr_t)to;
}

uintptr_t *engine_counter(uintptr_t *engine, enum counter which)
{
    return engine + counters_at[which];
}

void poke_last_calls(uintptr_t *engine, bool are_made)
{
    engine[flags_at] = (engine[flags_at] & ~last_call_bit) | (are_made ? last_call_bit : 0);
}

/* A predicate_t starts with a pointer to its definition. */
static uintptr_t **definition_of(predicate_t predicate)
{
    return *(uintptr_t ***)predicate;
}

uintptr_t *peek_supervisor(predicate_t predicate)
{
    return definition_of(predicate)[supervisor_at];
}

/* The word before it is its size, or zero for one that is built in. */
void pin_supervisor(uintptr_t *supervisor)
{
    if (supervisor[-1])
        supervisor[-1] = 0;
}

/* find_header(+Frame), which is the caller's. */
FOREIGN(find_header)
{
    int64_t caller = 0;
    pl_context_t own, outer;
    PL_get_context(&own, 0);
    outer = own;
    if (!PL_get_int64(arguments, &caller) || !PL_step_context(&outer))
        return false;
    header_size = (size_t)((uintptr_t *)outer.fr - caller + arguments - (uintptr_t *)own.fr);
    return header_size < HEADER_LIMIT;
}

/* find_counter(+Which, +Value) */
FOREIGN(find_counter)
{
    int which = 0;
    int64_t value = 0;
    const uintptr_t *engine = peek_engine();
    if (!PL_get_integer(arguments, &which) || !PL_get_int64(arguments + 1, &value))
        return false;
    for (size_t at = 0; at < ENGINE_LIMIT; at++) {
        if (engine[at] - (uintptr_t)value <= COUNTER_SLACK) {
            counters_at[which] = at;
            return true;
        }
    }
    return false;
}

/* find_flag(+Step): last calls are on at steps 0 and 2, and off at step 1. */
FOREIGN(find_flag)
{
    static uintptr_t seen[2][ENGINE_LIMIT];
    const uintptr_t *engine = peek_engine();
    int step = 0, found = 0;
    if (!PL_get_integer(arguments, &step))
        return false;
    if (step < 2)
        return memcpy(seen[step], engine, sizeof *seen) != NULL;
    for (size_t at = 0; at < ENGINE_LIMIT; at++) {
        uintptr_t bit = seen[0][at] ^ seen[1][at];
        if (engine[at] == seen[0][at] && engine[at] & bit && __builtin_popcountl(bit) == 1) {
            flags_at = at;
            last_call_bit = bit;
            found++;
        }
    }
    return found == 1;
}

/* find_supervisor(+Goal), which wraps sample/0, so that only its supervisor changes. */
FOREIGN(find_supervisor)
{
    uintptr_t *before[DEFINITION_LIMIT];
    uintptr_t **definition = definition_of(PL_predicate("sample", 0, "foldt_tracer"));
    memcpy((void *)before, (void *)definition, sizeof before);
    if (!PL_call(arguments, NULL))
        return false;
    int changes = 0;
    for (size_t at = 0; at < DEFINITION_LIMIT; at++) {
        if (definition[at] != before[at]) {
            supervisor_at = at;
            changes++;
        }
    }
    return changes == 1 && definition[supervisor_at][-1] == 4;
}

void add_foreign(const char *name, int arity, foreign_t (*function)(term_t, int, control_t),
                 int flags)
{
    PL_register_foreign_in_module(HOOK, name, arity, __extension__(pl_function_t) function,
                                  flags | PL_FA_VARARGS | PL_FA_SIG_ATOMIC | PL_FA_NOTRACE);
}

void peek_install(void)
{
    add_foreign("find_header", 1, find_header, 0);
    add_foreign("find_counter", 2, find_counter, 0);
    add_foreign("find_flag", 1, find_flag, 0);
    add_foreign("find_supervisor", 1, find_supervisor, 0);
}
