"""seeds.py TARGET DIRECTORY: writes the inputs that a fuzzer starts from."""

import random
import struct
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(TESTS / "e2e"))
import tracers  # noqa: E402
import trace_files  # noqa: E402


def traces():
    for path in sorted(TESTS.glob("traces/*.foldt")):
        header = path.read_bytes()[:16]
        for part in path.read_bytes().split(header)[1:]:
            yield b"\2" + header + part
            pieces, seen = [], set()
            for block in trace_files.blocks(header + part, version=header[8]):
                content = trace_files.content(block)
                tally = (block.events % 256, block.event_blocks % 256, block.symbol_blocks)
                if content not in seen and len(content) < 9000:
                    pieces.append(struct.pack("<4BH", block.kind, *tally, len(content)) + content)
                seen.add(content)
            yield from (bytes([header[8] << 3 | options]) + b"".join(pieces) for options in (3, 7))


def texts():
    for text in (tracers.MDB, tracers.GPROLOG, tracers.SWIPL):
        yield from (text.encode(encoding) for encoding in ("utf-8", "utf-16"))


def chunks():
    chance = random.Random(1)
    for _ in range(20):
        kinds = chance.choices([1, 2, 3, 7], [8, 3, 10, 1], k=100)
        yield b"".join(
            bytes([chance.randrange(20) << 3 | kind, chance.randrange(48), chance.randrange(8), 0])
            for kind in kinds
        )


def scripts():
    yield b"call:grow, exit:f/2 { @bytes = hist(size); @by[req->a.b[3], *p, thread] = count() }"
    yield b'exit:"f(int)" /duration > 1.5ms && !(s == "a\\x41\\n") || x ? -1 : ~0x1f/ {print(s)}'
    yield b"*:* /event.depth % 2 << '\\0'/ { @ = quantiles((*p).x); fail(\"no\", ns::g) } // end"
    yield b"(*a->b)[2].c"


target, directory = sys.argv[1], Path(sys.argv[2])
directory.mkdir(parents=True, exist_ok=True)
makers = {"trace": traces, "import": texts, "chunks": chunks, "script": scripts}
for number, seed in enumerate(makers[target]()):
    (directory / f"seed-{number}").write_bytes(seed)
