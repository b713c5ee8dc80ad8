main :- ( term(T), attempt(T, _), fail ; true ), catch(catch(deep(3), other, never), up, handled(_)).

term(1 + 2).
term(4 / (2 - 2)).
term(1 + x).
term(8 / 2 + 1).

attempt(T, V) :- catch(value(T, V), E, recover(E, V)).

value(N, N) :- integer(N).
value(A, _) :- atom(A), throw(unknown(A)).
value(A + B, V) :- value(A, X), value(B, Y), V is X + Y.
value(A - B, V) :- value(A, X), value(B, Y), V is X - Y.
value(A / B, V) :- value(A, X), value(B, Y), divide(X, Y, V).

divide(_, 0, _) :- throw(zero).
divide(X, Y, V) :- V is X // Y.

recover(zero, infinite).
recover(unknown(_), undefined).

deep(0) :- throw(up).
deep(N) :- handled(_), M is N - 1, deep(M).

handled(1).
handled(2).

never.
