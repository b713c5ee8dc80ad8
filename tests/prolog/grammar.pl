main :- sum(V, [1, +, 2, *, '(', 3, +, 4, ')'], []), V == 15, \+ sum(_, [1, +], []).

sum(V) --> product(A), [+], sum(B), { V is A + B }.
sum(V) --> product(V).

product(V) --> factor(A), [*], product(B), { V is A * B }.
product(V) --> factor(V).

factor(V) --> [V], { integer(V) }, !.
factor(V) --> ['('], sum(V), [')'].
