"""The coverage of lines and branches, and the internal events that it is made of."""

import json
import linecache
import re
import signal
from collections import Counter, defaultdict
from pathlib import Path
from xml.etree import ElementTree

import pytest
from puppets import attached, running, tell
from support import (
    DIGEST,
    MONITORS,
    PROGRAMS,
    WORKLOADS,
    command,
    events,
    fold,
    folds,
    foldt,
    monitors,
    outcomes,
    ports,
    replay,
    tool,
    write,
)
from walks import Walk

BOTH = monitors("line_coverage", "branch_coverage")
compilers = pytest.mark.parametrize("compiler", ["gcc", "clang", "clang-19"])


def build(name, text, *options, compiler="gcc"):
    env = {"FOLDT_CC": compiler, "FOLDT_CXX": cxx_of(compiler)}
    driver = "cc" if name.endswith(".c") else "c++"
    foldt(driver, "-w", "--trace=blocks", write(name, text), "-o", "app", *options, env=env)
    return "./app"


def cxx_of(compiler):
    return compiler.replace("gcc", "g++").replace("clang", "clang++")


def lines(outcome):
    return {row["line"]: row["count"] for row in outcome["results"]["line_coverage"]["lines"]}


def ways(outcome):
    found = defaultdict(dict)
    for row in outcome["results"]["branch_coverage"]["branches"]:
        found[row["line"]][row["way"]] = found[row["line"]].get(row["way"], 0) + row["count"]
    return found


def functions(outcome):
    rows = outcome["results"]["line_coverage"]["functions"]
    return {row["function"]: row["calls"] for row in rows}


def marked(text):
    """The counts that a source's comments give, as in /* 3 */."""
    found = (re.search(r"/\* (\d+) \*/", line) for line in text.splitlines())
    return {number: int(match[1]) for number, match in enumerate(found, 1) if match}


SMALL = {
    "last_return.c": """int n;
        int pick(int x) /* 1 */
        {
            if (x) /* 1 */
                return 1; /* 1 */
            return 2; /* 0 */
        }
        void early(int x) {
            if (x) {
                n++;
                return;
            }
            n--; /* 0 */
        }
        void loop(int k) {
            for (int i = 0; i < k; i++) { /* 4 */
                if (i == 50)
                    break; /* 0 */
                n++; /* 3 */
            }
            while (k > 1) k--; /* 3 */
        }
        int main(void) { early(1); loop(3); return pick(1) - 1; }""",
    "breaks.c": """int verbose;
        void step(int n) {
            switch (n) {
            case 1:
                if (verbose) return;
                break; /* 1 */
            case 2:
                verbose++; /* 0 */
            }
            verbose++;
        }
        int main(void) { step(1); return 0; }""",
    "loop_first.c": """int skip(int n) /* 2 */
        {
            while (n > 0) /* 7 */
                n--; /* 5 */
            return n; /* 2 */
        }
        int main(void) { return skip(0) + skip(5); }""",
    "endless.c": """#include <stdlib.h>
        int n;
        void count(void) { if (++n == 4) exit(0); }
        int main(void) {
            for (;;) {
                count(); /* 4 */
                n += 0; /* 3 */
            }
        }""",
    "computed.c": """int main(void) {
            static void *const steps[] = {&&one, &&two, &&one, &&end};
            int at = 0, n = 0;
            goto *steps[at++];
        one: n++; /* 2 */
            goto *steps[at++];
        two: n += 2; /* 1 */
            goto *steps[at++];
        end: return n - 4; /* 1 */
        }""",
    "arms.cc": """struct D { D(long a) : a(a) {} long a; };
        long f(bool z) {
            const D v = z
                ? D(1)
                : D(2); /* 1 */
            return v.a;
        }
        int main() { return f(false) - 2; }""",
}


@compilers
@pytest.mark.parametrize("name", SMALL)
def test_small_cases(compiler, name):
    found = lines(fold(*BOTH, build(name, SMALL[name], compiler=compiler)))
    expected = marked(SMALL[name])
    assert {number: found[number] for number in expected} == expected
    unrun = {number for number, count in found.items() if count == 0}
    assert name == "arms.cc" or not {
        number for number in unrun - expected.keys() if ";" in SMALL[name].splitlines()[number - 1]
    }


@compilers
def test_templates_inline_functions_and_destructors(compiler):
    write("shared.h", "static inline int half(int x)\n{\n    return x > 0 ? x / 2 : 0;\n}\n")
    write("other.cc", '#include "shared.h"\nint other() { return half(0); }')
    text = """#include <vector>
        #include "shared.h"
        struct Base { virtual ~Base() {} };
        template <class T> T twice(T x)
        {
            return x + x;
        }
        int other();
        int main() { Base b; std::vector<int> v; v.push_back(half(4) + other());
            twice(1); twice(2); twice(3); twice(1L); twice(2L); }"""
    app = build("app.cc", text, "other.cc", compiler=compiler)
    outcome = fold(*monitors("line_coverage:min=100", "branch_coverage:min=100"), app)
    rows = outcome["results"]["line_coverage"]["lines"]
    counts = {(Path(row["file"]).name, row["line"]): row["count"] for row in rows}
    assert counts["app.cc", 6] == 5 and counts["shared.h", 3] == 2
    assert {name for name, _ in counts} == {"app.cc", "other.cc", "shared.h"}
    assert ways(outcome) == {3: {"then": 1, "else": 1}}
    assert functions(outcome) == {
        "Base::~Base": 1,
        "Base::~Base [deleting]": 0,
        "twice<int>": 3,
        "twice<long>": 2,
        "half": 2,
        "other": 1,
        "main": 1,
    }
    for name in "line_coverage", "predicate_coverage":
        own, all = (fold("-m", f"{name}:system={is_on}", app)["results"][name] for is_on in (0, 1))
        assert own["total"] < 15 and all["total"] > 40


@compilers
def test_a_noreturn_function_need_not_exit(compiler):
    text = """#include <setjmp.h>
        static jmp_buf j;
        _Noreturn void fail(void) { longjmp(j, 1); }
        int main(void) { if (!setjmp(j)) fail(); return 0; }"""
    app = build("app.c", text, compiler=compiler)
    result = fold("-m", "predicate_coverage:min=100", app)["results"]["predicate_coverage"]
    assert (result["covered"], result["total"]) == (2, 2)
    write("app.c", text.replace("fail();", ";"))
    app = build("app.c", Path("app.c").read_text(), compiler=compiler)
    [row] = fold("-m", "predicate_coverage", app)["results"]["predicate_coverage"]["missing"]
    assert (row["name"], row["lacks"]) == ("fail", "call")


@compilers
@pytest.mark.parametrize("name", ["walk.c", "walk.cc"])
@pytest.mark.parametrize("seed", range(6))
def test_random_programs_agree_exactly(compiler, name, seed):
    walk = Walk(seed, name.endswith(".cc"))
    app = build(name, walk.text(), compiler=compiler)
    # A monitor that reads the stacks has the events decoded one by one.
    more = ("-m", "max_depth", "-m", DIGEST) if seed % 2 else ()
    done = foldt("run", *BOTH, *more, "-o", "out.json", app)
    own = [list(map(int, line.split())) for line in done.stdout.splitlines()]
    found, taken = lines(outcomes()[0]), ways(outcomes()[0])
    assert {line: found.get(line, 0) for line in walk.statements} == {
        line: own[line][0] for line in walk.statements
    }
    expected = {line: dict(zip(["then", "else"], own[line][1:])) for line in walk.conditions}
    for line, count in walk.switches.items():
        expected[line] = {f"switch {way}": own[line][way] for way in range(1, count + 1)}
    # Code that cannot be reached has no decisions.
    assert {line: counts for line, counts in taken.items() if line < len(walk.lines) - 3} == {
        line: counts for line, counts in expected.items() if line in taken or any(counts.values())
    }


@pytest.mark.parametrize(
    "options", ["-O2", "-O3 -fcf-protection -no-pie", "-Os -masm=intel", "-O2 -flto"]
)
@compilers
def test_optimized_code_runs_as_it_would(compiler, options):
    for seed, name in enumerate(["walk.c", "walk.cc"] * 2):
        walk = Walk(seed, name.endswith(".cc"))
        app = build(name, walk.text(), *options.split(), compiler=compiler)
        done = foldt("run", "-m", "line_coverage", "-m", "calls", "-o", "out.json", app)
        command(cxx_of(compiler) if walk.is_cxx else compiler, "-w", name, "-o", "plain")
        assert done.stdout == command("./plain").stdout == command(app).stdout
        called = outcomes()[0]["results"]["calls"]["procedures"]
        if compiler == "gcc" or "lto" not in options:
            assert {name: count for name, count in functions(outcomes()[0]).items() if count} == {
                row["name"]: row["calls"] for row in called
            }


@compilers
def test_then_is_where_the_condition_holds(compiler):
    text = """volatile int n;
        void f(int a, int b, double d, long double w) {
            if (!a) n++;
            if (a || b) n++; else n--;
            if (a && b) n++;
            if (d == 1.0) n++;
            if (d != 1.0) n++;
            if (w < 2) n++;
            if (a) return;
        }
        int main(void) { f(1, 0, 1, 1); f(1, 0, 1, 1); f(1, 0, 1, 1); f(0, 0, 2, 5); }"""
    found = ways(fold(*BOTH, build("app.c", text, compiler=compiler)))
    assert {line: (way["then"], way["else"]) for line, way in found.items()} == {
        3: (1, 3),
        4: (3, 2),
        5: (3, 4),
        6: (3, 1),
        7: (1, 3),
        8: (3, 1),
        9: (3, 1),
    }


@compilers
def test_the_compilers_own_branches_are_hidden(compiler):
    text = """#include <stdexcept>
        #include <string>
        struct Base { virtual ~Base() {} };
        int size(const std::string &text) { return text.size(); }
        int once() { static std::string name = "x"; return size(name); }
        int main(int count, char **) {
            Base *base = new Base;
            delete base;
            try { throw std::runtime_error(std::string("a") + "b"); }
            catch (const std::logic_error &) { return 1; }
            catch (const std::exception &) { }
            int n = count > 5 ? size("long") : once();
            return n - 1;
        }"""
    outcome = fold(*BOTH, build("app.cc", text, compiler=compiler))
    assert ways(outcome) == {12: {"then": 0, "else": 1}}


def test_events_and_scripts():
    text = """int sign(int x) {
            if (x < 0) return -1;
            switch (x) { case 0: return 0; case 1: return 7; default: return 1; } }
        int main(void) { return sign(-1) + sign(5); }"""
    app = build("app.c", text)
    script = "then:sign, else:sign, switch:sign { print(port, line, goal_path); }"
    rows = fold("-e", script, app)["results"]["script"]["events"]
    assert [tuple(row.values()) for row in rows] == [
        ("then", 2, "c1;t;"),
        ("else", 2, "c1;e;"),
        ("switch", 3, "c2;s3;"),
    ]
    seen = [event for event in events(fold("-m", "dump", app), "depth", "port") if event[0] == 2]
    assert [
        port for _, port in seen if port != "block"
    ] == "call then exit call else switch exit".split()
    assert fold("-m", "calls", app)["events"] == 6


def test_sites_are_on_only_for_a_monitor_that_reads_them():
    text = """#include <stdio.h>
        #include <string.h>
        void foldt_block(void);
        int main(void) { int on = 0;
            for (const unsigned char *at = (void *)main; at < (unsigned char *)main + 99; at++)
                on += *at == 0xe8 && at + 5 + *(int *)(at + 1) == (void *)foldt_block;
            return on > 0; }"""
    app = build("app.c", text)
    command(app)
    foldt("run", "-m", "calls", app)
    foldt("run", "-m", "branch_coverage", app, status=1)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_exclusion_comments(newline):
    text = """int n;
        void never(void) { n++; } // LCOV_EXCL_LINE
        int main(void) {
            if (n) /* LCOV_EXCL_BR_LINE */
                n--; /* LCOV_EXCL_LINE */
            /* LCOV_EXCL_START */
            if (n > 1)
                n--;
            /* LCOV_EXCL_STOP */
            /* LCOV_EXCL_BR_START */
            n = n ? n : 0;
            /* LCOV_EXCL_BR_STOP */
            for (int i = 0; i < 1; i++) n++;
            return 0; }""".replace(
        "\n", newline
    )
    outcome = fold(
        *monitors("line_coverage:min=100", "branch_coverage:min=100"), build("app.c", text)
    )
    assert lines(outcome).keys() == {3, 4, 11, 13, 14} and ways(outcome).keys() == {13}
    assert functions(outcome) == {"main": 1}


@pytest.mark.parametrize(
    "options",
    [
        "-fuse-ld=gold",
        "-fuse-ld=lld",
        "-fuse-ld=mold",
        "-static",
        "-gz",
        "-gsplit-dwarf",
        "-gdwarf-4 -pipe",
    ],
)
def test_however_it_is_linked(options):
    inline = "inline int both(int x) {\nif (x)\nreturn 1;\nreturn 2; }\n"
    write("both.h", inline)
    write(
        "other.cc",
        '#include "both.h"\nint other() { return both(1); } int dropped() { return both(0); }',
    )
    text = '#include "both.h"\nint other(); int main() { return both(1) - other(); }'
    app = build(
        "app.cc", text, "other.cc", "-ffunction-sections", "-Wl,--gc-sections", *options.split()
    )
    outcome = fold(*BOTH, app)
    assert functions(outcome) == {"both": 2, "other": 1, "main": 1}
    assert ways(outcome) == {2: {"then": 2, "else": 0}}


def test_the_table_goes_with_the_debug_information():
    app = build("app.c", SMALL["loop_first.c"])
    whole = lines(fold(*BOTH, app))
    command("objcopy", "--only-keep-debug", "app", "app.debug")
    command("objcopy", "--strip-debug", "--add-gnu-debuglink=app.debug", "app")
    assert lines(fold(*BOTH, app)) == whole
    Path("app.debug").unlink()
    assert "has lost the table of its blocks" in foldt("run", *BOTH, app, status=125).stderr


def test_a_running_program(program):
    source = (PROGRAMS / "puppet.c").read_text().splitlines()
    with running(program("puppet.c", "-O0", "--trace=blocks")) as puppet:
        with attached(puppet, *BOTH):
            tell(puppet, "ticks 7")
    assert functions(outcomes()[0]) == {
        **dict.fromkeys(functions(outcomes()[0]), 0),
        "ticks": 1,
        "tick": 7,
    }
    [loop] = [number for number, line in enumerate(source, 1) if "i < count" in line]
    assert ways(outcomes()[0])[loop] == {"then": 7, "else": 1}


def test_a_process_that_is_killed():
    text = """#include <signal.h>
        int main(void) { long sum = 0;
            for (long i = 0; i < 3000000; i++)
                sum += i; /* 3000000 */
            raise(SIGKILL); /* 1 */
            return sum; /* 0 */
        }"""
    found = lines(fold(*BOTH, build("app.c", text), status=128 + signal.SIGKILL))
    assert {number: found[number] for number in marked(text)} == marked(text)


def test_under_one_function():
    text = """int n;
        void work(int x) { if (x)
            n++; /* 100000 */
          else
            n--; /* 0 */
        }
        void request(void) { work(1); }
        int main(void) { for (int i = 0; i < 100000; i++) { work(0); request(); work(1); } }"""
    found = lines(fold(*BOTH, "--under", "request", build("app.c", text)))
    assert {number: found[number] for number in marked(text)} == marked(text)


def test_the_traces_of_different_programs_are_replayed_together():
    sources = {
        "a": "volatile int n; int main(void) { for (int i = 0; i < 90000; i++) if (i % 3) n++; }",
        "b": "volatile int n;\nvoid f(void) {\nn++; }\nint main(void) { while (n < 50000) f(); }",
    }
    for name, text in sources.items():
        foldt("record", "-o", f"{name}.foldt", build(f"{name}.c", text))

    def counts(*traces):
        spoil_freed = {"MALLOC_CONF": "junk:true"}
        results = replay(*BOTH, *traces, env=spoil_freed)["results"]
        rows = results["line_coverage"]["lines"] + results["branch_coverage"]["branches"]
        return sorted((row["file"], row["line"], row["count"]) for row in rows)

    together = counts("a.foldt", "b.foldt")
    assert together == counts("a.foldt") + counts("b.foldt")
    assert {30000, 60000, 50000} <= {count for _, _, count in together}


def test_slices_recordings_and_spills_give_the_same():
    text = """volatile int n; void step(int i) { if (i % 3) n++; else n--; }
        int main(void) { for (int i = 0; i < 400000; i++) step(i); }"""
    app = build("app.c", text)
    expected = {1: {"then": 266666, "else": 133334}, 2: {"then": 400000, "else": 1}}
    live = fold(*BOTH, "-m", "count_ports", "--spill", "t.foldt", app)
    assert ways(live) == expected == ways(fold(*BOTH, app))
    assert ways(fold(*BOTH, "--on-full=spill", "--ring-size=64K", app)) == expected
    assert replay(*BOTH, "-m", "count_ports", "t.foldt") == live
    assert ports(live)["then"] == 666666
    foldt("record", "-o", "r.foldt", app)
    assert ways(replay(*BOTH, "r.foldt", "t.foldt"))[2] == {"then": 800000, "else": 2}
    slices = folds(*BOTH, "--every", "333333", app)
    assert {outcome["events"] for outcome in slices[:-1]} == {333333}
    assert sum(ways(outcome)[1]["else"] for outcome in slices) == 133334


def test_threads_and_signals(program):
    storm = program("storm.c", "--trace=blocks"), 1000, 100
    outcome = fold("-m", "line_coverage", "-m", "calls", "--", *storm)
    called = {row["name"]: row["calls"] for row in outcome["results"]["calls"]["procedures"]}
    assert {name: count for name, count in functions(outcome).items() if count} == called


HOSTILE = "a \"<b>&'.c"


def test_lcov_and_cobertura():
    text = """#include <stdlib.h>
        int stop(void) { exit(0); }
        int unused(int x) { return x ? 1 : 2; }
        int main(int count, char **words) {
            int nested(void) { return 3; }
            if (count > 1 && words[1]) return nested();
            if (stop())
                return 1;
        }"""
    done = foldt(
        "run", *BOTH, "-o", "out.json", "-o", "out.info", "-o", "out.xml", build(HOSTILE, text)
    )
    assert "leaves out 1 of the functions and 2 of the branches" in done.stderr
    info = Path("out.info").read_text().split("\n")
    assert [line for line in info if line.startswith("BRDA")] == [
        "BRDA:3,0,0,-",
        "BRDA:3,0,1,-",
        *(f"BRDA:6,{way}" for way in ["0,0,0", "0,1,1", "1,0,0", "1,1,0"]),
    ]
    assert "1 of 6 branches" in check_with_lcov("out.info")
    root = ElementTree.parse("out.xml").getroot()
    [file] = root.iter("class")
    assert file.get("filename") == HOSTILE and root.find("sources/source").text == str(Path.cwd())
    listed = {int(line.get("number")): line for line in file.find("lines")}
    assert {number: int(line.get("hits")) for number, line in listed.items()} == lines(
        outcomes()[0]
    )
    assert listed[6].get("condition-coverage") == "25% (1/4)"
    assert (root.get("branches-covered"), root.get("branches-valid")) == ("1", "8")


def check_with_lcov(path):
    """Has the genhtml of lcov 1 and that of lcov 2 read it, and returns the latter's summary."""
    command("/usr/bin/genhtml", "--branch-coverage", "--no-source", path, "-o", "html")
    root = Path(tool("genhtml")).parents[1]
    words = "perl", f"-I{root}/lib/lcov", root / "bin/genhtml"
    assert "version 2" in command(*words, "--version").stdout
    return command(*words, "--branch-coverage", "--no-sourceview", path, "-o", "html").stdout


@pytest.mark.parametrize("name", ["predicate_coverage", "call_site_coverage", "branch_coverage"])
def test_lcov_2_takes_each_kind(example, name):
    queens = example("queens") if "branch" not in name else build("app.c", SMALL["last_return.c"])
    foldt("run", "-m", name, "-o", "out.info", queens, 2)
    assert re.search(r"\(\d+ of \d+ lines\)", check_with_lcov("out.info"))


def by_gcov(compiler):
    """For each file and line, its count, and those of its branches."""
    counts, branches = Counter(), defaultdict(list)
    data = [str(path) for path in Path().glob("*.gcda")]
    if compiler == "gcc":
        for report in command("gcov", "-jtb", *data).stdout.splitlines():
            for file in json.loads(report)["files"]:
                for line in file["lines"]:
                    place = str(Path(file["file"]).resolve()), line["line_number"]
                    counts[place] += line["count"]
                    branches[place] += [each["count"] for each in line["branches"]]
        return counts, branches
    for line in command("llvm-cov-14", "gcov", "-tbc", *data).stdout.splitlines():
        if match := re.match(r" *-: *0:Source:(.*)", line):
            file = str(Path(match[1]).resolve())
        elif match := re.match(r" *(\d+|#+): *(\d+):", line):
            counts[place := (file, int(match[2]))] += int(match[1].strip("#") or 0)
        elif match := re.match(r"branch +\d+ (taken (\d+)|never)", line):
            branches[place].append(int(match[2] or 0))
    return counts, branches


def check_branches(results, theirs, listed, has_hidden):
    """gcov also lists what the compiler adds, and llvm-cov one copy of what is always inlined."""
    if not has_hidden:
        every = [row["count"] for row in results["branches"]["all"]]
        assert sorted(every) == sorted(sum(theirs.values(), [])) and len(every) > 10000
    ours = defaultdict(Counter)
    for row in results["branch_coverage"]["branches"]:
        ours[row["file"], row["line"]][row["way"]] += row["count"]
    plain = [
        place
        for place, counts in theirs.items()
        if place in listed
        and len(counts) == 2
        and re.fullmatch(r"\s*if \([^&|?()]*\)\s*{?\s*", linecache.getline(*place))
    ]
    differing = [place for place in plain if sorted(ours[place].values()) != sorted(theirs[place])]
    assert len(plain) > 50 and len(differing) <= len(plain) // 100, differing


def by_callgrind(*words):
    """The lines of which any instruction has run."""
    options = "--compress-strings=no", "--compress-pos=no", "--callgrind-out-file=counts"
    command("valgrind", "--tool=callgrind", *options, *words)
    found = set()
    for line in Path("counts").read_text().splitlines():
        if line[:3] in ("fl=", "fi=", "fe="):
            file = str(Path(line[3:]).resolve())
        elif line[:1].isdigit():
            found.add((file, int(line.split()[0])))
    return found


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("workload", ["duktape", "json"])
def test_large_programs_against_gcov(compiler, workload):
    if workload == "duktape":
        # Two runs take the same ways only with the same seeds. llvm-cov's counts do not survive a
        # longjmp, so under clang the script throws nothing.
        text = re.sub(r"(?m)^#line.*", "", Path("/usr/share/duktape/duktape.c").read_text())
        write("duktape.c", re.sub(r"(res->(hash_seed|rnd_state\S*) \^?= )[^;]*;", r"\1 1;", text))
        script = (WORKLOADS / "mixed.js").read_text()
        write("mixed.js", script if compiler == "gcc" else script.replace("[1, 2'", "[1, 2]}'"))
        sources, arguments = (WORKLOADS / "duk.c", "duktape.c", "-I/usr/share/duktape", "-lm"), (
            "mixed.js",
            1,
        )
    else:
        sources, arguments = (WORKLOADS / "json.cc",), (1,)
    driver = compiler if workload == "duktape" else cxx_of(compiler)
    command(driver, "-w", "--coverage", *sources, "-o", "theirs")
    env = {"FOLDT_CC": driver, "FOLDT_CXX": driver}
    foldt(
        "cc" if workload == "duktape" else "c++",
        "-w",
        "--trace=blocks",
        *sources,
        "-o",
        "ours",
        env=env,
    )
    every = monitors("line_coverage:system=1", "branch_coverage:system=1", MONITORS / "branches.c")
    done = foldt("run", *every, "-o", "out.json", "-o", "out.info", "./ours", *arguments)
    assert done.stdout == command("./theirs", *arguments).stdout
    results = outcomes()[0]["results"]
    ours = {(row["file"], row["line"]): row["count"] for row in results["line_coverage"]["lines"]}
    theirs, their_branches = by_gcov(compiler)
    both = ours.keys() & theirs.keys()
    assert len(both) >= 0.95 * len(theirs) > 3000
    # llvm-cov counts a line again when a block comes back to it, as a call of several lines does.
    equal = [
        place
        for place in both
        if ours[place] == theirs[place]
        or (compiler, workload) == ("clang", "json")
        and theirs[place] in range(0, 5 * ours[place], ours[place] or 1)[2:]
    ]
    assert len(equal) >= 0.99 * len(both)
    check_branches(results, their_branches, both, (compiler, workload) != ("gcc", "duktape"))
    differing = [place for place in both if bool(ours[place]) != bool(theirs[place])]
    # Both gcovs are wrong about a few lines. For each that differs, callgrind must agree with us.
    command(driver, "-w", "-gdwarf-4", *sources, "-o", "plain")
    ran = by_callgrind("./plain", *arguments)
    assert (
        len(differing) < 5
        and [place for place in differing if bool(ours[place]) != (place in ran)] == []
    )
    check_with_lcov("out.info")
