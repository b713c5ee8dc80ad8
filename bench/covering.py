"""What the coverage of lines and branches costs, beside the compiler's own."""

from harness import FOLDT, Command, Variant, interleave, print_times
from programs import DUKTAPE


def coverage(rounds: int) -> None:
    ours: Command = [DUKTAPE.instrumented("blocks", "-O0", "--trace=blocks"), *DUKTAPE.arguments]
    both: Command = [FOLDT, "run", "-m", "line_coverage", "-m", "branch_coverage"]
    variants = [
        Variant("plain", [DUKTAPE.gcc("O0", "-O0"), *DUKTAPE.arguments]),
        Variant("--coverage", [DUKTAPE.gcc("gcov", "-O0", "--coverage"), *DUKTAPE.arguments]),
        Variant("dormant", ours),
        Variant("lines and branches", [*both, "-o", "lines.info", "--", *ours]),
    ]
    interleave(variants, rounds)
    print_times("Duktape at -O0", variants, variants[:2])
