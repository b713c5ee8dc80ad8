:- module(foldt,
          [ foldt_run/1,                % +Program
            foldt_run/2,                % +Program, +Options
            foldt_replay/1,             % +Trace
            foldt/2,                    % +Monitors, -Result
            foldt/3,                    % +Monitors, -Result, +Options
            foldt_close/0
          ]).
:- use_module(library(apply)).
:- use_module(library(error)).
:- use_module(library(http/json)).
:- use_module(library(lists)).
:- use_module(library(option)).

/** <module> Fold the execution trace of a program through monitors

    ?- foldt_run(queens), foldt(count_call, Result).
    Result = 146.

There is one execution at a time, which all threads share.
*/

:- dynamic directory/1, current/1.

% It may have been loaded through a link.
:- prolog_load_context(source, Source),
   (   read_link(Source, _, File)
   ->  true
   ;   File = Source
   ),
   file_directory_name(File, Directory),
   assertz(directory(Directory)),
   atom_concat(Directory, '/query.so', Library),
   open_shared_object(Library, Handle),
   call_shared_object_function(Handle, install).

:- at_halt(close_if_idle).

%!  foldt_run(+Program) is det.
%!  foldt_run(+Program, +Options) is det.
%
%   Starts Program, which waits for the first fold, and kills any earlier one. Program is a name or
%   a list [Name|Arguments]. The name is that of a program built with `foldt cc`, here or in PATH,
%   or of a Prolog file, whose extension may be left out. Options:
%
%     - input(+File)
%       Its standard input. By default it has none.
%     - goal(+Goal), assume(+Det), library(+Glob), load(+File), swipl(+Word)
%       For a Prolog file, as in `foldt prolog`.

foldt_run(Program) :-
    foldt_run(Program, []).

foldt_run(Program, Options) :-
    one_or_more(Program, [Name|Arguments]),
    command(Name, Options, Command),
    append(Command, Arguments, Words),
    option(input(Input), Options, '/dev/null'),
    flush_output(user_output),
    with_mutex(foldt, ( retractall(current(_)), start(Words, Input), assertz(current(Name)) )).

one_or_more(Given, List) :-
    (   Given = [_|_]
    ->  List = Given
    ;   List = [Given]
    ),
    must_be(list(atomic), List).

command(Name, _, [Path]) :-
    exists_file(Name),
    \+ file_name_extension(_, pl, Name),
    access_file(Name, execute),
    !,
    absolute_file_name(Name, Path).
command(Name, Options, Command) :-
    absolute_file_name(Name, File, [file_type(prolog), access(read), file_errors(fail)]),
    !,
    current_prolog_flag(executable, Prolog),
    tracer(Tracer),
    (   option(goal(Goal), Options)
    ->  format(atom(GoalText), '~k', [Goal]),
        Goals = ['-g', GoalText]
    ;   Goals = []
    ),
    findall(Word, member(swipl(Word), Options), Words),
    findall(Setting, setting(Options, Setting), Settings),
    append([ [Prolog|Words], ['-g', 'foldt_tracer:start'|Goals], ['-t', halt, Tracer, --, foldt],
             Settings, [file, File]
           ], Command).
command(Name, _, [Name]).

% It is installed beside this file. A build directory is laid out otherwise.
tracer(Tracer) :-
    directory(Directory),
    member(Relative, ['/tracer.pl', '/../../producer/prolog/tracer.pl']),
    atom_concat(Directory, Relative, Tracer),
    exists_file(Tracer),
    !.

setting(Options, 'goal=default') :-
    \+ option(goal(_), Options).
setting(Options, Setting) :-
    option(assume(Det), Options),
    must_be(oneof([det, semidet, multi, nondet]), Det),
    atom_concat('assume=', Det, Setting).
setting(Options, Setting) :-
    member(Option, Options),
    member(Option-Key, [library(Value)-library, load(Value)-load]),
    atomic_list_concat([Key, =, Value], Setting).

%!  foldt_replay(+Trace) is det.
%
%   The same for a trace file, or a list of them.

foldt_replay(Trace) :-
    one_or_more(Trace, Paths),
    last(Paths, Name),
    with_mutex(foldt, ( retractall(current(_)), replay(Paths, '/dev/null'), assertz(current(Name)) )).

%!  foldt_close is det.
%
%   Kills the program, or closes the trace.

foldt_close :-
    with_mutex(foldt, ( retractall(current(_)), close_execution )).

close_if_idle :-
    (   \+ catch(mutex_property(foldt, status(locked(_, _))), error(_, _), fail)
    ->  foldt_close
    ;   true
    ).

%!  foldt(+Monitors, -Result) is semidet.
%!  foldt(+Monitors, -Result, +Options) is semidet.
%
%   Folds from where the last fold stopped, until a `collect` fails or the trace ends. It fails if
%   the trace has ended already. A monitor is named as for `foldt run -m`, or is a term such as
%   calls(top=5). A list of monitors gives a list of results.
%
%   A result with one part is that part, and one with more is acc(Part, ...). A table is a list of
%   row(Cell, ...), and a text is an atom. Options:
%
%     - events(+Count)
%       Stop after so many.
%     - outcome(-Dict)
%       All that the JSON output has.

foldt(Monitors, Result) :-
    foldt(Monitors, Result, []).

foldt(Monitors, Result, Options) :-
    (   is_list(Monitors)
    ->  maplist(specification, Monitors, Specifications),
        Results = Result
    ;   specification(Monitors, Specification),
        Specifications = [Specification],
        Results = [Result]
    ),
    option(events(Limit), Options, 0),
    flush_output(user_output),
    with_mutex(foldt, next_outcome(Specifications, Limit, Text, Outcome)),
    (   option(outcome(Dict), Options)
    ->  atom_json_dict(Text, Dict, [value_string_as(atom), default_tag(json)])
    ;   true
    ),
    memberchk(results=json(Pairs), Outcome),
    maplist(result, Pairs, Found),
    Results = Found.

specification(Monitor, Monitor) :-
    atomic(Monitor),
    !.
specification(Monitor, Specification) :-
    must_be(compound, Monitor),
    compound_name_arguments(Monitor, Name, Options),
    maplist(option_text, Options, Texts),
    atomic_list_concat(Texts, ',', Joined),
    atomic_list_concat([Name, :, Joined], Specification).

option_text(Option, Text) :-
    (   Option = (Key=Value)
    ->  atomic_list_concat([Key, =, Value], Text)
    ;   type_error(key=value, Option)
    ).

next_outcome(Specifications, Limit, Text, Outcome) :-
    (   current(Name)
    ->  Name \== []
    ;   throw(error(foldt_error("there is no execution; call foldt_run/1 or foldt_replay/1"), _))
    ),
    fold(Specifications, Limit, Text, WasInterrupted),
    open_string(Text, In),
    json_read(In, json(Outcome), [null(null), true(true), false(false)]),
    close(In),
    forall(( memberchk(warnings=Warnings, Outcome), member(Warning, Warnings) ), notice(Warning)),
    memberchk(end=End, Outcome),
    (   memberchk(End, [failed, slice])
    ->  true
    ;   retractall(current(_)),
        assertz(current([])),
        close_execution,
        print_message(informational, foldt(last_event(Name)))
    ),
    (   WasInterrupted == true
    ->  throw(error(foldt_error("the fold was interrupted; the next goes on from there"), _))
    ;   true
    ).

result(_=json([_=Part]), Term) :-
    !,
    term(Part, Term).
result(_=Json, Term) :-
    object_term(acc, Json, Term).

object_term(Functor, json(Members), Term) :-
    maplist(arg(2), Members, Values),
    maplist(term, Values, Arguments),
    Term =.. [Functor|Arguments].

term(Json, Term) :-
    (   is_list(Json)
    ->  maplist(term, Json, Term)
    ;   compound(Json)
    ->  object_term(row, Json, Term)
    ;   Term = Json
    ).

notice(Text) :-
    print_message(warning, foldt(notice(Text))).

:- multifile prolog:message//1, prolog:error_message//1.

prolog:message(foldt(last_event(Name))) -->
    [ 'Last event of ~w is reached'-[Name] ].
prolog:message(foldt(notice(Text))) -->
    [ 'foldt: ~w'-[Text] ].
prolog:error_message(foldt_error(Text)) -->
    [ 'foldt: ~w'-[Text] ].
