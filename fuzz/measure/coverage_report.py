"""Adds up clang's coverage over programs that compile the same sources in different ways.

llvm-cov would count only one build of each function. Here a line, or one way of a condition, is
counted once, and is reached if any build reached it.
"""

import argparse
import json
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

# For each file: a place, as its line and a description, and whether it was reached.
Places = dict[str, dict[tuple[int, str], bool]]

# Its tests run under QEMU, where nothing is counted.
RUNS_ON_A_BOARD = "src/core/firmware"


def export(program: str, profile: str, form: str) -> str:
    """Empty for a file with no counters, such as a script."""
    command = ["llvm-cov", "export", f"-format={form}", f"-instr-profile={profile}", program]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def mark(places: Places, file: str, place: tuple[int, str], count: int) -> None:
    in_file = places[os.path.relpath(file)]
    in_file[place] = in_file.get(place, False) or count > 0


def add_lines(lines: Places, lcov: str) -> None:
    file = ""
    for record in lcov.splitlines():
        if record.startswith("SF:"):
            file = record[3:]
        elif record.startswith("DA:"):
            line, count = record[3:].split(",")
            mark(lines, file, (int(line), "never run"), int(count))


def add_branches(branches: Places, text: str) -> None:
    for function in json.loads(text)["data"][0]["functions"] if text else []:
        for line, first, _, last, if_true, if_false, file, *_ in function["branches"]:
            for way, count in (("true", if_true), ("false", if_false)):
                place = (line, f"columns {first} to {last} never {way}")
                mark(branches, function["filenames"][file], place, count)


def report(what: str, places: Places, target: float, options: argparse.Namespace) -> bool:
    """Prints a row for each folder. True if the target is met."""
    folders = defaultdict(list)
    for file in sorted(name for name in places if Path(name).is_relative_to(options.under)
                       and not Path(name).is_relative_to(RUNS_ON_A_BOARD)):
        for (line, description), reached in sorted(places[file].items()):
            folders[os.path.dirname(file)].append(reached)
            if options.missed and not reached:
                print(f"{file}:{line}: {description}")
    everything = [reached for marks in folders.values() for reached in marks]
    if not everything:
        sys.exit(f"coverage: no {what} under {options.under} were measured")
    rows = list(folders.items()) if len(folders) > 1 else []
    for label, marks in [*rows, (f"{options.under} (target {target:g}%)", everything)]:
        print(f"{sum(marks) / len(marks):7.1%} {sum(marks):6} of {len(marks):5} {what:9} {label}")
    return 100 * sum(everything) >= target * len(everything)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", required=True)
    parser.add_argument("--under", required=True, metavar="FOLDER")
    parser.add_argument("--lines", required=True, type=float, metavar="PERCENT")
    parser.add_argument("--branches", type=float, metavar="PERCENT")
    parser.add_argument("--missed", action="store_true", help="list what was not reached")
    parser.add_argument("programs", nargs="+")
    options = parser.parse_args()

    lines: Places = defaultdict(dict)
    branches: Places = defaultdict(dict)
    for program in options.programs:
        add_lines(lines, export(program, options.profile, "lcov"))
        if options.branches:
            add_branches(branches, export(program, options.profile, "text"))
    met = report("lines", lines, options.lines, options)
    if options.branches:
        met &= report("branches", branches, options.branches, options)
    for path in sorted(Path(options.under).rglob("*.c")):
        if str(path) not in lines:
            print(f"not counted, as these programs have none of its code: {path}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
