/*  The lines from which clauses call traced predicates.

    A clause's code, its decompiled body and its source have their calls in the same order, though
    expansion may add and rewrite some. So the nth call of a name in one is the nth in the others.
*/

:- module(foldt_call_sites, [list_call_sites/1, call_site/4, is_written_call/2]).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).
:- set_prolog_flag(double_quotes, string).

:- use_module(predicates).
:- use_module(source).

:- dynamic has_listed/1, goal_line/3, site/4.
:- thread_local has_read/1, written/4.

list_call_sites(Heads) :-
    forall(( member(Head, Heads),
             \+ predicate_property(Head, number_of_rules(0)),
             nth_clause(Head, _, Clause)
           ),
           list_clause(Clause)).

%!  call_site(+Clause, +PC, +Callee, -Mark) is semidet.
%
%   PC is where the clause goes on after the goal that has led to the call. A goal that is known
%   only at run time gets the line of the goal that runs it.

call_site(Clause, PC, Callee, Mark) :-
    (   site(Clause, PC, Callee, Mark)
    ->  true
    ;   list_clause(Clause),
        goal_line(Clause, PC, Line),
        add_site(Clause, PC, Callee, Line),
        site(Clause, PC, Callee, Mark)
    ).

%!  is_written_call(+Clause, +PC) is semidet.
%
%   Whether the goal before PC names its predicate, so that it is no meta-call.

is_written_call(Clause, PC) :-
    instruction(Clause, 0, Name, PC),
    !,
    Name \== call.

add_site(Clause, PC, Callee, Line) :-
    (   \+ site(Clause, PC, Callee, _),
        traced_record(Callee, Predicate),
        clause_property(Clause, file(File)),
        foldt_hook:declare_call(Predicate, File, Line, Mark)
    ->  assertz(site(Clause, PC, Callee, Mark))
    ;   true
    ).

list_clause(Clause) :-
    (   \+ clause_property(Clause, fact),
        clause_property(Clause, file(File)),
        \+ has_listed(Clause),
        clause_property(Clause, predicate(Home:_)),
        catch(rule(Home:_, Rule, Clause), error(_, _), fail),
        clause_property(Clause, module(Module)),
        rule_parts(Rule, _, Head, Bodies)
    ->  clause_property(Clause, line_count(First)),
        findall(Goal, (member(Body-_, Bodies), goal(Body, _, Module, Goal, _)), Goals),
        findall(Name-PC, instruction(Clause, 0, Name, PC), Instructions),
        written_calls(File, Module, First, Head, Written),
        foldl(list_goal(Clause, First), Goals, Instructions-Written, _),
        assertz(has_listed(Clause))
    ;   true
    ).

list_goal(Clause, First, Module:Goal, Instructions0-Written0, Instructions-Written) :-
    findall(Call, called(Goal, _, Module, 0, Call, _), Calls),
    foldl(take_line(First), Calls, Lines, Written0, Written),
    (   Calls = [_:Name/_|_],
        selectchk(Name-PC, Instructions0, Instructions)
    ->  Lines = [Own|_],
        assertz(goal_line(Clause, PC, Own)),
        maplist(list_call(Clause, PC), Calls, Lines)
    ;   Instructions = Instructions0
    ).

take_line(First, _:Name/_, Line, Written0, Written) :-
    (   selectchk(Name-Line, Written0, Written)
    ->  true
    ;   Line = First,
        Written = Written0
    ).

list_call(Clause, PC, Module:Name/Arity, Line) :-
    functor(Head, Name, Arity),
    home(Module:Head, Home),
    add_site(Clause, PC, Home:Name/Arity, Line).

instruction(Clause, PC, Name, After) :-
    '$fetch_vm'(Clause, PC, Next, Instruction),
    (   calls(Instruction, Name),
        After = Next
    ;   instruction(Clause, Next, Name, After)
    ).

calls(Instruction, Name) :-
    Instruction =.. [Code|Operands],
    (   memberchk(Code, [i_usercall0, i_usercalln])
    ->  Name = call
    ;   memberchk(Code, [i_call, i_depart, i_callm, i_departm, i_callatm, i_departatm]),
        last(Operands, Qualified),
        strip_module(Qualified, _, Name/_)
    ).

% Walking a body. A position is as read_term/3 gives it, or unbound.

rule_parts(Rule, Position, Head, Bodies) :-
    compound(Rule),
    (   Rule = _:Inner
    ->  part(2, Position, InnerPosition),
        rule_parts(Inner, InnerPosition, Head, Bodies)
    ;   compound_name_arguments(Rule, Neck, [Left, Body]),
        memberchk(Neck, [:-, =>, -->]),
        part(1, Position, LeftPosition),
        part(2, Position, BodyPosition),
        (   subsumes_term((_, _), Left)
        ->  Left = (Head, Guard),
            part(2, LeftPosition, GuardPosition),
            Bodies = [Guard-GuardPosition, Body-BodyPosition]
        ;   Head = Left,
            Bodies = [Body-BodyPosition]
        )
    ).

part(N, Position, Part) :-
    (   var(Position)
    ->  true
    ;   Position = parentheses_term_position(_, _, Inner)
    ->  part(N, Inner, Part)
    ;   Position = brace_term_position(_, _, Part)
    ->  true
    ;   Position = term_position(_, _, _, _, Parts)
    ->  nth1(N, Parts, Part)
    ;   true
    ).

% The goals of a body that are not control structures.
goal(Body, Position, Module, Module:call(Body), Position) :-
    var(Body),
    !.
goal(Module:Body, Position, _, Goal, Found) :-
    atom(Module),
    !,
    part(2, Position, Inner),
    goal(Body, Inner, Module, Goal, Found).
goal(Body, Position, Module, Goal, Found) :-
    is_control(Body),
    !,
    arg(N, Body, Part),
    part(N, Position, Inner),
    goal(Part, Inner, Module, Goal, Found).
goal(Body, Position, Module, Module:Body, Position) :-
    callable(Body).

is_control(Body) :-
    memberchk(Body, [(_, _), (_ ; _), '|'(_, _), (_ -> _), (_ *-> _), (\+ _), $(_), {_}]).

% A goal's own predicate when it gets so many more arguments, then those that it is given to call.
called(Goal, Position, Module, More, Module:Name/Arity, Position) :-
    functor(Goal, Name, Own, _),
    Arity is Own + More.
called(Goal, Position, Module, More, Call, Found) :-
    goal_argument(Module:Goal, More, N, Extra),
    arg(N, Goal, Argument),
    part(N, Position, Outer),
    quantified(Argument, Outer, Body, BodyPosition),
    nonvar(Body),
    goal(Body, BodyPosition, Module, Home:Inner, InnerPosition),
    called(Inner, InnerPosition, Home, Extra, Call, Found).

goal_argument(_:(_>>_), _, 2, 0) :-
    !.
goal_argument(Module:Goal, More, N, Extra) :-
    functor(Goal, Name, Own, _),
    Own > 0,
    Arity is Own + More,
    functor(Head, Name, Arity),
    predicate_property(Module:Head, meta_predicate(Specification)),
    between(1, Own, N),
    arg(N, Specification, Kind),
    (   integer(Kind)
    ->  Extra = Kind
    ;   memberchk(Kind-Extra, [(^)-0, (//)-2])
    ).

quantified(Term, Position, Body, BodyPosition) :-
    (   subsumes_term(_^_, Term)
    ->  arg(2, Term, Inner),
        part(2, Position, InnerPosition),
        quantified(Inner, InnerPosition, Body, BodyPosition)
    ;   Body = Term,
        BodyPosition = Position
    ).

% The names that the rule which starts on that line calls, in order, each with its line.
written_calls(File, Module, Line, Qualified, Calls) :-
    (   has_read(File)
    ->  true
    ;   assertz(has_read(File)),
        forall(source_text(File, Text), read_rules(File, Text, Module))
    ),
    strip_module(Qualified, _, Head),
    functor(Head, Name, _, _),
    (   retract(written(Line, File, Name, Calls))
    ->  true
    ;   Calls = []
    ).

read_rules(File, Text, Module) :-
    forall(( source_term(Text, Module, Rule, First, [subterm_positions(Position)]),
             rule_parts(Rule, Position, Qualified, Bodies),
             strip_module(Qualified, _, Head),
             callable(Head)
           ),
           ( functor(Head, Name, _, _),
             arg(1, Position, Start),
             findall(Called-Line,
                     ( written_call(Bodies, Module, Called, Offset),
                       line_at(Text, First, Start, Offset, Line)
                     ),
                     Calls),
             assertz(written(First, File, Name, Calls))
           )).

written_call(Bodies, Module, Name, Offset) :-
    member(Body-BodyPosition, Bodies),
    goal(Body, BodyPosition, Module, Home:Goal, Position),
    called(Goal, Position, Home, 0, _:Name/_, Found),
    nonvar(Found),
    arg(1, Found, Offset).

line_at(Text, First, Start, Offset, Line) :-
    Length is Offset - Start,
    sub_string(Text, Start, Length, _, Before),
    split_string(Before, "\n", "", Lines),
    length(Lines, Count),
    Line is First + Count - 1.
