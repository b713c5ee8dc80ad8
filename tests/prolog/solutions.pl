:- dynamic(noted/1).

main :- findall(X-Ys, ( colour(X), findall(Y, differs(X, Y), Ys) ), [_, _, _]),
    setof(P, Q^mix(P, Q), _), ( between(1, 3, N), note(N), N >= 3 -> true ), noted(2),
    call(differs(red, _)), once(mix(_, _)).

colour(red).
colour(green).
colour(blue).

differs(X, Y) :- colour(Y), X \== Y.

mix(X, Y) :- colour(X), differs(X, Y).

note(N) :- assertz(noted(N)).
