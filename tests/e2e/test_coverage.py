"""Coverage: criteria, call sites, several runs and thresholds."""

from pathlib import Path

import pytest
from support import EXAMPLES, FOLDT, command, fold, foldt, refusal, write


def coverage(options, *words, monitor="predicate_coverage", **more):
    result = fold("-m", f"{monitor}:{options}", "--", *words, **more)["results"][monitor]
    return (
        result["covered"],
        result["total"],
        {row["name"]: row["lacks"] for row in result["missing"]},
    )


def test_procedures_that_never_ran_count(example):
    # With no solution, queen fails, nothing is safe and nothing is printed.
    assert coverage("min=0", example("queens"), 2) == (
        3,
        9,
        {
            "queen/2": "exit, exit",
            "qperm/2": "fail",
            "safe/1": "exit",
            "nodiag/3": "exit",
            "print_list/3": "exit",
            "print_list_2/3": "exit",
        },
    )


def test_a_c_function_is_det():
    write("app.c", "void unused(void) {}\nvoid used(void) {}\nint main(void) { used(); }")
    foldt("cc", "app.c", "-o", "app")
    assert coverage("min=0", "./app") == (2, 3, {"unused": "exit"})


def test_call_sites(example):
    result = fold("-m", "call_site_coverage", example("queens"))["results"]["call_site_coverage"]
    marks = sum(
        path.read_text().count("FOLDT_CALL_SITE")
        for path in (EXAMPLES / "queens.c", EXAMPLES / "list.h")
    )
    assert result["total"] == marks + 1 == 14  # main/2 has only its call probe
    lines = (EXAMPLES / "queens.c").read_text().splitlines()
    assert all(
        f"FOLDT_CALL_SITE({row['name'][:-2]})" in lines[row["line"] - 1]
        for row in result["missing"]
    )
    # qperm never calls qdelete on [], and a permutation always exists.
    assert sorted((row["name"], row["lacks"]) for row in result["missing"]) == [
        ("qdelete/3", "fail"),
        ("qperm/2", "fail"),
        ("qperm/2", "fail"),
        ("queen/2", "exit, fail"),
    ]
    assert result["covered"] == 10


@pytest.mark.parametrize(
    "encoding, newline",
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
    ],
)
def test_a_user_overrides_criteria(example, encoding, newline):
    text = "qperm/2: multi\n\n# café\n queen : exit\nprint_*: none\nmain: [exit, EXIT]"
    Path("criteria").write_text(text, encoding=encoding, newline=newline)
    assert coverage("criteria=criteria", example("queens")) == (6, 7, {"main/2": "exit"})


@pytest.mark.parametrize(
    "text, message",
    [
        ("main exit", "criteria:1:"),
        ("\nmain: exti", 'criteria:2: "exti"'),
        ("main:", "criteria:1:"),
        ("main\0\0", "not a text file"),
    ],
)
def test_bad_criteria(example, text, message):
    write("criteria", text)
    assert message in refusal(
        "run", "-m", "predicate_coverage:criteria=criteria", example("queens")
    )


def test_a_criterion_for_nothing(example):
    done = foldt(
        "run", "-m", "predicate_coverage:criteria=" + write("c", "typo: exit"), example("queens")
    )
    assert "the criterion for typo matches no procedure" in done.stderr


@pytest.mark.parametrize("monitor", ["predicate_coverage", "call_site_coverage"])
def test_runs_add_up(example, monitor):
    queens = example("queens")
    together = coverage("min=0", "sh", "-c", '"$0" 2; "$0" 5', queens, monitor=monitor)
    assert together[2]["queen/2"] == "exit"
    assert coverage("state=state", queens, 2, monitor=monitor) != together
    assert coverage("state=state", queens, 5, monitor=monitor) == together
    size = Path("state").stat().st_size
    assert coverage("state=state", queens, 1, monitor=monitor) == together
    assert Path("state").stat().st_size == size


def test_runs_share_a_state_file_at_once(example):
    script = (
        'for n in 1 2 3 4 5 6; do "$0" run -m predicate_coverage:state=state "$1" $n & done; wait'
    )
    assert "foldt:" not in command("sh", "-c", script, FOLDT, example("queens")).stderr
    assert coverage("state=state", example("queens"), 1) == (
        7,
        9,
        {"qperm/2": "fail", "queen/2": "exit"},
    )


def test_another_file_is_not_taken_for_state(example):
    write("notes", "precious\n")
    assert "not a state file" in refusal(
        "run", "-m", "predicate_coverage:state=notes", example("queens")
    )
    assert Path("notes").read_text() == "precious\n"


def test_a_threshold(example):
    assert "shortfalls" not in fold("-m", "predicate_coverage:min=77.7", example("queens"))
    outcome = fold("-m", "predicate_coverage:min=77.8", example("queens"), status=123)
    assert outcome["end"] == "exit"
    assert outcome["shortfalls"] == {
        "predicate_coverage": "7 of 9 criteria are covered, which is less than 77.8%"
    }
