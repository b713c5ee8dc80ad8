/*  Wraps each traced predicate as soon as it is defined. The wrapper of p/2 is

        '$box1$p'(A, B) :-
            enter(Wrapper, args(A, B), Box),
            (   var(Box)
            ->  clauses(A, B)
            ;   clauses(A, B),
                leave(args(A, B), Done),
                ( var(Done) -> true ; ! )
            ).

    hook.so makes clauses/2 stand for p's own clauses, which are not changed. To learn of new
    predicates, the built-in ones that can define one are wrapped too.
*/

:- module(foldt_wrappers,
          [ wrap_all/0, wrap_built_in/4, refresh_clause/1, refresh_file/1, refresh_declared/1,
            sweep/1, suspend/0, resume/0, warn_once/2, caller/2, repair_error/3
          ]).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).

:- use_module(predicates).

% wrapper(Name, Module, Head, IsTransparent): the Name is the wrapper's.
:- dynamic wrapper/4, is_suspended/1, has_warned/1.
:- thread_local is_wrapping/0.

wrap_all :-
    exception_hook((Module:Hook :- Action)),
    functor(Hook, Name, Arity),
    multifile(Module:Name/Arity),
    dynamic(Module:Name/Arity),
    asserta((Module:Hook :- Action)),
    exclusively(( forall(watcher(Head, call(Wrapped), Body),
                         wrap_built_in(Head, foldt_watcher, Wrapped, Body)),
                  box(system:reset(_, _, _))
                )),
    sweep(_).

wrap_built_in(Head, Label, Wrapped, Body) :-
    definer(system:Head, Home),
    install(Home:Head, Label, Wrapped, Body, _).

% refund/1 subtracts the inferences that the wrapper adds. Other hook calls subtract their own.
watcher(Head, Wrapped, (refund(2), Wrapped, asserted(Clause))) :-
    member(Name, [assert, asserta, assertz]),
    member(Rest, [[], [_]]),
    Head =.. [Name, Clause|Rest].
watcher(retractall(Head), Wrapped, (refund(2), Wrapped, asserted(Head))).
watcher(Head, Wrapped, (refund(2), Wrapped, changed(Question, Subject))) :-
    change(Name, Question, Position),
    current_predicate(system:Name/Arity),
    functor(Head, Name, Arity),
    arg(Position, Head, Subject).
watcher('$c_wrap_predicate'(Head, _, _, _, _), Wrapped,
        (refund(2), changed(pin, Head), Wrapped, changed(declared, Head))).
watcher(deterministic(Truth), _,
        ( refund(3), prolog_current_frame(Frame), prolog_current_choice(Choice),
          unseen(deterministic, t(Frame, Choice, Truth))
        )).
% Our frames would count towards the depth, and no call of the hook can be made without one.
watcher(call_with_depth_limit(_, _, _), Wrapped,
        ( refund(6),
          setup_call_cleanup(foldt_hook:changed(suspend, []), Wrapped,
                             foldt_hook:changed(resume, []))
        )).

% A built-in predicate, the question to ask after it, and the argument to ask it about.
change('$record_clause', loaded, 1).
change('$end_consult', file, 1).
change('$set_predicate_attribute', declared, 1).
change((meta_predicate), declared, 1).
change(copy_predicate_clauses, declared, 2).
change(abolish, sweep, 1).
change('$unload_file', sweep, 1).
change('$qlf_load', sweep, 1).
change(call_shared_object_function, sweep, 1).

exception_hook((Head :- foldt_hook:refund(2), foldt_hook:unseen(thrown, t(Error, Frame, New)))) :-
    (   current_prolog_flag(version, Version),
        Version >= 90108
    ->  Head = prolog:prolog_exception_hook(Error, New, Frame, _, _)
    ;   Head = user:prolog_exception_hook(Error, New, Frame, _)
    ).

box(Module:Head) :-
    Head =.. [Name|Arguments],
    functor(Head, _, Arity),
    Clauses =.. [clauses|Arguments],
    (   foldt_hook:status(_, true, _, _)
    ->  Goal =.. [args|Arguments]
    ;   Goal = []
    ),
    record_of(Module:Name/Arity, Predicate),
    dynamic(foldt_hook:clauses/Arity),
    foldt_hook:new_wrapper(Predicate, foldt_hook:Clauses, Module:Head, Wrapper),
    Body = ( enter(Wrapper, Goal, Box),
             (   var(Box)
             ->  Clauses
             ;   Clauses,
                 leave(Goal, Done),
                 (   var(Done)
                 ->  true
                 ;   !
                 )
             )
           ),
    install(Module:Head, foldt, _, Body, Closure),
    foldt_hook:set_closure(Wrapper, Closure).

% The wrapper's clause is in our own module, where the program does not come across it.
install(Module:Head, Label, Wrapped, Body, Closure) :-
    Head =.. [Name|Arguments],
    flag('$foldt_wrappers', Number, Number + 1),
    format(atom(Own), '$box~d$~w', [Number, Name]),
    Wrapper =.. [Own|Arguments],
    functor(Wrapper, _, Arity),
    '$get_predicate_attribute'(Module:Head, transparent, IsTransparent),
    dynamic(foldt_hook:Own/Arity),
    '$set_predicate_attribute'(foldt_hook:Wrapper, transparent, IsTransparent),
    '$set_predicate_attribute'(foldt_hook:Wrapper, trace, false),
    '$set_predicate_attribute'(foldt_hook:Wrapper, hide_childs, false),
    foldt_hook:pin(Module:Head),
    as_system('$c_wrap_predicate'(Module:Head, Label, Closure, Wrapped,
                                  foldt_hook:(Wrapper :- Body))),
    foldt_hook:pin(Module:Head),
    assertz(wrapper(Own, Module, Head, IsTransparent)).

as_system(Goal) :-
    current_prolog_flag(access_level, Level),
    setup_call_cleanup(set_prolog_flag(access_level, system), Goal,
                       set_prolog_flag(access_level, Level)).

wrapper_of(foldt_hook:Own/Arity, Module:Name/Arity) :-
    wrapper(Own, Module, Head, _),
    !,
    functor(Head, Name, _).

%!  refresh(+Head) is det.
%
%   Gives the predicate a wrapper that is outermost and up to date, if it is to be traced.

refresh(Qualified) :-
    (   \+ is_wrapping,
        \+ is_suspended(_),
        strip_module(Qualified, Context, Goal),
        callable(Goal),
        functor(Goal, Name, Arity),
        functor(Head, Name, Arity),
        '$c_current_predicate'(_, Context:Head),
        definer(Context:Head, Module),
        is_stale(Module:Head)
    ->  exclusively(rewrap(Module:Head))
    ;   true
    ).

% Nothing may be loaded meanwhile, since another thread may hold the file and wait for the lock.
exclusively(Goal) :-
    with_mutex('$foldt_wrappers',
               setup_call_cleanup(assertz(is_wrapping), Goal, retractall(is_wrapping))).

is_stale(Head) :-
    (   '$wrapped_predicate'(Head, Pairs),
        memberchk(foldt-_, Pairs)
    ->  \+ ( Pairs = [foldt-Clause|_],
             '$get_predicate_attribute'(Head, defined, 1),
             '$get_predicate_attribute'(Head, transparent, IsTransparent),
             clause_property(Clause, predicate(_:Own/_)),
             wrapper(Own, _, _, IsTransparent)
           )
    ;   can_wrap(Head)
    ).

rewrap(Head) :-
    (   is_stale(Head)
    ->  unwrap(Head, foldt),
        (   can_wrap(Head)
        ->  box(Head)
        ;   true
        )
    ;   true
    ).

unwrap(Module:Head, Label) :-
    functor(Head, Name, Arity),
    ignore(as_system(unwrap_predicate(Module:Name/Arity, Label))).

% Prolog bypasses the wrapper of a thread-local predicate whenever a signal is pending.
can_wrap(Module:Head) :-
    '$get_predicate_attribute'(Module:Head, defined, 1),
    is_wanted(Module:Head),
    (   '$get_predicate_attribute'(Module:Head, (thread_local), 1)
    ->  functor(Head, Name, Arity),
        warn_once('~q is thread-local, so its calls are not traced', [Name/Arity]),
        fail
    ;   true
    ).

warn_once(Format, Arguments) :-
    format(atom(Text), Format, Arguments),
    (   has_warned(Text)
    ->  true
    ;   assertz(has_warned(Text)),
        foldt_hook:warn(Text)
    ).

refresh_clause(Qualified) :-
    strip_module(Qualified, Module, Clause),
    (   compound(Clause),
        compound_name_arguments(Clause, Neck, [Head, _]),
        memberchk(Neck, [:-, =>, ?=>, ','])
    ->  refresh_clause(Module:Head)
    ;   refresh(Module:Clause)
    ).

%!  refresh_declared(+Specification) is det.
%
%   It has heads or predicate indicators, alone or in lists or conjunctions.

refresh_declared(Qualified) :-
    strip_module(Qualified, Module, Specification),
    (   var(Specification)
    ->  true
    ;   (   Specification = [First|Rest]
        ;   Specification = (First, Rest)
        )
    ->  refresh_declared(Module:First),
        refresh_declared(Module:Rest)
    ;   catch('$pi_head'(Module:Specification, Head), error(_, _), fail)
    ->  refresh(Head)
    ;   refresh(Module:Specification)
    ).

%!  refresh_file(+File) is det.
%
%   Loading a file again can remove wrappers, or change declarations at its end.

refresh_file(File) :-
    forall(( atom(File), is_wanted_file(File), source_file(Module:Head, File) ),
           refresh(Module:Head)).

%!  sweep(-Stale) is det.
%
%   Refreshes all predicates. Stale are those that needed it.

sweep(Stale) :-
    findall(Module:Head,
            ( \+ is_suspended(_),
              '$current_module'(Module, _),
              '$c_current_predicate'(_, Module:Head),
              \+ '$get_predicate_attribute'(Module:Head, imported, _),
              is_stale(Module:Head)
            ),
            Stale),
    forall('$member'(Head, Stale), refresh(Head)).

%!  suspend is det.
%!  resume is det.
%
%   Takes all wrappers off, and puts them back. That is slow, so it is done only so many times.

suspend :-
    warn_once('the program uses call_with_depth_limit/3, and nothing is traced while that runs',
              []),
    exclusively(( assertz(is_suspended(true)),
                  exception_hook(Hook),
                  ignore(retract(Hook)),
                  forall(retract(wrapper(_, Module, Head, _)),
                         ( unwrap(Module:Head, foldt), unwrap(Module:Head, foldt_watcher) ))
                )).

resume :-
    flag('$foldt_suspensions', Count, Count + 1),
    (   Count >= 50
    ->  warn_once('after 50 calls of call_with_depth_limit/3, tracing has stopped for good', [])
    ;   once(retract(is_suspended(_))),
        (   is_suspended(_)
        ->  true
        ;   wrap_all
        )
    ).

%!  repair_error(+Error, +Frame, -Repaired) is semidet.
%
%   After a last call, an error can name a wrapper where it would name a predicate.

repair_error(error(determinism_error(Wrapper, A, B, C), Context), _,
             error(determinism_error(Shown, A, B, C), Context)) :-
    wrapper_of(Wrapper, Indicator),
    shown(Indicator, Shown).
repair_error(error(Formal, context(Wrapper, Message)), Frame,
             error(Formal, context(Shown, Message))) :-
    ground(Wrapper),
    wrapper_of(Wrapper, _),
    caller(Frame, Caller),
    prolog_frame_attribute(Caller, predicate_indicator, Indicator),
    shown(Indicator, Shown).

%!  caller(+Frame, -Caller) is semidet.
%
%   The nearest frame around it that is not a wrapper's.

caller(Frame, Caller) :-
    prolog_frame_attribute(Frame, parent, Parent),
    prolog_frame_attribute(Parent, predicate_indicator, Found),
    (   wrapper_of(Found, _)
    ->  caller(Parent, Caller)
    ;   Caller = Parent
    ).

shown(Indicator, Shown) :-
    (   Indicator = user:Shown
    ->  true
    ;   Shown = Indicator
    ).
