"""Random programs that count the lines that they run, and the ways that their decisions go."""

import random

PREFACE = r"""#include <setjmp.h>
#include <stdio.h>
long lines[9999], ways[9999][8], fuel = 20000;
unsigned state = SEED;
jmp_buf *catcher;
#define UNSEEN __attribute__((no_instrument_function, noinline))
UNSEEN int ran(int line) { lines[line]++; return 0; }
UNSEEN int draw(int below) { state = state * 1103515245 + 12345; return (state >> 16) % below; }
UNSEEN int test(int line, int odds) { int is = fuel-- > 0 && draw(10) < odds;
    ways[line][!is]++; return is; }
UNSEEN int pick(int line, int count) { int way = draw(count); ways[line][way]++; return way; }
UNSEEN void report(void) { for (int i = 0; i < 9999; i++) { printf("%ld", lines[i]);
    for (int j = 0; j < 8; j++) printf(" %ld", ways[i][j]); puts(""); } }
#ifdef __cplusplus
struct Guard { UNSEEN ~Guard() { state++; } };
#endif
"""


class Walk:
    """Each line has one statement, or one condition."""

    def __init__(self, seed, is_cxx):
        self.random, self.is_cxx = random.Random(seed), is_cxx
        self.lines = PREFACE.replace("SEED", str(seed)).splitlines()
        self.statements, self.conditions, self.switches = set(), set(), {}
        for self.function in range(5):
            self.add(f"void f{self.function}(void) {{")
            self.block(3, ["return"])
            self.add("}")
        self.add("int main(void) { jmp_buf here; static int i; catcher = &here; setjmp(here);")
        self.add("while (i++ < 60)" + " try {" * is_cxx)
        self.add("{ f4(); f3(); }" + " } catch (int) {}" * is_cxx)
        self.add("report(); }")

    def text(self):
        return "\n".join(self.lines) + "\n"

    def add(self, text):
        self.lines.append(text.replace("@", str(len(self.lines) + 1)))
        return len(self.lines)

    def statement(self, rest=""):
        self.statements.add(self.add(f"ran(@); {rest}"))

    def condition(self, before, after):
        odds = self.random.choice([0, 2, 5, 7] if "if" not in before else [0, 1, 5, 9, 10])
        self.conditions.add(self.add(f"{before}test(@, {odds}){after}"))

    def block(self, depth, exits):
        for _ in range(self.random.randint(1, 3)):
            kinds = "plain call leave".split() + "if else while for do switch try".split() * (
                depth > 0
            )
            getattr(self, f"add_{self.random.choice(kinds)}")(depth - 1, exits)

    def add_plain(self, depth, exits):
        self.statement()

    def add_call(self, depth, exits):
        self.statement(f"f{self.random.randrange(self.function)}();" if self.function else "")
        self.statement()

    def add_leave(self, depth, exits):
        far = "throw 1" if self.is_cxx else "longjmp(*catcher, 1)"
        self.condition("if (", ") {")
        self.statement(self.random.choice(exits * 3 + [far]) + ";")
        self.add("}")

    def add_if(self, depth, exits):
        self.condition("if (", ") {")
        self.block(depth, exits)
        self.add("}")

    def add_else(self, depth, exits):
        self.add_if(depth, exits)
        self.add("else {")
        self.block(depth, exits)
        self.add("}")

    def loop(self, depth, before, after):
        self.condition(before, after)
        self.block(depth, ["return", "break", "continue"])
        self.add("}")

    def add_while(self, depth, exits):
        self.loop(depth, "while (", ") {")

    def add_for(self, depth, exits):
        self.loop(depth, "for (int i = 0; ", "; i++) {")

    def add_do(self, depth, exits):
        self.add("do {")
        self.block(depth, ["return", "break", "continue"])
        self.condition("} while (", ");")

    def add_switch(self, depth, exits):
        count = self.random.choice([2, 3, 8])
        self.switches[self.add(f"switch (pick(@, {count})) {{")] = count
        for way in range(count):
            self.add(f"case {way}: {{" if way < count - 1 else "default: {")
            self.statement()
            self.block(min(depth, 0), ["break"])
            self.add("}" + " break;" * (self.random.random() < 0.7))
        self.add("}")

    def add_try(self, depth, exits):
        if not self.is_cxx:
            return self.statement()
        self.add("try { Guard guard;")
        self.add_call(depth, exits)
        self.block(depth, exits)
        self.add("} catch (int) {")
        self.block(depth, exits)
        self.add("}")
