/*  Loads a program with SWI-Prolog's tracer on, and hands the ports to hook.so.

        swipl -g foldt_tracer:start -g GOAL -t halt tracer.pl -- SETTING... -- FILE ARG...

    A setting is assume=DET, library=GLOB, or goal=default if the user has named no goal.
*/

:- module(foldt_tracer, []).
:- set_module(base(system)).
:- set_prolog_flag(generate_debug_info, false).

:- prolog_load_context(directory, Directory),
   atom_concat(Directory, '/hook.so', Library),
   open_shared_object(Library, Handle),
   call_shared_object_function(Handle, install).

:- use_module(predicates).
:- autoload(call_sites, [list_call_sites/1, call_site/4]).

:- dynamic setting/2, has_loaded/0, main_has_run/0.

		 /*******************************
		 *           THE HOOK           *
		 *******************************/

user:prolog_trace_interception(call, Frame, _, Action) :-
    !,
    prolog_frame_attribute(Frame, predicate_indicator, Indicator),
    prolog_frame_attribute(Frame, parent, Parent),
    (   on_call(Frame, Parent, Indicator)
    ->  Action = continue
    ;   Action = nodebug
    ).
user:prolog_trace_interception(exit, Frame, Choice, continue) :-
    !,
    prolog_choice_attribute(Choice, type, Type),
    on_exit(Frame, Choice, Type).
user:prolog_trace_interception(fail, Frame, _, continue) :-
    !,
    on_fail(Frame).
user:prolog_trace_interception(redo(_), Frame, _, continue) :-
    !,
    on_redo(Frame).
user:prolog_trace_interception(exception(_), Frame, _, continue) :-
    !,
    on_exception(Frame).
user:prolog_trace_interception(_, _, _, continue).

% What hook.so asks: see frames.h.

meet(Indicator) :-
    sig_atomic(with_mutex(foldt, describe(Indicator))).

frame_parent(Frame, _, Parent) :-
    prolog_frame_attribute(Frame, parent, Parent).

frame_predicate(Frame, _, Indicator) :-
    prolog_frame_attribute(Frame, predicate_indicator, Indicator).

frame_goal(Frame, _, Goal) :-
    prolog_frame_attribute(Frame, goal, Qualified),
    (   Qualified = _:Goal
    ->  true
    ;   Goal = Qualified
    ).

frame_alternative(Frame, Choice, 1) :-
    sig_atomic(has_alternative(Frame, Choice)).

has_alternative(Frame, Choice) :-
    Choice > Frame,
    (   prolog_choice_attribute(Choice, type, debug)
    ->  prolog_choice_attribute(Choice, parent, Older),
        has_alternative(Frame, Older)
    ;   true
    ).

frame_call_site(Frame, Caller, Mark) :-
    sig_atomic(mark(Frame, Caller, Mark)).

mark(Frame, Caller, Mark) :-
    prolog_frame_attribute(Caller, clause, Clause),
    child(Caller, Frame, 64, Child),
    prolog_frame_attribute(Child, pc, PC),
    prolog_frame_attribute(Frame, predicate_indicator, Callee),
    call_site(Clause, PC, Callee, Mark).

% A recursive library predicate may have put any number of frames between the two. The child that was
% found last is then the one, unless the caller has gone on since, and so has made a nearer call.
child(Caller, Frame, Steps, Child) :-
    prolog_frame_attribute(Frame, parent, Parent),
    (   Parent == Caller
    ->  Child = Frame,
        flag_child(Caller, Child)
    ;   Steps == 0,
        flagged_child(Caller, Child)
    ->  true
    ;   Left is Steps - 1,
        child(Caller, Parent, Left, Child)
    ).

:- thread_local flagged_child/2.

flag_child(Caller, Child) :-
    (   flagged_child(Caller, Child)
    ->  true
    ;   retractall(flagged_child(Caller, _)),
        assertz(flagged_child(Caller, Child))
    ).

% The tracer would swallow the exception of a signal that was handled in the hook, such as that of a
% time limit.
defer_signals :-
    forall(member(Head, [ user:prolog_trace_interception(_, _, _, _),
                          system:prolog_frame_attribute(_, _, _),
                          system:prolog_choice_attribute(_, _, _),
                          meet(_), frame_parent(_, _, _), frame_predicate(_, _, _),
                          frame_goal(_, _, _), frame_alternative(_, _, _), frame_call_site(_, _, _)
                        ]),
           '$set_predicate_attribute'(Head, sig_atomic, true)).

		 /*******************************
		 *        START AND END         *
		 *******************************/

start :-
    current_prolog_flag(argv, [Command|Words]),
    take_settings(Words, [File|Arguments]),
    set_prolog_flag(argv, [Command|Arguments]),
    remark(''),
    defer_signals,
    raise_stack_limit,
    visible(-unify),
    at_halt(notrace(finish)),
    thread_initialization(trace_thread),
    load_program(File),
    notrace(list_program),
    assertz(has_loaded),
    (   setting(goal, default)
    ->  run_own_main
    ;   true
    ).

take_settings([--|Rest], Rest) :-
    !.
take_settings([Word|Words], Rest) :-
    once(sub_atom(Word, Before, _, After, =)),
    sub_atom(Word, 0, Before, _, Key),
    sub_atom(Word, _, After, 0, Value),
    assertz(setting(Key, Value)),
    take_settings(Words, Rest).

% Under the tracer no call is a last call, so a loop takes some 200 bytes for each turn.
raise_stack_limit :-
    current_prolog_flag(stack_limit, Limit),
    Raised is 4 * Limit,
    set_prolog_flag(stack_limit, Raised).

trace_thread :-
    thread_self(Me),
    (   is_engine(Me)
    ->  remark('the program uses engines, and what runs in them is not traced')
    ;   is_heard
    ->  watch_thread,
        thread_at_exit(check_tracer),
        trace
    ;   true
    ).

load_program(File) :-
    absolute_file_name(File, Path, [file_type(prolog), access(read)]),
    set_prolog_flag(associated_file, Path),
    load_files(user:Path, [expand(false)]).

% A program that starts itself is not started again.
run_own_main :-
    (   system:'$init_goal'(when(main), _, _)
    ->  '$toplevel':run_program_init,
        '$toplevel':run_main_init,
        halt
    ;   main_has_run
    ->  halt
    ;   true
    ).

list_program :-
    (   is_heard
    ->  with_mutex(foldt, describe_all(Heads)),
        (   wants_call_sites
        ->  list_call_sites(Heads)
        ;   true
        )
    ;   true
    ).

check_tracer :-
    (   has_had_events,
        \+ current_prolog_flag(debug, true)
    ->  remark('the tracer was switched off, by the program or by a stack overflow; what ran \c
                after that is missing')
    ;   true
    ).

finish :-
    list_program.
