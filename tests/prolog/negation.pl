main :- ( path(a, d, [a]), fail ; true ), \+ path(d, a, [d]), \+ \+ edge(a, _),
    ( sink(X) -> X == d ; fail ).

edge(a, b).
edge(a, c).
edge(b, c).
edge(c, a).
edge(c, d).

path(X, X, _).
path(X, Z, Seen) :- edge(X, Y), \+ seen(Y, Seen), path(Y, Z, [Y|Seen]).

seen(X, [Y|Ys]) :- ( X == Y -> true ; seen(X, Ys) ).

sink(X) :- edge(_, X), \+ edge(X, _).
