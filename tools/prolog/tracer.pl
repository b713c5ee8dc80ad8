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

:- use_module(answers).
:- use_module(predicates).
:- autoload(call_sites, [list_call_sites/1]).

:- dynamic setting/2.

% It only notes that code may be freed.
:- multifile user:prolog_load_file/2.
user:prolog_load_file(_, _) :-
    forget,
    fail.

start :-
    current_prolog_flag(argv, Ours),
    once(append(Prefix, [foldt|Words], Ours)),
    take_settings(Words, [File|Arguments]),
    append(Prefix, Arguments, Programs),
    set_prolog_flag(argv, Programs),
    remark(''), % It tells foldt that there is a program, though it may have no predicate.
    defer_signals,
    calibrate,
    raise_stack_limit,
    visible(-unify),
    leash(-all),
    forall(member(Switch, [notrace, nodebug]),
           '$set_predicate_attribute'(system:Switch, trace, true)),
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

calibrate :-
    prolog_current_frame(Frame),
    twice,
    prolog_current_choice(Clause),
    (   prolog_current_choice(Jump),
        calibrate(Frame, Clause, Jump)
    ;   true
    ),
    !.

twice.
twice.

% Under the tracer no call is a last call, so a loop takes some 200 bytes for each turn. Tracing
% stops when the program has a little more left than it was given: see answers.pl.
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
    ->  describe_all(Heads),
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
    ->  remark('the tracer was switched off; what ran after that is missing')
    ;   true
    ).

is_within(Frame, Outer) :-
    (   Frame == Outer
    ->  true
    ;   prolog_frame_attribute(Frame, parent, Parent),
        is_within(Parent, Outer)
    ).
