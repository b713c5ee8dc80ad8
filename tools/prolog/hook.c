/* The foreign predicates that the tracer's hook calls. Each fails if tracing is to stop. */
#include <pthread.h>

#include "boxes.h"

static atom_t debug_atom;
static pthread_key_t thread_key;

/* Prolog's number for this thread. An engine that borrows the thread has another. */
static __thread int owner;

static place place_of(term_t term)
{
    intptr_t value = 0;
    return PL_get_intptr(term, &value) ? (place)value : 0;
}

/* on_call(+Frame, +Parent, +Indicator) */
static foreign_t on_call(term_t frame, term_t parent, term_t indicator)
{
    if (!declared_are_heard() || PL_thread_self() != owner)
        return false;
    const struct predicate *predicate = predicate_of(indicator);
    return !predicate || predicate->is_hidden ||
           boxes_call(place_of(frame), place_of(parent), predicate);
}

/* on_exit(+Frame, +Choice, +ItsType) */
static foreign_t on_exit_port(term_t frame, term_t choice, term_t type)
{
    atom_t name = 0;
    boxes_exit(place_of(frame), place_of(choice), PL_get_atom(type, &name) && name == debug_atom);
    return true;
}

static foreign_t on_redo(term_t frame)
{
    boxes_redo(place_of(frame));
    return true;
}

static foreign_t on_fail(term_t frame)
{
    boxes_leave(place_of(frame), DECLARED_FAIL);
    return true;
}

static foreign_t on_exception(term_t frame)
{
    boxes_leave(place_of(frame), DECLARED_EXCEPTION);
    return true;
}

/* open_frame(-Frame): that of the innermost traced box. */
static foreign_t open_frame(term_t frame)
{
    return boxes_open_frame() && PL_unify_int64(frame, (int64_t)boxes_open_frame());
}

static void end_thread(void *unused)
{
    (void)unused;
    boxes_free();
}

/* It fails for an engine. */
static foreign_t adopt_thread(void)
{
    if (owner)
        return false;
    owner = PL_thread_self();
    pthread_setspecific(thread_key, &thread_key);
    return true;
}

__attribute__((visibility("default"))) install_t install(void)
{
    /* A signal that was handled in the hook would be lost to the program. */
    const int flags = PL_FA_SIG_ATOMIC;
    debug_atom = PL_new_atom("debug");
    pthread_key_create(&thread_key, end_thread);
    predicates_install();
    PL_register_foreign_in_module(TRACER, "on_call", 3, on_call, flags);
    PL_register_foreign_in_module(TRACER, "on_exit", 3, on_exit_port, flags);
    PL_register_foreign_in_module(TRACER, "on_redo", 1, on_redo, flags);
    PL_register_foreign_in_module(TRACER, "on_fail", 1, on_fail, flags);
    PL_register_foreign_in_module(TRACER, "on_exception", 1, on_exception, flags);
    PL_register_foreign_in_module(TRACER, "open_frame", 1, open_frame, 0);
    PL_register_foreign_in_module(TRACER, "adopt_thread", 0, adopt_thread, 0);
}
