"""Seeded programs whose functions have random signatures, with the values that they are given."""

import random
from dataclasses import dataclass
from typing import Callable

FUNCTIONS = 120


@dataclass
class Type:
    """`make` gives a value as C writes it, and as foldt should: a text, or a list of parts."""

    name: str
    make: Callable
    leaves: Callable  # C for each number in a variable of this type
    is_scalar: bool = True
    is_wide: bool = False  # it is, or has, a 16-byte number


def integer(name, bits, signed):
    def make(rng):
        value = rng.getrandbits(bits) - (1 << bits - 1 if signed else 0)
        low, high = value & (1 << 64) - 1, value >> 64 & (1 << 64) - 1
        literal = f"((unsigned __int128){high}U << 64 | {low}U)" if bits > 64 else f"{low}U"
        shown = f"'{value}'" if not -(1 << 63) <= value < 1 << 64 else str(value)
        return f"({name}){literal}", shown

    return Type(name, make, lambda v: [v, f"({v} >> 64)"] if bits > 64 else [v], is_wide=bits > 64)


def real(name):
    def make(rng):
        value = rng.randrange(-99999, 99999) / 8
        return f"({name}){value}", repr(value)

    return Type(name, make, lambda v: [f"(long){v}"], is_wide=name == "long double")


def choice(name, pairs, leaf="{}"):
    return Type(name, lambda rng: rng.choice(pairs), lambda v: [leaf.format(v)])


INTEGERS = [
    integer(f"{sign}int{bits}_t", bits, not sign) for bits in (8, 16, 32, 64) for sign in ("", "u")
]
WORDS = [(f'"{word}"',) * 2 for word in ("", "a", "hello", "longer than fifteen bytes")]
SCALARS = [
    *INTEGERS,
    *[real(name) for name in ("float", "double") * 3],
    choice("bool", [("true",) * 2, ("false",) * 2]),
    choice("enum colour", [("RED",) * 2, ("BLUE",) * 2]),
    choice("void *", [(f"(void *){n:#x}", f"{n:#x}") for n in (8, 1 << 60)], "(long){}"),
    choice("const char *", WORDS, "(long){}"),
]
RARE = [real("long double"), integer("__int128", 128, True)]
TEXTS = [
    choice(name, WORDS, "{0}.size() + (long){0}.data()")
    for name in ("std::string", "const std::string &", "std::string_view")
]
METHODS = [
    "~@() { sink++; }",
    "~@() = default;",
    "int get() const { return 1; }",
    "static int shared;",
    "@ &operator=(const @ &) { return *this; }",
]
CONSTRUCTORS = [
    "",
    "@(const @ &) = default;",
    "@(const @ &) = delete; @(@ &&) = default;",
    "@(const @ &other) : COPY { sink++; }",
    "template <class T> @(const T &other, T *, T *) : COPY {}",
]


class Program:
    def __init__(self, seed, is_cxx):
        self.rng, self.is_cxx = random.Random(seed), is_cxx
        self.lines = ["#include <stdbool.h>", "#include <stdint.h>"]
        self.lines += ["#include <string>", "#include <string_view>"] * is_cxx
        self.lines += ["enum colour { RED = 1, BLUE = 70000 };", "volatile long sink;"]
        self.structures, self.calls, self.expected = [], [], []
        for number in range(40):
            self.structures.append(self.structure(f"s{number}"))
        for number in range(FUNCTIONS):
            self.function(f"f{number}")
        self.text = "\n".join([*self.lines, "int main(void) {", *self.calls, "}\n"])

    def field(self, name, is_plain):
        """Its declaration, and its type unless it is an unnamed bit-field."""
        rng, odds = self.rng, self.rng.random()
        if odds < 0.05:
            return f"int : {rng.choice([8, 32])};", None
        if odds < 0.15:
            bits, sign = rng.randrange(2, 30), rng.choice(["signed", "unsigned"])
            return f"{sign} {name} : {bits};", integer(sign, bits, sign == "signed")
        small = [each for each in self.structures if getattr(each, "is_plain", False)]
        kind = rng.choice(small if odds < 0.25 and small else RARE if odds < 0.28 else SCALARS)
        if odds < 0.9 or not is_plain:
            return f"{kind.name} {name};", kind
        count = rng.randrange(1, 4)
        return f"{kind.name} {name}[{count}];", aggregate(
            "", [(f"[{i}]", kind) for i in range(count)]
        )

    def structure(self, name):
        rng = self.rng
        constructor = rng.choice(CONSTRUCTORS) if self.is_cxx and rng.random() < 0.4 else None
        fields = [
            (f"m{i}", *self.field(f"m{i}", constructor is None))
            for i in range(rng.choice([1, 1, 2, 2, 2, 3, 4]))
        ]
        fields += [("m9", "int16_t m9;", INTEGERS[2])] * all(kind is None for *_, kind in fields)
        members = [(field, kind) for field, _, kind in fields if kind]
        body = " ".join(text for _, text, _ in fields)
        method = rng.choice(METHODS) if self.is_cxx and rng.random() < 0.5 else ""
        if constructor is not None:
            takes = ", ".join(f"{kind.name} {field}" for field, kind in members)
            sets = ", ".join(f"{field}({field})" for field, _ in members)
            copy = ", ".join(f"{field}(other.{field})" for field, _ in members)
            body += f" @({takes}) : {sets} {{}} " + constructor.replace("COPY", copy)
        is_plain = constructor is None and not method
        packing = "__attribute__((packed))" if is_plain and rng.random() < 0.1 else ""
        self.lines.append(f"struct {packing} {name} {{ {body} {method} }};".replace("@", name))
        made = aggregate(f"struct {name}", [(f".{field}", kind) for field, kind in members])
        made.is_plain = is_plain
        return made

    def value(self, kind):
        text, shown = kind.make(self.rng)
        if kind.is_scalar:
            return text, shown
        return (kind.name.split()[1] if self.is_cxx else f"({kind.name})") + text, shown

    def any_type(self):
        odds = self.rng.random()
        return self.rng.choice(self.structures if odds < 0.35 else RARE if odds < 0.4 else SCALARS)

    def function(self, name):
        """It uses every parameter, and is called twice, so that no optimizer can drop one."""
        rng = self.rng
        kinds = [
            rng.choice(TEXTS) if self.is_cxx and rng.random() < 0.1 else self.any_type()
            for _ in range(rng.randrange(1, 13))
        ]
        result, is_static = self.any_type(), rng.random() < 0.3
        results = [self.value(result)] * 2
        while results[0] == results[1]:
            results[1] = self.value(result)
        uses = [leaf for i, kind in enumerate(kinds) for leaf in kind.leaves(f"p{i}")]
        self.lines.append(
            f"__attribute__((noinline)) {'static' * is_static} {result.name} {name}("
            + ", ".join(f"{kind.name} p{i}" for i, kind in enumerate(kinds))
            + ") { static volatile int turn; "
            + "".join(f"sink = (long)({use}); " for use in uses)
            + f"if (turn++) return {results[1][0]}; return {results[0][0]}; }}"
        )
        for _, shown in results:
            values = [self.value(kind) for kind in kinds]
            call = f"{name}({', '.join(self.hidden(*pair) for pair in zip(kinds, values))})"
            uses = "".join(f"sink = (long)({leaf}); " for leaf in result.leaves("r"))
            self.calls.append(f"{{ {result.name} r = {call}; {uses}}}")
            self.expected.append((name, is_static, kinds, [*(each for _, each in values), shown]))

    def hidden(self, kind, value):
        """The optimizer cannot see a scalar that goes through a volatile."""
        if not kind.is_scalar or kind in TEXTS:
            return value[0]
        return f"({{ {kind.name} volatile v = {value[0]}; ({kind.name})v; }})"


def aggregate(name, members):
    def make(rng):
        parts = [kind.make(rng) for _, kind in members]
        return "{" + ", ".join(text for text, _ in parts) + "}", [shown for _, shown in parts]

    def leaves(variable):
        return [leaf for access, kind in members for leaf in kind.leaves(variable + access)]

    return Type(
        name, make, leaves, is_scalar=False, is_wide=any(kind.is_wide for _, kind in members)
    )
