/* The foreign predicates that the wrappers call: see wrappers.pl.
 *
 * Prolog counts an inference for each call of these or of a closure, for each choice point of
 * theirs that is resumed, and for each frame that an exception unwinds. Ours are subtracted. */
#include "boxes.h"
#include "clauses.h"
#include "questions.h"

static functor_t qualified, necks[3];

static void refund(uintptr_t *engine, uintptr_t inferences)
{
    *engine_counter(engine, INFERENCES) -= inferences;
}

static foreign_t first_enter(term_t arguments)
{
    struct here here = peek_here(arguments);
    struct wrapper *wrapper = address_in(arguments);
    refund(here.engine, 2);
    if (!wrapper->end && !wrapper_link(wrapper, peek_link(&here, here.frame).return_address))
        return PL_representation_error("foldt_wrapper");
    if (is_asking || !declared_have_consumer() || !boxes_are_of(here.engine))
        return true;
    uint32_t box = boxes_enter(arguments, peek_here(arguments), wrapper);
    if (!box)
        return true;
    if (!PL_unify_nil(arguments + 2)) {
        boxes_fail(box);
        return false;
    }
    PL_retry(box);
}

/* enter(+Wrapper, +Goal, -Box): Box stays unbound if leave/2 is not to be called. */
FOREIGN(enter)
{
    switch (PL_foreign_control(control)) {
    case PL_FIRST_CALL:
        return first_enter(arguments);
    case PL_REDO:
        refund(peek_engine(), 1);
        boxes_fail((uint32_t)PL_foreign_context(control));
        return false;
    default:
        if (boxes_drop((uint32_t)PL_foreign_context(control)))
            refund(peek_engine(), 1);
        return true;
    }
}

static foreign_t first_leave(term_t arguments)
{
    struct here here = peek_here(arguments);
    bool is_done = false;
    refund(here.engine, 1);
    if (is_asking || !boxes_are_of(here.engine))
        return true;
    uint32_t box = boxes_leave(arguments, peek_here(arguments), &is_done);
    if (box)
        PL_retry(box);
    return !is_done || PL_unify_nil(arguments + 1);
}

/* leave(+Goal, -Done): Done is bound if only our own choice points are left. */
FOREIGN(leave)
{
    switch (PL_foreign_control(control)) {
    case PL_FIRST_CALL:
        return first_leave(arguments);
    case PL_REDO:
        refund(peek_engine(), 1);
        boxes_redo((uint32_t)PL_foreign_context(control));
        return false;
    default:
        boxes_commit();
        return true;
    }
}

/* refund(+Inferences) */
FOREIGN(refund_some)
{
    refund(peek_engine(), (uintptr_t)address_in(arguments));
    return true;
}

static bool qualify(term_t result, module_t module, term_t term)
{
    term_t name = PL_new_term_ref();
    return name && PL_put_atom(name, PL_module_name(module)) &&
           PL_cons_functor(result, qualified, name, term);
}

/* unseen(+Question, +Subject) asks Question about Context:Subject, and fails if unanswered. */
FOREIGN(unseen)
{
    char *question = NULL;
    term_t subject = PL_new_term_ref();
    refund(peek_engine(), 1);
    return subject && PL_get_atom_chars(arguments, &question) &&
           qualify(subject, PL_context(), arguments + 1) && ask_about(question, subject, 0);
}

/* changed(+Question, +Subject) always succeeds, and drops cached answers: code may be freed. */
FOREIGN(changed)
{
    questions_forget();
    unseen(arguments, arity, control);
    return true;
}

static bool is_rule(term_t clause)
{
    return PL_is_functor(clause, necks[0]) || PL_is_functor(clause, necks[1]) ||
           PL_is_functor(clause, necks[2]);
}

/* asserted(+Clause) asks Prolog only if the predicate may be new. */
FOREIGN(asserted)
{
    module_t module = PL_context();
    functor_t functor = 0;
    term_t head = PL_new_term_ref(), clause = PL_new_term_ref();
    refund(peek_engine(), 1);
    if (is_asking || !head || !clause || !qualify(clause, module, arguments))
        return true;
    bool is_plain =
        PL_strip_module(arguments, &module, head) &&
        (!is_rule(head) || (PL_get_arg(1, head, head) && PL_strip_module(head, &module, head))) &&
        PL_get_functor(head, &functor) && !is_rule(head);
    if (is_plain && (recall((uintptr_t)module, functor) || is_wrapped(PL_pred(functor, module))))
        return true;
    uintptr_t answer = ask_about("clause", clause, 0);
    if (is_plain)
        remember((uintptr_t)module, functor, answer);
    return true;
}

/* unknown(+Predicate, +Mark, +Goal) */
FOREIGN(unknown)
{
    if (boxes_are_of(peek_engine()))
        boxes_unknown(address_in(arguments), (uint32_t)(uintptr_t)address_in(arguments + 1),
                      arguments + 2);
    return true;
}

/* Has the arity of enter/3. With its first argument bound it leaves a choice point. Otherwise it
 * measures that choice point, and checks that the second argument is its place. */
FOREIGN(measure_choice)
{
    static term_t first;
    if (PL_foreign_control(control) != PL_FIRST_CALL)
        return PL_foreign_control(control) == PL_PRUNED;
    if (!PL_is_variable(arguments)) {
        first = arguments;
        PL_retry(1);
    }
    choice_size = arguments - first;
    return (term_t)address_in(arguments + 1) == first + 3;
}

/* begin(+TracesBuiltIns) */
FOREIGN(begin)
{
    int value = 0;
    declare_start();
    traces_built_ins = PL_get_bool(arguments, &value) && value;
    return true;
}

__attribute__((visibility("default"))) install_t install(void)
{
    qualified = PL_new_functor(PL_new_atom(":"), 2);
    necks[0] = PL_new_functor(PL_new_atom(":-"), 2);
    necks[1] = PL_new_functor(PL_new_atom("=>"), 2);
    necks[2] = PL_new_functor(PL_new_atom(","), 2);
    peek_install();
    predicates_install();
    clauses_install();
    add_foreign("enter", 3, enter, PL_FA_NONDETERMINISTIC);
    add_foreign("leave", 2, leave, PL_FA_NONDETERMINISTIC);
    add_foreign("refund", 1, refund_some, 0);
    add_foreign("unseen", 2, unseen, PL_FA_TRANSPARENT);
    add_foreign("changed", 2, changed, PL_FA_TRANSPARENT);
    add_foreign("asserted", 1, asserted, PL_FA_TRANSPARENT);
    add_foreign("unknown", 3, unknown, 0);
    add_foreign("measure_choice", 3, measure_choice, PL_FA_NONDETERMINISTIC);
    add_foreign("begin", 1, begin, 0);
}
