"""What the coverage of lines and branches costs, beside the compiler's own."""

from harness import FOLDT, Command, Variant, build, interleave, print_times
from programs import TRACED


def coverage(rounds: int) -> None:
    workload = TRACED[0]
    options = [word for word in workload.sources if word != "-O2"]
    plain = build("duk-O0", ["gcc", "-O0", *options])
    theirs = build("duk-gcov", ["gcc", "-O0", "--coverage", *options])
    ours = build("duk-blocks", [FOLDT, "cc", "-O0", "--trace=blocks", *options])
    both: Command = [FOLDT, "run", "-m", "line_coverage", "-m", "branch_coverage"]
    variants = [
        Variant("plain", [plain, *workload.arguments]),
        Variant("--coverage", [theirs, *workload.arguments]),
        Variant("dormant", [ours, *workload.arguments]),
        Variant("lines and branches", [*both, "-o", "lines.info", "--", ours, *workload.arguments]),
    ]
    interleave(variants, rounds)
    print_times("Duktape at -O0", variants, variants[:2])
