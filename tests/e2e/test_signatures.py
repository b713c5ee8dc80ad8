"""Functions with random signatures show no wrong value, and no scalar that is not live."""

import itertools
import os

import pytest
from signatures import TEXTS, Program
from support import MONITORS, fold, foldt, write

SEEDS = range(int(os.environ.get("SIGNATURE_SEEDS", 1)))


def leaves(path, value):
    if isinstance(value, str):
        return {path: value}
    return dict(
        each for i, part in enumerate(value) for each in leaves(f"{path}.{i}", part).items()
    )


def is_excused(compiler, level, is_static, kinds, index):
    """The cases of docs/limits.md, in which the compiler leaves a scalar's place open."""
    has_int128 = any(kind.name == "__int128" for kind in kinds)
    if compiler == "gcc":
        return level == "-O2" and index < len(kinds) and kinds[index].name == "__int128"
    if level == "-O0":
        return has_int128
    if is_static and index == len(kinds) and compiler == "clang":
        return True
    classes = [kind for kind in kinds if not kind.is_scalar or kind in TEXTS]
    return has_int128 or any(is_static or kind.is_wide for kind in classes)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("language", ["c", "cc"])
@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("compiler", ["gcc", "clang", "clang-19"])
def test_values(compiler, level, language, seed):
    made = Program(f"{compiler}{level}{language}{seed}", language == "cc")
    foldt(
        *(["c++", "-std=c++17"] if made.is_cxx else ["cc"]),
        *(level, "-w", write(f"app.{language}", made.text), "-o", "app"),
        env={
            "FOLDT_CC": compiler,
            "FOLDT_CXX": compiler.replace("gcc", "g++").replace("clang", "clang++"),
        },
    )
    rows = fold("-m", MONITORS / "values.c", "--only", "f*", "./app")["results"]["values"]["leaves"]
    seen = [list(group) for _, group in itertools.groupby(rows, lambda row: row["call"])]
    assert [group[0]["name"] for group in seen] == [name for name, *_ in made.expected]
    wrong, dead, live, total = [], [], 0, 0
    for group, (name, is_static, kinds, values) in zip(seen, made.expected):
        shown = {row["path"]: row["text"] for row in group[1:]}
        right = dict(
            each for i, value in enumerate(values) for each in leaves(str(i), value).items()
        )
        wrong += [(name, path, text) for path, text in shown.items() if right.get(path) != text]
        dead += [
            (name, index)
            for index in range(len(values))
            if str(index) in right.keys() - shown.keys()
            and not is_excused(compiler, level, is_static, kinds, index)
        ]
        for index, value in enumerate(values):
            parts = leaves(str(index), value).keys()
            if not isinstance(value, str) and len(parts) <= 4:
                live, total = live + len(parts & shown.keys()), total + len(parts)
    assert wrong == [] and dead == []
    print(f"{live} of {total} members of small structures are live")
    assert live > 0.8 * total
