% Which predicates are traced, and what foldt is told of them.

:- module(foldt_predicates,
          [ record_of/2, describe/1, describe_all/1, traced_record/2, is_wanted/1, is_wanted_file/1,
            is_wanted_module/1, is_generated/1, has_run/1, home/2, definer/2
          ]).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).

:- autoload(determinism, [documented_determinism/3]).

% record(Name, Arity, Module, Predicate): Predicate is the address of what the hook knows of it.
:- dynamic record/4, is_hook/1.

% Prolog's own hooks are traced only if the program has added to them.
:- forall(( '$c_current_predicate'(_, user:Head),
            '$get_predicate_attribute'(user:Head, (dynamic), 1)
          ),
          assertz(is_hook(Head))).

record_of(Module:Name/Arity, Predicate) :-
    (   record(Name, Arity, Module, Predicate)
    ->  true
    ;   foldt_hook:new_predicate(Arity, New),
        assertz(record(Name, Arity, Module, New)),
        once(record(Name, Arity, Module, Predicate))
    ).

%!  describe(+Predicate) is det.
%
%   Tells foldt of it. That waits for its first call, when all its declarations have been seen.

describe(Predicate) :-
    (   foldt_hook:state(Predicate, 0, _)
    ->  once(record(Name, Arity, Module, Predicate)),
        functor(Head, Name, Arity),
        declare(Module:Head, Predicate)
    ;   true
    ).

traced_record(Module:Name/Arity, Predicate) :-
    functor(Head, Name, Arity),
    is_wanted(Module:Head),
    record_of(Module:Name/Arity, Predicate),
    describe(Predicate).

has_run(Module:Head) :-
    functor(Head, Name, Arity),
    definer(Module:Head, Home),
    record(Name, Arity, Home, Predicate),
    foldt_hook:state(Predicate, _, true),
    !.

%!  describe_all(-Heads) is det.
%
%   Describes the traced predicates of all loaded files, so that coverage knows those that never
%   ran.

describe_all(Heads) :-
    findall(Head, (source_file(File), is_wanted_file(File), defines(File, Head)), Found),
    list_to_set(Found, Heads),
    forall(( member(Module:Head, Heads),
             functor(Head, Name, Arity)
           ),
           ignore(traced_record(Module:Name/Arity, _))).

defines(File, Module:Head) :-
    findall(Line-(Module:Head),
            ( source_file(Module:Head, File),
              \+ is_generated(Module:Head),
              place(Module:Head, _, Line)
            ),
            Pairs),
    keysort(Pairs, Sorted),
    member(_-(Module:Head), Sorted).

%!  is_wanted(+Head) is semidet.
%
%   Head is qualified by the module that defines it. This loads nothing.

is_wanted(Module:Head) :-
    (   (   '$get_predicate_attribute'(Module:Head, multifile, 1)
        ;   Module == user,
            is_hook(Head)
        )
    ->  once(( source_file(Module:Head, File), is_wanted_file(File) ))
    ;   is_wanted_module(Module)
    ),
    \+ is_generated(Module:Head),
    \+ ( is_system(Module), depends_on_frames(Head) ).

is_system(Module) :-
    '$module_property'(Module, class(system)).

% Built-in predicates that are control structures, or whose result a frame of ours would change.
depends_on_frames(Head) :-
    functor(Head, Name, _),
    memberchk(Name,
              [ ',', ;, '|', ->, *->, \+, !, @, true, fail, false, call, reset, shift, shift_for_copy,
                call_continuation, deterministic, prolog_current_frame, prolog_current_choice,
                prolog_cut_to, prolog_frame_attribute, prolog_choice_attribute, prolog_skip_frame,
                prolog_skip_level, call_with_depth_limit, call_with_inference_limit, sig_atomic,
                notrace, trace, engine_yield, catch_with_backtrace
              ]).

%!  home(+Head, -Module) is det.
%
%   The module that defines it, which is autoloaded if need be.

home(Head, Module) :-
    ignore(predicate_property(Head, defined)),
    predicate_property(Head, implementation_module(Module)).

%!  definer(+Head, -Module) is det.
%
%   The same without loading anything.

definer(Context:Head, Module) :-
    (   '$get_predicate_attribute'(Context:Head, imported, Home)
    ->  Module = Home
    ;   Module = Context
    ).

is_wanted_module(Module) :-
    \+ sub_atom(Module, 0, _, _, foldt_),
    '$module_property'(Module, class(Class)),
    (   memberchk(Class, [user, temporary]),
        \+ sub_atom(Module, 0, _, _, plunit_)
    ->  true
    ;   foldt_tracer:setting(library, Glob),
        (   Class == system
        ->  Glob == system
        ;   wildcard_match(Glob, Module)
        )
    ->  true
    ).

is_wanted_file(File) :-
    (   source_file_property(File, module(Module))
    ->  \+ module_property(Module, class(system)),
        is_wanted_module(Module)
    ;   current_prolog_flag(home, Home),
        \+ sub_atom(File, 0, _, _, Home)
    ).

% By tabling, plunit, lambdas and the like.
is_generated(Module:Head) :-
    functor(Head, Name, _),
    (   sub_atom(Name, 0, _, _, $)
    ;   sub_atom(Name, 0, _, _, '__aux_')
    ;   Name == '<meta-call>'
    ;   sub_atom(Module, 0, _, _, plunit_),
        (   sub_atom(Name, 0, _, _, 'unit ')
        ;   \+ is_wanted_module(Module)
        )
    ),
    !.

declare(Module:Head, Predicate) :-
    functor(Head, Name, _),
    kind(Module:Head, Kind),
    place(Module:Head, File, Line),
    determinism(Module:Head, File, Det),
    arg(Number, f(det, semidet, multi, nondet, failure, erroneous), Det),
    !,
    Code is Number - 1,
    foldt_hook:declare(Predicate, Kind, Module, Name, Code, File, Line).

% As predicates.h has them. reset/3 has a box without events, which closes those that shift/1 leaves.
kind(system:reset(_, _, _), 1) :-
    !.
kind(Module:Head, Kind) :-
    (   (   \+ is_system(Module)
        ;   '$get_predicate_attribute'(Module:Head, multifile, 1)
        )
    ->  Kind = 2
    ;   '$get_predicate_attribute'(Module:Head, meta_predicate, Specification),
        arg(_, Specification, Argument),
        (   integer(Argument)
        ;   Argument == (^)
        )
    ->  Kind = 4
    ;   Kind = 3
    ).

place(Head, File, Line) :-
    (   '$get_predicate_attribute'(Head, multifile, 1),
        nth_clause(Head, _, Clause),
        clause_property(Clause, file(File)),
        is_wanted_file(File)
    ->  clause_property(Clause, line_count(Line))
    ;   '$get_predicate_attribute'(Head, file, File),
        '$get_predicate_attribute'(Head, line_count, Line)
    ->  true
    ;   File = '',
        Line = 0
    ).

determinism(Head, File, Det) :-
    (   '$get_predicate_attribute'(Head, det, 1)
    ->  Det = det
    ;   File \== '',
        \+ '$get_predicate_attribute'(Head, system, 1),
        documented_determinism(File, Head, Det)
    ->  true
    ;   foldt_tracer:setting(assume, Det)
    ->  true
    ;   Det = nondet
    ).
