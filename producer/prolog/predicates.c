/* What the hook knows of each predicate. */
#include "predicates.h"

#include <pthread.h>
#include <stdlib.h>

#include "questions.h"

/* The words of a wrapper's clause, at most, for each argument and for the rest. */
#define CODE_PER_ARGUMENT 16
#define CODE_OF_REST 64

/* A wrapper's supervisor has an instruction, a clause, the closure and the wrapper's name. */
#define SUPERVISOR_CLOSURE 2
#define SUPERVISOR_NAME 3

_Atomic bool has_any_run;

static pthread_mutex_t writing = PTHREAD_MUTEX_INITIALIZER;
static _Atomic uintptr_t wrapping_instruction;
static atom_t wrapper_name;

void *address_in(term_t term)
{
    int64_t address = 0;
    return PL_get_int64(term, &address) ? (void *)(intptr_t)address : NULL;
}

static bool unify_address(term_t term, const void *address)
{
    return address ? PL_unify_int64(term, (intptr_t)address) : PL_resource_error("memory");
}

/* A closure starts with a definition. */
static void take_closure(struct wrapper *wrapper, atom_t closure)
{
    pthread_mutex_lock(&writing);
    if (!wrapper->clauses.definition) {
        PL_register_atom(closure);
        wrapper->clauses.definition = PL_blob_data(closure, NULL, NULL);
    }
    pthread_mutex_unlock(&writing);
}

bool wrapper_link(struct wrapper *wrapper, uintptr_t *start)
{
    predicate_t leave = PL_predicate("leave", 2, HOOK);
    const uintptr_t *limit = start + CODE_OF_REST + CODE_PER_ARGUMENT * wrapper->predicate->arity;
    /* The first call can come before set_closure/2. */
    if (is_wrapped(wrapper->wrapped))
        take_closure(wrapper, peek_supervisor(wrapper->wrapped)[SUPERVISOR_CLOSURE]);
    pthread_mutex_lock(&writing);
    wrapper->start = start;
    for (uintptr_t *code = start; !wrapper->end && code < limit; code++) {
        if (*code == (uintptr_t)wrapper->placeholder) {
            *code = (uintptr_t)&wrapper->clauses;
            wrapper->after_clauses = code + 1;
        } else if (*code == (uintptr_t)leave && wrapper->after_clauses) {
            wrapper->end = code + 1;
        }
    }
    pthread_mutex_unlock(&writing);
    return wrapper->end;
}

bool is_wrapped(predicate_t predicate)
{
    const uintptr_t *supervisor = peek_supervisor(predicate);
    return *supervisor == wrapping_instruction && supervisor[SUPERVISOR_NAME] == wrapper_name;
}

enum kind predicate_kind(struct predicate *predicate)
{
    if (predicate->kind == UNDESCRIBED)
        ask("describe", (uintptr_t)predicate, 0);
    return predicate->kind == UNDESCRIBED ? SILENT : predicate->kind;
}

/* Of Module:Head; NULL if that is not callable. */
static predicate_t predicate_in(term_t qualified)
{
    module_t module = NULL;
    functor_t functor = 0;
    term_t head = PL_new_term_ref();
    return head && PL_strip_module(qualified, &module, head) && PL_get_functor(head, &functor)
               ? PL_pred(functor, module)
               : NULL;
}

/* new_predicate(+Arity, -Predicate) */
FOREIGN(new_predicate)
{
    size_t count = 0;
    if (!PL_get_size_ex(arguments, &count))
        return false;
    struct predicate *predicate = calloc(1, sizeof *predicate);
    if (predicate)
        predicate->arity = count;
    return unify_address(arguments + 1, predicate);
}

/* new_wrapper(+Predicate, +Placeholder, +Head, -Wrapper) */
FOREIGN(new_wrapper)
{
    struct wrapper *wrapper = calloc(1, sizeof *wrapper);
    if (wrapper) {
        wrapper->predicate = address_in(arguments);
        wrapper->placeholder = predicate_in(arguments + 1);
        wrapper->wrapped = predicate_in(arguments + 2);
    }
    return unify_address(arguments + 3, wrapper);
}

/* set_closure(+Wrapper, +Closure) */
FOREIGN(set_closure)
{
    atom_t closure = 0;
    if (!PL_get_atom(arguments + 1, &closure))
        return false;
    take_closure(address_in(arguments), closure);
    return true;
}

/* pin(+Head) */
FOREIGN(pin)
{
    predicate_t predicate = predicate_in(arguments);
    if (!predicate)
        return false;
    uintptr_t *supervisor = peek_supervisor(predicate);
    /* The first to be pinned is the wrapper of sample/0. */
    if (!wrapping_instruction)
        wrapping_instruction = *supervisor;
    pin_supervisor(supervisor);
    return true;
}

static bool get_text(term_t term, const char **text)
{
    size_t length = 0;
    return PL_get_nchars(term, &length, (char **)text,
                         CVT_ATOMIC | CVT_WRITE | REP_UTF8 | BUF_STACK | CVT_EXCEPTION);
}

/* declare(+Predicate, +Kind, +Module, +Name, +Det, +File, +Line) */
FOREIGN(declare)
{
    struct predicate *predicate = address_in(arguments);
    struct foldt_procedure_facts_ facts = {.arity = (int32_t)predicate->arity};
    int kind = 0, det = 0;
    if (!PL_get_integer_ex(arguments + 1, &kind) || !get_text(arguments + 2, &facts.def_module) ||
        !get_text(arguments + 3, &facts.name) || !PL_get_integer_ex(arguments + 4, &det) ||
        !get_text(arguments + 5, &facts.file) || !PL_get_integer_ex(arguments + 6, &facts.line))
        return false;
    facts.det = (uint16_t)det;
    struct declared probes = {0};
    if (kind != SILENT && predicate->kind == UNDESCRIBED)
        probes = declare_predicate(&facts);
    pthread_mutex_lock(&writing);
    if (predicate->kind == UNDESCRIBED) {
        predicate->probes = probes;
        predicate->kind = probes.site ? (enum kind)kind : SILENT;
    }
    pthread_mutex_unlock(&writing);
    return true;
}

/* state(+Predicate, -Kind, -HasRun) */
FOREIGN(state)
{
    const struct predicate *predicate = address_in(arguments);
    return PL_unify_integer(arguments + 1, predicate->kind) &&
           PL_unify_bool(arguments + 2, predicate->has_run);
}

/* declare_call(+Predicate, +File, +Line, -Mark) */
FOREIGN(declare_call)
{
    const struct predicate *callee = address_in(arguments);
    const char *path = NULL;
    int line = 0;
    return get_text(arguments + 1, &path) && PL_get_integer_ex(arguments + 2, &line) &&
           PL_unify_int64(arguments + 3, declare_call_site(&callee->probes, path, line));
}

/* warn(+Text) */
FOREIGN(warn)
{
    const char *text = NULL;
    if (!get_text(arguments, &text))
        return false;
    declare_warning(text);
    return true;
}

/* status(-HasConsumer, -WantsArgs, -WantsCallSites, -HasAnyRun) */
FOREIGN(status)
{
    return PL_unify_bool(arguments, declared_have_consumer()) &&
           PL_unify_bool(arguments + 1, declared_may_want_args) &&
           PL_unify_bool(arguments + 2, declared_want_call_sites()) &&
           PL_unify_bool(arguments + 3, has_any_run);
}

void predicates_install(void)
{
    wrapper_name = PL_new_atom("foldt");
    add_foreign("new_predicate", 2, new_predicate, 0);
    add_foreign("new_wrapper", 4, new_wrapper, 0);
    add_foreign("set_closure", 2, set_closure, 0);
    add_foreign("pin", 1, pin, 0);
    add_foreign("declare", 7, declare, 0);
    add_foreign("state", 3, state, 0);
    add_foreign("declare_call", 4, declare_call, 0);
    add_foreign("warn", 1, warn, 0);
    add_foreign("status", 4, status, 0);
}
