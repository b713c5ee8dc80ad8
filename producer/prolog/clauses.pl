/*  Has each clause report a `disj` event once its head has matched. Prolog has no hook for that, so
    a goal is added to the clause as it is loaded, and is hidden from clause/2 and its like. This is
    done only for a monitor that names that port.
*/

:- module(foldt_clauses, [mark_clauses/0, list_clauses/0]).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).

:- use_module(predicates).
:- use_module(wrappers).

% marked(Predicate, Clause): both are addresses of what the hook knows of them.
:- dynamic marked/2, count/2.

mark_clauses :-
    replace('$store_clause'(Clause, Layout, Owner, Place), Store,
            ( (   foldt_hook:unseen(goal, foldt_clauses:mark(Clause, Place, Marked))
              ->  true
              ;   Marked = Clause
              ),
              Goal =.. [Store, Marked, Layout, Owner, Place],
              Goal
            )),
    hide(clause(Head, Body), [Head, Whole], unmarked(Whole, Body)),
    hide(clause(Head, Body, Reference), [Head, Whole, Reference], unmarked(Whole, Body)),
    hide('$rule'(Head, Rule), [Head, Whole], unmarked_rule(Whole, Rule)),
    hide('$rule'(Head, Rule, Reference), [Head, Whole, Reference], unmarked_rule(Whole, Rule)).

hide(Head, Arguments, Unmark) :-
    replace(Head, Closure, (Goal =.. [Closure|Arguments], Goal, foldt_clauses:Unmark)).

replace(Head, Closure, Body) :-
    wrap_built_in(Head, foldt_clauses, Wrapped,
                  (compound_name_arity(Wrapped, Closure, _), Body)).

mark(Clause, Place, Marked) :-
    '$compilation_mode'(database),
    (   Place = File:Line
    ->  true
    ;   source_location(File, Line)
    ),
    '$current_source_module'(Module),
    catch(mark(Clause, Module, File, Line, Marked), error(_, _), fail).

% A rule with a guard comes again, with ?=> for its neck.
mark(Clause, _, _, _, _) :-
    var(Clause),
    !,
    fail.
mark(Module:Clause, _, File, Line, Module:Marked) :-
    !,
    mark(Clause, Module, File, Line, Marked).
mark(Clause, Module, File, Line, Marked) :-
    (   compound(Clause),
        compound_name_arguments(Clause, Neck, [Head, Body]),
        memberchk(Neck, [:-, =>, ?=>])
    ->  Head \= (_, _)
    ;   Neck = (:-), Head = Clause, Body = true
    ),
    new_clause(Module:Head, File, Line, Address),
    (   Neck == (?=>),
        subsumes_term((_, !, _), Body)
    ->  Body = (Guard, !, Rest),
        MarkedBody = (Guard, !, foldt_hook:entered(Address), Rest)
    ;   insert(Body, foldt_hook:entered(Address), MarkedBody)
    ),
    Marked =.. [Neck, Head, MarkedBody].

% A dynamic predicate's clauses are data.
new_clause(Qualified, File, Line, Clause) :-
    strip_module(Qualified, Module, Head),
    callable(Head),
    \+ '$get_predicate_attribute'(Module:Head, (dynamic), 1),
    '$current_source_module'(Source),
    is_wanted_module(Source),
    is_wanted_module(Module),
    \+ is_generated(Module:Head),
    functor(Head, Name, Arity),
    record_of(Module:Name/Arity, Predicate),
    (   retract(count(Predicate, Before))
    ->  Number is Before + 1
    ;   Number = 1
    ),
    assertz(count(Predicate, Number)),
    foldt_hook:new_clause(Predicate, Number, File, Line, Clause),
    assertz(marked(Predicate, Clause)).

% Prolog indexes on the unifications that a body starts with, so those stay first.
insert(Body, Mark, Marked) :-
    (   Body == true
    ->  Marked = Mark
    ;   subsumes_term((_ = _, _), Body)
    ->  Body = (First, Rest),
        Marked = (First, MarkedRest),
        insert_after(Rest, Mark, MarkedRest)
    ;   insert_after(Body, Mark, Marked)
    ).

insert_after(Body, Mark, Marked) :-
    (   subsumes_term(_ = _, Body)
    ->  Marked = (Body, Mark)
    ;   subsumes_term((_ = _, _), Body)
    ->  insert(Body, Mark, Marked)
    ;   Marked = (Mark, Body)
    ).

unmarked(Whole, Body) :-
    (   without_mark(Whole, Rest)
    ->  Body = Rest
    ;   Body = Whole
    ).

unmarked_rule(Whole, Rule) :-
    (   compound(Whole),
        compound_name_arguments(Whole, Neck, [Head, Marked]),
        memberchk(Neck, [:-, =>, ?=>]),
        without_mark(Marked, Body)
    ->  (   Neck-Body == (:-)-true
        ->  Rule = Head
        ;   Rule =.. [Neck, Head, Body]
        )
    ;   Rule = Whole
    ).

without_mark(Body, true) :-
    is_mark(Body).
without_mark(Body, Rest) :-
    subsumes_term((_, _), Body),
    Body = (First, Second),
    (   is_mark(First)
    ->  Rest = Second
    ;   is_mark(Second)
    ->  Rest = First
    ;   Rest = (First, Others),
        without_mark(Second, Others)
    ).

is_mark(Goal) :-
    subsumes_term(foldt_hook:entered(_), Goal).

%!  list_clauses is det.
%
%   Tells foldt of them all, so that coverage knows those that never ran.

list_clauses :-
    forall(marked(Predicate, Clause),
           ( describe(Predicate),
             foldt_hook:declare_clause(Clause)
           )).
