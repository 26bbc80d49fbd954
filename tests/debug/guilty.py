"""A matrix of bad accesses, scored by whether a tool's report has the line that made them.

As a program, given the picket command, it prints the scores beside those of ASan and Valgrind.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

SOURCE = Path(__file__).resolve().parent / "programs" / "guilty.c"

WITH_SLACK = (13, 1000, 140001)
WITHOUT_SLACK = (32, 4096)
FEW = (13, 32)

# "small" is a program that does nothing else. The others first make a million calls: then the block
# comes from another stack ("busy"), or from that of those calls ("hot").
COLD = ("small", "busy")
HOT = ("hot",)


@dataclass(frozen=True)
class Row:
    group: str  # "libc", "load" or "store"
    place: str  # "past" or "before" the block by one character, "freed", or "inside", which is right
    sizes: tuple[int, ...] = WITH_SLACK + WITHOUT_SLACK
    settings: tuple[str, ...] = COLD


def compile_into(folder: Path, compiler: str, *flags: str) -> Path:
    program = folder / f"guilty{len(flags)}"
    subprocess.run([compiler, "-w", "-g", "-O1", "-fno-builtin", "-U_FORTIFY_SOURCE", *flags,
                    str(SOURCE), "-o", str(program)], check=True)
    return program


def run(command: Sequence[str | Path], row: Row, size: int, setting: str) -> tuple[set[str], str]:
    """The lines that made an access, and the tool's reports."""
    done = subprocess.run([*command, row.group, row.place, str(size), setting], check=False,
                          stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
    return set(done.stdout.split()), done.stderr


def score(command: Sequence[str | Path], row: Row) -> tuple[int, int]:
    """How many lines were named, and of how many."""
    cases = [(size, setting) for size in row.sizes for setting in row.settings]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = list(pool.map(lambda case: run(command, row, *case), cases))
    named = sum(len(lines & set(re.findall(r"guilty\.c:(\d+)", text))) for lines, text in runs)
    return named, sum(len(lines) for lines, _ in runs)


def rows() -> dict[str, Row]:
    table = {}
    for stack, settings in ("cold", COLD), ("hot", HOT):
        for place in "past", "before", "freed":
            table[f"{stack}: libc call, {place}"] = Row("libc", place, FEW, settings)
        for group in "load", "store":
            table[f"{stack}: {group}, past, no slack"] = Row(group, "past", WITHOUT_SLACK, settings)
            table[f"{stack}: {group}, in the slack"] = Row(group, "past", WITH_SLACK, settings)
            for place in "before", "freed":
                table[f"{stack}: {group}, {place}"] = Row(group, place, settings=settings)
    return table


def main(picket: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        plain = compile_into(Path(folder), "gcc")
        tools: dict[str, list[str | Path]] = {
            "picket run": [picket, "run", plain],
            "--pinpoint": [picket, "run", "--pinpoint", plain],
            "exact": [picket, "run", "--mode=exact", plain],
            "exact, front": [picket, "run", "--mode=exact", "--guard=front", plain],
            "ASan": [compile_into(Path(folder), "gcc", "-fsanitize=address")],
            "Valgrind": ["valgrind", "-q", "--read-inline-info=no", plain],
        }
        print(f"{'guilty lines named':30}{'of':>6}" + "".join(f"{name:>14}" for name in tools))
        for label, row in rows().items():
            scores = [score(command, row) for command in tools.values()]
            cells = "".join(f"{named:14}" for named, _ in scores)
            print(f"{label:30}{scores[0][1]:6}{cells}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
