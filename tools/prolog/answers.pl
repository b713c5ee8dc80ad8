/*  What hook.so asks of Prolog: see frames.c. A number that there is none of is a failure.

    Answering may load a library, and so wait for a thread that is loading it and has questions of its
    own. So nothing here or below takes a lock: two threads may do the same work, to the same effect.
*/

:- module(foldt_answers, [defer_signals/0]).
:- set_module(base(system)).
:- set_prolog_flag(generate_debug_info, false).

:- use_module(predicates).
:- autoload(call_sites, [call_site/4]).

%!  defer_signals is det.
%
%   The tracer would swallow the exception of a signal that was handled here, such as that of a time
%   limit. So the questions handle none, and do all their work under sig_atomic/1.

defer_signals :-
    forall(member(Question, [meet(_), answer(_, _, _, _)]),
           '$set_predicate_attribute'(Question, sig_atomic, true)).

meet(Indicator) :-
    sig_atomic(describe_or_remark(Indicator)).

describe_or_remark(Indicator) :-
    (   catch(describe(Indicator), error(_, _), fail)
    ->  true
    ;   format(atom(Text), '~q could not be looked up, and is not traced', [Indicator]),
        foldt_tracer:remark(Text),
        foldt_tracer:leave_out(Indicator, false)
    ).

answer(Question, First, Second, Answer) :-
    sig_atomic(question(Question, First, Second, Answer)).

question(parent, Frame, _, Parent) :-
    prolog_frame_attribute(Frame, parent, Parent).
question(predicate, Frame, _, Indicator) :-
    prolog_frame_attribute(Frame, predicate_indicator, Indicator).
question(goal, Frame, _, Goal) :-
    prolog_frame_attribute(Frame, goal, Qualified),
    (   Qualified = _:Goal
    ->  true
    ;   Goal = Qualified
    ).
question(has_lasting_definition, Frame, _, 1) :-
    head(Frame, Module:Head),
    '$get_predicate_attribute'(Module:Head, defined, 1),
    \+ module_property(Module, class(temporary)).
question(has_lasting_code, Frame, _, 1) :-
    question(has_lasting_definition, Frame, _, _),
    head(Frame, Head),
    '$get_predicate_attribute'(Head, (dynamic), 0).
question(is_idle, Choice, _, 1) :-
    prolog_choice_attribute(Choice, type, debug).
question(has_alternative, Frame, Choice, 1) :-
    Choice > Frame,
    (   prolog_choice_attribute(Choice, type, debug)
    ->  prolog_choice_attribute(Choice, parent, Older),
        question(has_alternative, Frame, Older, _)
    ;   true
    ).
question(is_cramped, _, _, 1) :-
    current_prolog_flag(stack_limit, Limit),
    statistics(localused, Local),
    statistics(globalused, Global),
    statistics(trailused, Trail),
    Local > Limit / 4,
    Local + Global + Trail > Limit * 0.7.
question(call_site, Made, Frame, Mark) :-
    prolog_frame_attribute(Made, parent, Caller),
    prolog_frame_attribute(Caller, clause, Clause),
    prolog_frame_attribute(Made, pc, PC),
    prolog_frame_attribute(Frame, predicate_indicator, Callee),
    call_site(Clause, PC, Callee, Mark).

head(Frame, Module:Head) :-
    prolog_frame_attribute(Frame, predicate_indicator, Module:Name/Arity),
    functor(Head, Name, Arity).
