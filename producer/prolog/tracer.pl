/*  Loads a program so that its predicates report their ports to foldt.

        swipl OPTION... -g foldt_tracer:start -g GOAL... -t halt tracer.pl -- foldt SETTING... file FILE ARG...

    A setting is assume=DET, library=GLOB or load=FILE. If there is no GOAL, goal=default is one too.
*/

:- module(foldt_tracer, []).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).

:- set_module(foldt_hook:base(system)).
:- set_module(foldt_hook:class(system)).
:- prolog_load_context(directory, Directory),
   atom_concat(Directory, '/hook.so', Library),
   open_shared_object(Library, Handle),
   call_shared_object_function(Handle, install).

:- use_module(answers).
:- use_module(clauses).
:- use_module(predicates).
:- use_module(wrappers).

:- dynamic setting/2.

start :-
    take_command_line(File),
    (   calibrate
    ->  true
    ;   current_prolog_flag(version, Version),
        format(user_error, 'foldt: cannot trace under this SWI-Prolog (~w), whose memory is laid \c
                            out in an unknown way; name another in FOLDT_SWIPL~n', [Version]),
        halt(125)
    ),
    (   setting(library, system)
    ->  foldt_hook:begin(true)
    ;   foldt_hook:begin(false)
    ),
    unseen(wrap_all),
    (   foldt_hook:wants_clauses
    ->  unseen(mark_clauses)
    ;   true
    ),
    load_program(File),
    foldt_hook:changed(list_program, []),
    (   setting(goal, default),
        unseen(needs_main)
    ->  '$toplevel':run_init_goal(main)
    ;   true
    ).

unseen(Goal) :-
    foldt_hook:unseen(goal, foldt_tracer:Goal).

% The flags become what they would be if swipl had been given the program.
take_command_line(File) :-
    current_prolog_flag(argv, Ours),
    split(Prefix, [foldt|Words], Ours),
    take_settings(Words, [File|Arguments]),
    '$append'(Prefix, Arguments, Programs),
    set_prolog_flag(argv, Programs),
    current_prolog_flag(os_argv, Whole),
    split(Options, ['-g', 'foldt_tracer:start'|Rest], Whole),
    (   setting(goal, default)
    ->  Goals = []
    ;   split(Goals, [_, --, foldt|_], Rest)
    ),
    findall(Other, setting(load, Other), Others),
    findall(Word, ( '$member'(Part, [Options, Goals, Others, [File|Arguments]]),
                    '$member'(Word, Part)
                  ),
            Shown),
    set_prolog_flag(os_argv, Shown).

split(Front, Back, List) :-
    '$append'(Front, Back, List),
    !.

take_settings([file|Rest], Rest) :-
    !.
take_settings([Word|Words], Rest) :-
    once(sub_atom(Word, Before, _, After, =)),
    sub_atom(Word, 0, Before, _, Key),
    sub_atom(Word, _, After, 0, Value),
    assertz(setting(Key, Value)),
    take_settings(Words, Rest).

% See peek.h. The counters are numbered as there, and the limits are values that nothing else has.
calibrate :-
    prolog_current_frame(Frame),
    foldt_hook:find_header(Frame),
    foldt_hook:measure_choice(first, _, _),
    prolog_current_choice(Choice),
    foldt_hook:measure_choice(_, Choice, _),
    !,
    statistics(inferences, Made),
    foldt_hook:find_counter(0, Made),
    Inferences = 1234567891,
    statistics(inferences, Before),
    Limit is Before + Inferences,
    call_with_inference_limit(foldt_hook:find_counter(1, Limit), Inferences, _),
    current_prolog_flag(stack_limit, Bytes),
    setup_call_cleanup(set_prolog_flag(stack_limit, 1987654321),
                       foldt_hook:find_counter(2, 1987654321),
                       set_prolog_flag(stack_limit, Bytes)),
    current_prolog_flag(last_call_optimisation, Optimises),
    find_flag(0, true),
    find_flag(1, false),
    find_flag(2, true),
    set_prolog_flag(last_call_optimisation, Optimises),
    foldt_hook:find_supervisor('$wrap_predicate'(foldt_tracer:sample, sample, _, _, true)),
    foldt_hook:pin(foldt_tracer:sample).

find_flag(Step, Value) :-
    set_prolog_flag(last_call_optimisation, Value),
    foldt_hook:find_flag(Step),
    sample.

sample.

load_program(File) :-
    at_halt(foldt_hook:changed(goal, foldt_tracer:finish)),
    absolute_file_name(File, Path, [file_type(prolog), access(read)]),
    set_prolog_flag(associated_file, Path),
    forall(setting(load, Other), load_files(user:Other, [expand(false)])),
    load_files(user:Path, [expand(false)]).

% A program that starts itself is not started again. One that has done nothing is told that it has
% no main/0.
needs_main :-
    \+ system:'$init_goal'(when(main), _, _),
    \+ has_run(user:main),
    (   defines(user:main)
    ->  true
    ;   defines(user:main(_))
    ->  \+ has_run(user:main(_))
    ;   foldt_hook:status(_, _, _, false),
        \+ system:'$init_goal'(when(program), _, _),
        character_count(user_output, 0)
    ).

defines(Head) :-
    '$get_predicate_attribute'(Head, defined, 1),
    \+ '$get_predicate_attribute'(Head, imported, prolog_main).

finish :-
    sweep(Missed),
    forall(( '$member'(Module:Head, Missed),
             '$get_predicate_attribute'(Module:Head, defined, 1)
           ),
           ( functor(Head, Name, Arity),
             warn_once('~q was defined from C, so some of its calls may be missing',
                       [Module:Name/Arity])
           )),
    foldt_hook:changed(list_program, []).
