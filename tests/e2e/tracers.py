"""Short texts in the style of each tracer."""

MDB = """\
       1:      1  1 CALL pred café.main/2-0 (cc_multi) café.m:3
mdb> continue -a
       2:      2  2 CALL pred café:pick/1-0 (nondet) café.m:8 (café.m:4)
       3:      2  2 DISJ pred café:pick/1-0 (nondet) c2;d1;
                         café.m:9
       4:      2  2 EXIT café.m:8 (from café.m:4)
                         pred café:pick/1-0 (nondet)
mdb> stack -d
   0       1       1    1 pred café.main/2-0 (cc_multi) (café.m:4) ?;c2;
       5:      1  1 NEGE café.m:5 pred café.main/2-0 (cc_multi) ~;
no newline       6:      3  2 CALL func int.+/2-1 (det)
       7:      4  3 TAIL func int.+/2-1 (det) e;c2;
       8:      4  3 EXIT func int.+/2-1 (det)
       9:      1  1 NEGF pred café.main/2-0 (cc_multi) ~; café.m:5
      10:      2  2 REDO pred café.pick/1-0 (nondet) café.m:8 (café.m:4)
      11:      2  2 USER <tried> pred café.pick/1-0 (nondet) c3; café.m:10
      12:      5  3 CALL __Unify__ for café.cup/0-0 (semidet) café.m:2 (café.m:11)
      13:      5  3 EXCP __Unify__ for café.cup/0-0 (semidet) café.m:2 (café.m:11)
      14:      2  2 EXCP pred café.pick/1-0 (nondet) café.m:8 (café.m:4)
      15:      1  1 EXCP pred café.main/2-0 (cc_multi) café.m:3
"""

GPROLOG = """\
| ?- main.
      1    1  Call: main ? c
      2    2  Call: 'thé vert'(_26,[1,2|_27]) ?
      3    3  Call: _30 is -1-2*3
      3    3  Exit: -7 is -1-2*3
      2    2  Exit: 'thé vert'(f(1.5e+10,'it''s\\n'),[1,2])
      4    2  Call: \\+a=b
      4    2  Fail: \\+a=b
 +    2    2  Redo: 'thé vert'(f(1.5e+10,'it''s\\n'),[1,2])
      2    2  Fail: 'thé vert'(_26,[1,2|_27])
      1    1  Fail: main
"""

SWIPL = """\
[trace]  ?- main.
^  Call: (10) main ? creep
   Call: (11) a(_10) ? creep
   Call: (15) lists:q(_10, "é ? x")
   Exit: (15) lists:q(1, "é ? x")
   Exit: (11) a(1)
   Call: (11) b(_20) ?    Call: (15) lists:q(_20, "é ? x") ?
   Unify: (15) lists:q(1, "é ? x")
   Exit: (15) lists:q(1, "é ? x")
   Exit: (11) b(1)
   Call: (11) <stream>(0x12)== {a, b}
   Fail: (11) <stream>(0x12)== {a, b}
   Redo: (15) lists:q(_10, "é ? x")
   Fail: (15) lists:q(_10, "é ? x")
   Redo: (11) a(_10)
   Fail: (11) a(_10)
^  Fail: (10) main
"""
