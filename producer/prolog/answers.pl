/*  What hook.so asks of Prolog: see questions.h.

    Answering may load a library, and so wait for a thread that is loading it and has questions of its
    own. So only wrapping takes a lock: two threads may do the same work, to the same effect.
*/

:- module(foldt_answers, []).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).

:- use_module(clauses).
:- use_module(predicates).
:- use_module(wrappers).
:- autoload(call_sites, [call_site/4, is_written_call/2, list_call_sites/1]).

% The exception of a signal that was handled here, such as that of a time limit, would be lost.
answer(Question, Subject, Number, Answer) :-
    sig_atomic(catch(question(Question, Subject, Number, Answer), error(Error, _), lose(Error))).

% Without room on the stacks the program is about to overflow them itself.
lose(Error) :-
    Error \= resource_error(_),
    warn_once('tracing met the error ~q, so some calls may be missing', [Error]),
    fail.

:- '$set_predicate_attribute'(answer(_, _, _, _), sig_atomic, true).

question(describe, Predicate, _, 1) :-
    (   catch(describe(Predicate), error(_, _), fail)
    ->  true
    ;   foldt_predicates:record(Name, Arity, Module, Predicate)
    ->  warn_once('~q could not be looked up, and is not traced', [Module:Name/Arity]),
        foldt_hook:declare(Predicate, 1, Module, Name, 0, '', 0)
    ).
question(is_thread, _, _, 1) :-
    thread_self(Me),
    \+ thread_property(Me, engine(true)).
question(exceeds_stack_limit, Limit, _, 1) :-
    statistics(localused, Local),
    statistics(globalused, Global),
    statistics(trailused, Trail),
    Local + Global + Trail > Limit.
question(has_more_choices, Leaving, Ours, 1) :-
    prolog_choice_attribute(Leaving, frame, Frame),
    prolog_frame_attribute(Frame, parent, Wrapper),
    has_more_choices(Leaving, Wrapper, Ours).
question(call_site, Made, Callee, Answer) :-
    goal_of(Made, Clause, PC, Lasts),
    (   is_traced_clause(Clause)
    ->  (   foldt_predicates:record(Name, Arity, Module, Callee),
            call_site(Clause, PC, Module:Name/Arity, Mark)
        ->  true
        ;   Mark = 0
        ),
        Answer is Mark << 3 + 2 + Lasts
    ;   Answer = Lasts
    ).
question(built_in, Made, _, Answer) :-
    goal_of(Made, Clause, PC, Lasts),
    (   is_traced_clause(Clause)
    ->  Answer is 2 + Lasts
    ;   Clause \== none,
        is_written_call(Clause, PC)
    ->  Answer = Lasts
    ;   Answer is 4 + Lasts
    ).
question(clause, Clause, _, Lasts) :-
    refresh_clause(Clause),
    (   head_of(Clause, Module:_),
        '$module_property'(Module, class(Class)),
        memberchk(Class, [library, system]),
        \+ is_wanted_module(Module)
    ->  Lasts = 1
    ;   Lasts = 0
    ).
question(loaded, _:Clause, _, 1) :-
    '$current_source_module'(Module),
    refresh_clause(Module:Clause).
question(file, _:File, _, 1) :-
    refresh_file(File).
question(declared, Specification, _, 1) :-
    refresh_declared(Specification).
question(pin, Head, _, 1) :-
    foldt_hook:pin(Head).
question(sweep, _, _, 1) :-
    sweep(_).
question(suspend, _, _, 1) :-
    suspend.
question(resume, _, _, 1) :-
    resume.
question(thrown, _:t(Error, Frame, Repaired), _, 1) :-
    subsumes_term(error(_, _), Error),
    note_unknown(Error, Frame),
    repair_error(Error, Frame, Repaired).
question(deterministic, _:t(Frame, Choice, Truth), _, 1) :-
    (   caller(Frame, Caller),
        has_own_choice(Choice, Caller)
    ->  Truth = false
    ;   Truth = true
    ).
question(goal, Goal, _, 1) :-
    call(Goal).
question(list_program, _, _, 1) :-
    foldt_hook:status(true, _, WantsCallSites, _),
    describe_all(Heads),
    list_clauses,
    (   WantsCallSites == true
    ->  list_call_sites(Heads)
    ;   true
    ).

head_of(Qualified, Head) :-
    strip_module(Qualified, Module, Clause),
    (   Clause = (Left :- _)
    ->  head_of(Module:Left, Head)
    ;   Head = Module:Clause
    ).

has_more_choices(Choice, Frame, Ours) :-
    Choice > Frame,
    (   prolog_choice_attribute(Choice, type, debug)
    ->  Left = Ours
    ;   Left is Ours - 1
    ),
    (   Left < 0
    ->  true
    ;   prolog_choice_attribute(Choice, parent, Older),
        has_more_choices(Older, Frame, Left)
    ).

% As deterministic/1 asks it, to which the frame's other clauses are no choice point.
has_own_choice(Choice, Frame) :-
    Choice > Frame,
    prolog_choice_attribute(Choice, type, Type),
    prolog_choice_attribute(Choice, frame, Owner),
    (   \+ memberchk(Type, [catch, debug, top]),
        \+ prolog_frame_attribute(Owner, predicate_indicator, foldt_hook:_)
    ->  Type-Owner \== clause-Frame
    ;   prolog_choice_attribute(Choice, parent, Older),
        has_own_choice(Older, Frame)
    ).

% The clause that has made the frame, which is none for a goal that is compiled as it runs.
goal_of(Made, Clause, PC, Lasts) :-
    prolog_frame_attribute(Made, parent, Caller),
    prolog_frame_attribute(Caller, predicate_indicator, Module:Name/Arity),
    (   Name \== '<meta-call>',
        prolog_frame_attribute(Caller, clause, Clause),
        prolog_frame_attribute(Made, pc, PC)
    ->  functor(Head, Name, Arity),
        (   (   Module == foldt_hook
            ;   '$get_predicate_attribute'(Module:Head, (dynamic), 0),
                \+ '$module_property'(Module, class(temporary))
            )
        ->  Lasts = 1
        ;   Lasts = 0
        )
    ;   Clause = none,
        Lasts = 0
    ).

is_traced_clause(Clause) :-
    Clause \== none,
    clause_property(Clause, predicate(Module:Name/Arity)),
    functor(Head, Name, Arity),
    \+ '$get_predicate_attribute'(Module:Head, system, 1),
    is_wanted(Module:Head).

% An unknown procedure has no wrapper, but its call has a box.
note_unknown(error(Formal, _), Frame) :-
    (   subsumes_term(existence_error(procedure, _), Formal),
        prolog_frame_attribute(Frame, predicate_indicator, Module:Name/Arity),
        functor(Head, Name, Arity),
        \+ '$get_predicate_attribute'(Module:Head, defined, 1),
        traced_record(Module:Name/Arity, Predicate),
        prolog_frame_attribute(Frame, goal, Qualified)
    ->  strip_module(Qualified, _, Goal),
        (   foldt_hook:status(_, _, true, _),
            question(call_site, Frame, Predicate, Answer)
        ->  Mark is Answer >> 3
        ;   Mark = 0
        ),
        foldt_hook:unknown(Predicate, Mark, Goal)
    ;   true
    ).
