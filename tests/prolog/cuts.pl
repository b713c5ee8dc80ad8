main :- largest([3, 1, 4, 1, 5, 9, 2, 6], M), M == 9, classify(-1, _), classify(0, _), classify(7, _),
    first_even([1, 3, 4, 6], 4), unique([a, b, a, c, b], [a, c, b]).

largest([X], X) :- !.
largest([X|Xs], M) :- largest(Xs, N), larger(X, N, M).

larger(X, Y, X) :- X >= Y, !.
larger(_, Y, Y).

classify(N, negative) :- N < 0, !.
classify(0, zero) :- !.
classify(_, positive).

first_even(Xs, X) :- element(X, Xs), even(X), !.

even(X) :- 0 =:= X mod 2.

element(X, [X|_]).
element(X, [_|Xs]) :- element(X, Xs).

unique([], []).
unique([X|Xs], Ys) :- element(X, Xs), !, unique(Xs, Ys).
unique([X|Xs], [X|Ys]) :- unique(Xs, Ys).
