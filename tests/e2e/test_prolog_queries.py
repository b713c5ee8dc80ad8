"""library(foldt)."""

import shutil

from support import BUILD, EXAMPLES, command, foldt, hosts_libfoldt, write

pytestmark = hosts_libfoldt

LIBRARY = BUILD / "tools" / "prolog" / "foldt.pl"


def dialogue(typed):
    done = foldt("prolog", input=typed)
    return done.stdout, done.stderr


def query(goal, status=0):
    return command("swipl", "-g", goal, "-t", "halt", LIBRARY, status=status)


def test_the_papers_first_dialogue(example):
    shutil.copy(example("queens"), "queens")
    out, err = dialogue("foldt_run(queens), foldt(count_call, Result).\n")
    assert out.split("\n")[:2] == ["A 5 queens solution is [1, 3, 5, 2, 4]", "Result = 146."]
    assert "Last event of queens is reached" in err


def test_the_papers_second_dialogue(example):
    shutil.copy(example("qsort"), "qsort")
    shutil.copy(EXAMPLES / "slice_depth.c", "max_depth.c")
    out, err = dialogue(
        """[user].
        print_max_depth :-
            foldt('max_depth.c', acc(_, MaxDepth)),
            write("The maximal depth is "), print(MaxDepth), nl,
            print_max_depth.
        end_of_file.
        foldt_run(qsort), print_max_depth.
        """
    )
    depths = [line.split()[-1] for line in out.splitlines() if "maximal depth" in line]
    assert depths == ["54", "28", "50", "53"] and "Last event of qsort is reached" in err


def test_a_prolog_program_with_tupled_monitors():
    done = query(
        f"foldt_run(['{EXAMPLES}/queens', 5]), foldt([count_call, count_ports], R), print(R)"
    )
    assert done.stdout.endswith("[146,[row(call,146),row(exit,149),row(redo,95),row(fail,92)]]")


def test_options_of_a_run():
    write("app.pl", "'é p'(X) :- read(X), last([X], _).")
    write("input", "1.")
    options = "[goal('é p'(_)), input(input), library(lists)]"
    done = query(
        f"foldt_run(app, {options}), foldt(calls, R), memberchk(row('é p/1', 1), R), print(R)"
    )
    assert "row('last/2',1)" in done.stdout


def test_a_trace_in_slices(example):
    foldt("record", "-o", "t.foldt", "--", example("queens"))
    done = query(
        """foldt_replay('t.foldt'),
        foldt(max_depth, _, [events(600), outcome(First)]),
        foldt(calls(top=1), _, [outcome(Second)]),
        \\+ foldt(calls, _),
        forall(member(O, [First, Second]),
               (get_dict(end, O, E), get_dict(events, O, N), print(E-N), nl))"""
    )
    assert done.stdout.split() == ["slice-600", "exit-98"]


def test_errors(example):
    assert "call foldt_run/1" in query("foldt(calls, _)", status=2).stderr
    assert "absent" in query("foldt_run(absent)", status=2).stderr
    assert "absent.foldt" in query("foldt_replay('absent.foldt')", status=2).stderr
    done = query(
        f"foldt_run('{example('queens')}'), catch(foldt(nonsense, _), error(foldt_error(M), _), "
        "writeln(M)), foldt(count_call, 146)"
    )
    assert "nonsense" in done.stdout


def test_the_program_does_not_outlive_the_prompt(example):
    done = query(f"foldt_run(['{example('queens')}', 13]), foldt(count_call, _, [events(9)])")
    assert done.stdout == ""
