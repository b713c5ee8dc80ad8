/* prolog_trace_interception/4, which SWI-Prolog's tracer calls at each port. */
#include <pthread.h>

#include "boxes.h"

static struct {
    atom_t call, exit, fail, redo, exception, go_on, nodebug;
} atoms;

static pthread_key_t thread_key;

/* Prolog's number for this thread. An engine that borrows the thread has another. */
static __thread int owner;

static place place_of(term_t term)
{
    intptr_t value = 0;
    return PL_get_intptr(term, &value) ? (place)value : 0;
}

/* Returns false if tracing is to stop. */
static bool on_call(place frame)
{
    if (!declared_are_heard() || PL_thread_self() != owner)
        return false;
    place parent = 0;
    const struct predicate *predicate = frame_predicate(frame, &parent);
    if (!predicate || predicate->is_hidden ||
        (!frame_is_cramped(frame) && boxes_call(frame, parent, predicate)))
        return true;
    declare_remark("a thread's stack has no room left for tracing, under which no call is a last "
                   "call; what ran after that is missing");
    boxes_free();
    return false;
}

/* (+Port, +Frame, +Choice, -Action) */
static foreign_t intercept(term_t arguments, int arity, control_t context)
{
    (void)arity, (void)context;
    atom_t port = 0;
    size_t port_arity = 0;
    place frame = place_of(arguments + 1);
    bool goes_on = true;
    peek_start(arguments);
    if (!PL_get_atom(arguments, &port) && !PL_get_name_arity(arguments, &port, &port_arity))
        return false;
    if (port == atoms.call)
        goes_on = on_call(frame);
    else if (port == atoms.exit)
        boxes_exit(frame, place_of(arguments + 2));
    else if (port == atoms.redo)
        boxes_redo(frame);
    else if (port == atoms.fail || port == atoms.exception)
        boxes_leave(frame, port == atoms.fail ? DECLARED_FAIL : DECLARED_EXCEPTION);
    return PL_unify_atom(arguments + 3, goes_on ? atoms.go_on : atoms.nodebug);
}

/* open_frame(-Frame): that of the innermost traced box. */
static foreign_t open_frame(term_t frame)
{
    return boxes_open_frame() && PL_unify_int64(frame, (int64_t)boxes_open_frame());
}

static foreign_t forget(void)
{
    frames_forget();
    return true;
}

static void end_thread(void *unused)
{
    (void)unused;
    boxes_free();
    frames_free();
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
    atoms.call = PL_new_atom("call");
    atoms.exit = PL_new_atom("exit");
    atoms.fail = PL_new_atom("fail");
    atoms.redo = PL_new_atom("redo");
    atoms.exception = PL_new_atom("exception");
    atoms.go_on = PL_new_atom("continue");
    atoms.nodebug = PL_new_atom("nodebug");
    pthread_key_create(&thread_key, end_thread);
    predicates_install();
    /* The tracer would swallow the exception of a signal that was handled in the hook. */
    PL_register_foreign_in_module("user", "prolog_trace_interception", 4, intercept,
                                  PL_FA_VARARGS | PL_FA_SIG_ATOMIC | PL_FA_NOTRACE);
    PL_register_foreign_in_module(TRACER, "calibrate", 3, peek_calibrate, PL_FA_VARARGS);
    PL_register_foreign_in_module(TRACER, "open_frame", 1, open_frame, 0);
    PL_register_foreign_in_module(TRACER, "forget", 0, forget, 0);
    PL_register_foreign_in_module(TRACER, "adopt_thread", 0, adopt_thread, 0);
}
