/*  Loads a program with SWI-Prolog's tracer on, and hands the ports to hook.so.

        swipl -g foldt_tracer:start -g GOAL -t halt tracer.pl -- foldt SETTING... file FILE ARG...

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

:- dynamic setting/2.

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
    sig_atomic(describe_or_remark(Indicator)).

describe_or_remark(Indicator) :-
    (   catch(with_mutex(foldt, describe(Indicator)), error(_, _), fail)
    ->  true
    ;   format(atom(Text), '~q could not be looked up, and is not traced', [Indicator]),
        remark(Text),
        with_mutex(foldt, leave_out(Indicator, false))
    ).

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
    current_prolog_flag(argv, Ours),
    once(append(Prefix, [foldt|Words], Ours)),
    take_settings(Words, [File|Arguments]),
    append(Prefix, Arguments, Programs),
    set_prolog_flag(argv, Programs),
    remark(''),
    defer_signals,
    raise_stack_limit,
    visible(-unify),
    forall(member(Switch, [notrace, nodebug]), '$set_predicate_attribute'(system:Switch, trace, true)),
    at_halt(notrace(finish)),
    thread_initialization(trace_thread),
    load_program(File),
    (   setting(goal, default)
    ->  run_own_main
    ;   true
    ),
    notrace(list_program).

take_settings([file|Rest], Rest) :-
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
    (   \+ adopt_thread
    ->  remark('the program uses engines, and what runs in them is not traced')
    ;   is_heard
    ->  thread_at_exit(check_thread),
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
    ->  notrace(list_program),
        '$toplevel':run_program_init,
        '$toplevel':run_main_init,
        halt
    ;   is_known(user:main/0, true)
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

finish :-
    prolog_current_frame(Frame),
    check_tracer(Frame),
    list_program.

check_thread :-
    thread_self(Me),
    (   thread_property(Me, status(Status)),
        memberchk(Status, [true, false])
    ->  prolog_current_frame(Frame),
        check_tracer(Frame)
    ;   true
    ).

% A box is open although its frame is gone.
check_tracer(Frame) :-
    (   open_frame(Open),
        \+ ( is_within(Frame, Open),
             prolog_frame_attribute(Open, predicate_indicator, Indicator),
             is_known(Indicator, true)
           )
    ->  remark('the tracer was switched off, as by a stack overflow; what ran after that is missing')
    ;   true
    ).

is_within(Frame, Outer) :-
    (   Frame == Outer
    ->  true
    ;   prolog_frame_attribute(Frame, parent, Parent),
        is_within(Parent, Outer)
    ).
