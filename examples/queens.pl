/*  The paper's n queens, in Prolog.

        foldt prolog -m count_ports -m call_graph queens.pl [N]
*/

%!  main is det.
main :-
    (   data(Data),
        queen(Data, Out)
    ->  length(Data, N),
        format("A ~d queens solution is ", [N]),
        print_list(Out)
    ;   format("No solution~n")
    ).

%!  data(-Rows) is det.
data(Rows) :-
    (   current_prolog_flag(argv, Words),
        last(Words, Word),
        atom_number(Word, N)
    ->  true
    ;   N = 5
    ),
    numlist(1, N, Rows).

%!  queen(+Rows, -Placing) is nondet.
queen(Rows, Placing) :-
    qperm(Rows, Placing),
    safe(Placing).

%!  qperm(+List, -Permutation) is nondet.
qperm([], []).
qperm([X|Xs], [First|Others]) :-
    qdelete(First, [X|Xs], Rest),
    qperm(Rest, Others).

%!  qdelete(-Element, +List, -Rest) is nondet.
qdelete(X, [X|Xs], Xs).
qdelete(X, [Y|Ys], [Y|Rest]) :-
    qdelete(X, Ys, Rest).

%!  safe(+Placing) is semidet.
safe([]).
safe([Queen|Others]) :-
    nodiag(Queen, 1, Others),
    safe(Others).

%!  nodiag(+Queen, +Distance, +Others) is semidet.
nodiag(_, _, []).
nodiag(Queen, Distance, [Other|Others]) :-
    Distance =\= abs(Other - Queen),
    Next is Distance + 1,
    nodiag(Queen, Next, Others).

%!  print_list(+List) is det.
print_list(Xs) :-
    (   Xs == []
    ->  format("[]~n")
    ;   format("["),
        print_list_2(Xs),
        format("]~n")
    ).

%!  print_list_2(+List) is det.
print_list_2([]).
print_list_2([X|Xs]) :-
    write(X),
    (   Xs == []
    ->  true
    ;   format(", "),
        print_list_2(Xs)
    ).
