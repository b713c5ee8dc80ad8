main :- loop(10000000).

loop(0) :- !.
loop(N) :- M is N - 1, loop(M).
