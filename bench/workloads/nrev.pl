main :- numlist(1, 30, List), forall(between(1, 3000, _), nreverse(List, _)).

nreverse([], []).
nreverse([X|Xs], Reversed) :- nreverse(Xs, Rest), concatenate(Rest, [X], Reversed).

concatenate([], Ys, Ys).
concatenate([X|Xs], Ys, [X|Zs]) :- concatenate(Xs, Ys, Zs).
