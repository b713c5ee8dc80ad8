/* What foldt reads and writes in SWI-Prolog's own memory, for which that has no interface.
 *
 * Each word is found at start-up by looking at known values. If one is not, nothing is traced. */
#pragma once

#include <SWI-Prolog.h>
#include <stdbool.h>
#include <stdint.h>

/* The offset of a frame or a term_t in the local stack, in words. Older ones are lower. */
typedef uintptr_t place;

/* The running foreign predicate. It is out of date once Prolog has been asked something, since the
 * stack moves when it grows. */
struct here {
    uintptr_t *engine, *base;
    place frame;
};

struct link {
    place parent;              /* zero for the outermost frame */
    uintptr_t *return_address; /* NULL if it was called from C */
};

struct here peek_here(term_t arguments);
struct link peek_link(const struct here *here, place frame);

/* These need no arguments, so they also serve while a choice point is removed. */
uintptr_t *peek_engine(void);
const uintptr_t *peek_program_counter(void);

/* Changes an exited frame's return address, which only the garbage collector reads. */
void poke_return_address(const struct here *here, place frame, const uintptr_t *from,
                         const uintptr_t *to);

enum counter { INFERENCES, INFERENCE_LIMIT, STACK_BYTES_LIMIT, COUNTERS };

uintptr_t *engine_counter(uintptr_t *engine, enum counter which);

/* Sets the flag last_call_optimisation directly: a query from C would restore it on return. */
void poke_last_calls(uintptr_t *engine, bool are_made);

/* The code that a call of the predicate starts with. */
uintptr_t *peek_supervisor(predicate_t predicate);

/* Keeps it from being freed. SWI-Prolog 9.0 frees a wrapped supervisor that is still in use. */
void pin_supervisor(uintptr_t *supervisor);

/* Adds the foreign predicates with which tracer.pl finds the words. */
void peek_install(void);

/* The module of our foreign predicates. */
#define HOOK "foldt_hook"

/* Defines a foreign predicate, with the parameters of PL_FA_VARARGS. */
#define FOREIGN(name)                                                          \
    static foreign_t name(term_t arguments, int arity __attribute__((unused)), \
                          control_t control __attribute__((unused)))

/* Registers one. No signal is handled as it starts. */
void add_foreign(const char *name, int arity, foreign_t (*function)(term_t, int, control_t),
                 int flags);
