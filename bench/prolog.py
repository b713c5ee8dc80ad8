"""What monitoring costs a program under SWI-Prolog."""

from harness import FOLDT, ROOT, WORK, WORKLOADS, Command, Variant, interleave, print_times


def compare(title: str, program: Command, rounds: int, with_peer: bool = True) -> None:
    def swipl(*goals: str) -> Command:
        words = [word for goal in goals for word in ("-g", goal)]
        return ["swipl", *words, "-t", "halt", *program]

    plain = Variant("plain", swipl("main"))
    coverage = ["-m", "predicate_coverage", "-m", "call_site_coverage"]
    variants = [
        plain,
        *([Variant("show_coverage/1", swipl("show_coverage(main)"))] if with_peer else []),
        Variant("foldt, calls", [FOLDT, "prolog", *program]),
        Variant("foldt, predicate_coverage", [FOLDT, "prolog", *coverage[:2], *program]),
        Variant("foldt, both coverages", [FOLDT, "prolog", *coverage, *program]),
    ]
    interleave(variants, rounds, same_output=False)
    print_times(title, variants, [plain])


def prolog(rounds: int) -> None:
    WORK.mkdir(exist_ok=True)
    compare("queens.pl, 10 queens", [ROOT / "examples" / "queens.pl", "10"], rounds)
    compare("nrev.pl, which calls no built-in", [WORKLOADS / "nrev.pl"], rounds)
    # show_coverage/1 makes no last calls, and would overflow the stack.
    compare(
        "loop.pl, ten million last calls", [WORKLOADS / "loop.pl"], min(rounds, 3), with_peer=False
    )
