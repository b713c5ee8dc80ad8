/*  Which predicates are traced, and what foldt is told of them.
*/

:- module(foldt_predicates, [describe/1, describe_all/1, is_traced/1, home/2]).
:- set_module(base(system)).
:- set_prolog_flag(generate_debug_info, false).

:- autoload(determinism, [documented_determinism/3]).

%!  describe(+Indicator) is det.
%
%   Makes Module:Name/Arity known to the hook.

describe(Indicator) :-
    foldt_tracer:is_known(Indicator, _),
    !.
describe(Module:Name/0) :-
    memberchk(Name, [notrace, nodebug]),
    module_property(Module, class(system)),
    !,
    format(atom(Text), 'the program calls ~w/0; what ran until the next trace/0 is missing', [Name]),
    foldt_tracer:remark(Text),
    foldt_tracer:leave_out(Module:Name/0, true).
describe(Indicator) :-
    Indicator = Module:Name/Arity,
    functor(Head, Name, Arity),
    (   is_wanted(Module:Head)
    ->  declare(Module:Head)
    ;   '$get_predicate_attribute'(Module:Head, foreign, 1)
    ->  % Nothing that it does needs a port, and each would cost a call of the hook.
        '$set_predicate_attribute'(Module:Head, trace, false),
        foldt_tracer:leave_out(Indicator, true)
    ;   foldt_tracer:leave_out(Indicator, false)
    ).

%!  describe_all(-Heads) is det.
%
%   The same for the traced predicates of all loaded files, so that coverage knows those that never
%   ran. A hook of the system's becomes traced here, if the program has added to it.

describe_all(Heads) :-
    findall(Head, (source_file(File), is_wanted_file(File), defines(File, Head)), Found),
    list_to_set(Found, Heads),
    forall(( member(Module:Head, Heads),
             functor(Head, Name, Arity),
             \+ foldt_tracer:is_known(Module:Name/Arity, true)
           ),
           declare(Module:Head)).

defines(File, Module:Head) :-
    findall(Line-(Module:Head),
            ( source_file(Module:Head, File),
              \+ is_generated(Module:Head),
              place(Module:Head, _, Line)
            ),
            Pairs),
    keysort(Pairs, Sorted),
    member(_-(Module:Head), Sorted).

%!  is_traced(+Indicator) is semidet.

is_traced(Indicator) :-
    describe(Indicator),
    foldt_tracer:is_known(Indicator, true).

is_wanted(Head) :-
    is_generated(Head),
    !,
    fail.
is_wanted(Head) :-
    '$get_predicate_attribute'(Head, multifile, 1),
    !,
    source_file(Head, File),
    is_wanted_file(File),
    !.
is_wanted(Head) :-
    home(Head, Home),
    is_wanted_module(Home).

%!  home(+Head, -Module) is det.
%
%   The module that defines it, which is autoloaded if need be.

home(Head, Module) :-
    ignore(predicate_property(Head, defined)),
    predicate_property(Head, implementation_module(Module)).

is_wanted_module(Module) :-
    \+ sub_atom(Module, 0, _, _, foldt_),
    (   module_property(Module, class(Class)),
        memberchk(Class, [user, temporary]),
        \+ sub_atom(Module, 0, _, _, plunit_)
    ->  true
    ;   foldt_tracer:setting(library, Glob),
        (   module_property(Module, class(system))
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

declare(Module:Head) :-
    functor(Head, Name, Arity),
    home(Module:Head, Home),
    place(Home:Head, File, Line),
    determinism(Home:Head, File, Det),
    nth0(Number, [det, semidet, multi, nondet, failure, erroneous], Det),
    reveal(Home:Head, IsWrapped),
    foldt_tracer:declare(Module:Name/Arity, Home, Name, Number, File, Line, IsWrapped),
    !.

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
        documented_determinism(File, Head, Det)
    ->  true
    ;   foldt_tracer:setting(assume, Det)
    ->  true
    ;   Det = nondet
    ).

% Libraries are compiled to hide their inner calls, and a wrapper hides its exit.
reveal(Head, false) :-
    '$get_predicate_attribute'(Head, system, 1),
    !.
reveal(Module:Head, IsWrapped) :-
    (   '$c_current_predicate'(_, Module:Head)
    ->  show(Module:Head)
    ;   true
    ),
    functor(Head, Name, Arity),
    atom_concat('$wrap$', Name, WrapperName),
    (   current_predicate(Module:WrapperName/Arity)
    ->  functor(Wrapper, WrapperName, Arity),
        show(Module:Wrapper),
        IsWrapped = true
    ;   IsWrapped = false
    ).

show(Head) :-
    '$set_predicate_attribute'(Head, trace, true),
    '$set_predicate_attribute'(Head, hide_childs, false).
