#!/usr/bin/env python3
"""Runs the same work under several allocators in turn, and prints ratios to glibc's."""

import argparse
import glob
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from plot import draw, size_label

JOBS = Path(__file__).resolve().parent / "jobs"

# A contender that needs this many times glibc's time is not waited for.
GIVE_UP_RATIO = 200

SWEEP_SIZES = [1 << bits for bits in range(4, 27)]

# For those who put speed first.
FAST_OPTIONS = "poison_limit=64:large=64M"


@dataclass
class Contender:
    name: str
    environment: dict[str, str] = field(default_factory=dict)
    prefix: list[str] = field(default_factory=list)
    slow: bool = False  # runs once only


@dataclass
class Run:
    seconds: float
    peak_kib: int
    output: bytes | None  # None if it was cut off


def programs() -> dict[str, list[str]]:
    return {
        "lua5.4": ["lua5.4", f"{JOBS}/job.lua"],
        "python3": ["/usr/bin/python3", f"{JOBS}/job.py"],
        "sqlite3": ["sqlite3", "-batch", ":memory:", f".read '{JOBS}/job.sql'"],
        "perl": ["perl", f"{JOBS}/job.pl"],
        "jq": ["jq", "-nc", "-f", f"{JOBS}/job.jq"],
        "clang++": ["clang++", "-std=c++17", "-S", "-o", "-", f"{JOBS}/job.cpp"],
    }


def patterns(build: Path) -> dict[str, list[str]]:
    program = f"{build}/bin/bench-patterns"
    return {
        "fill 200 KB": [program, "fill", "200000"],
        "fill 4 MiB": [program, "fill", str(4 << 20)],
        "12 buffers, 3 to 17 MiB": [program, "buffers", "12"],
        "up to 16 KB, 2 threads": [program, "medium", "2"],
        "workers inherit blocks": [program, "inherit", "2"],
        "bursts of 3,000": [program, "bursts", "3000"],
        "aligned to 64": [program, "aligned", "1"],
    }


def threads_and_growth(build: Path) -> dict[str, list[str]]:
    program = f"{build}/bin/bench-patterns"
    return {
        "random, 1 thread": [program, "random", "1"],
        "random, 2 threads": [program, "random", "2"],
        "random, 64 threads": [program, "random", "64"],
        "one allocates, one frees": [program, "handover", "4000000"],
        "realloc by 512 to 64 MiB": [program, "grow", "512"],
        "realloc by 512 to 4 MiB": [program, "regrow", "512"],
        "realloc by 16 to 2 MiB": [program, "grow", "16"],
    }


def preloaded(name: str, pattern: str, options: str = "") -> Contender:
    found = sorted(glob.glob(pattern))
    if not found:
        sys.exit(f"compare.py: {name} is not installed: nothing matches {pattern}")
    return Contender(name, {"LD_PRELOAD": found[-1], "PICKET_OPTIONS": options})


def picket(build: Path, name: str, options: str = "") -> Contender:
    return preloaded(name, glob.escape(f"{build}/lib/libpicket-malloc.so"), options)


def scudo() -> Contender:
    runtime = f"libclang_rt.scudo_standalone-{os.uname().machine}.so"
    return preloaded("Scudo", f"/usr/lib/llvm-*/lib/clang/*/lib/linux/{runtime}")


def peers() -> list[Contender]:
    return [scudo(), preloaded("mimalloc", "/usr/lib/*/libmimalloc.so.2")]


def environment(contender: Contender) -> list[str]:
    settings = {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "1", "PERL_HASH_SEED": "1"}
    return ["env"] + [f"{name}={value}" for name, value in (settings | contender.environment).items()]


def run_once(command: list[str], contender: Contender, limit: float) -> Run:
    """GNU time takes the peak: a child of this script would begin with the script's own."""
    with tempfile.NamedTemporaryFile("r") as peak:
        wrapper = ["timeout", f"{limit}", "/usr/bin/time", "-f", "%M", "-o", peak.name]
        wrapper += environment(contender) + contender.prefix
        start = time.perf_counter()
        done = subprocess.run(wrapper + command, stdout=subprocess.PIPE, check=False)
        seconds = time.perf_counter() - start
        if done.returncode == 124:
            return Run(seconds, 0, None)
        if done.returncode != 0:
            sys.exit(f"compare.py: {command[0]} failed under {contender.name}")
        return Run(seconds, int(peak.read()), done.stdout)


def race(command: list[str], contenders: list[Contender], rounds: int) -> list[list[Run]]:
    """The runs of each contender. The order turns, so that none always follows the same one."""
    reference = run_once(command, contenders[0], 600)
    limit = min(GIVE_UP_RATIO * reference.seconds, 120)
    runs: list[list[Run]] = [[] for _ in contenders]
    for turn in range(rounds):
        for step in range(len(contenders)):
            index = (turn + step) % len(contenders)
            contender, own = contenders[index], runs[index]
            if own and (contender.slow or own[0].seconds > 20 * reference.seconds):
                continue
            own.append(run_once(command, contender, limit))
            if own[-1].output not in (reference.output, None):
                sys.exit(f"compare.py: {command[0]} gave another output under {contender.name}")
    return runs


def ratios(runs: list[Run], base: list[Run]) -> tuple[float, float]:
    """Time is compared within each round, where the machine was in the same mood."""
    return (
        statistics.median(run.seconds / other.seconds for run, other in zip(runs, base)),
        statistics.median(run.peak_kib / other.peak_kib for run, other in zip(runs, base)),
    )


def print_row(label: str, base: str, cells: list[str]) -> None:
    print(f"{label:26}{base:>18}" + "".join(f"{cell:>19}" for cell in cells), flush=True)


def cell(ratio: tuple[float, float]) -> str:
    return f"{ratio[0]:.2f} {ratio[1]:5.2f}" if ratio[1] else f"over {ratio[0]:.0f}"


def table(work: dict[str, list[str]], contenders: list[Contender], rounds: int, mean: bool) -> None:
    print_row("time and peak memory", contenders[0].name, [each.name for each in contenders[1:]])
    rows = []
    for label, command in work.items():
        base, *others = race(command, contenders, rounds)
        rows.append([ratios(runs, base) for runs in others])
        seconds = statistics.median(run.seconds for run in base)
        absolute = f"{seconds:.2f} s {base[0].peak_kib / 1024:4.0f} MiB"
        print_row(label, absolute, [cell(ratio) for ratio in rows[-1]])
    if mean and all(ratio[1] for row in rows for ratio in row):
        columns = [list(zip(*column)) for column in zip(*rows)]
        means = [(statistics.geometric_mean(t), statistics.geometric_mean(m)) for t, m in columns]
        print_row("geometric mean", "", [cell(ratio) for ratio in means])


def median_interval(values: list[float]) -> tuple[float, float] | None:
    """Holds the true median at least 95 times in 100, whatever the shape of the noise: each value
    falls below that median as a coin falls heads. None if there are too few to say."""
    ordered, count = sorted(values), len(values)
    interval, ways = None, 0
    for rank in range(count // 2):
        ways += math.comb(count, rank)
        if 2 * ways / 2**count <= 0.05:
            interval = ordered[rank], ordered[-1 - rank]
    return interval


def share_a_core(command: list[str], contenders: list[Contender]) -> dict[str, float]:
    """The CPU time of each. They take turns every few milliseconds, so noise meets all alike."""
    pin = ["taskset", "-c", str(max(os.sched_getaffinity(0)))]
    children = {
        each.name: subprocess.Popen(pin + environment(each) + command, stdout=subprocess.DEVNULL)
        for each in contenders
    }
    seconds = {}
    for name, child in children.items():
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode != 0:
            sys.exit(f"compare.py: {command[0]} failed under {name}")
        seconds[name] = usage.ru_utime + usage.ru_stime
    return seconds


def print_lead(label: str, how: str, each: list[float]) -> None:
    interval = median_interval(each)
    span = f"{interval[0]:.3f} to {interval[1]:.3f}" if interval else "too few rounds"
    print_row(label, how, [f"{statistics.median(each):.3f}", span])


def duel(work: dict[str, list[str]], peer: Contender, own: Contender, rounds: int) -> None:
    """For a lead too small to read from two ratios to glibc."""
    print_row(f"time against {peer.name}", "", [own.name, "95% interval"])
    for label, command in work.items():
        base, runs = race(command, [peer, own], rounds)
        print_lead(label, "in turn", [run.seconds / other.seconds for run, other in zip(runs, base)])
        orders = [[peer, own] if turn % 2 else [own, peer] for turn in range(rounds)]
        shared = [share_a_core(command, order) for order in orders]
        print_lead(label, "sharing a core", [each[own.name] / each[peer.name] for each in shared])


def sweep(build: Path, contenders: list[Contender], rounds: int) -> dict[str, list[float]]:
    """For each way of using a block, the second contender's time over the first's at each size."""
    ways = {
        "filled, 1 thread": ["filled", "1"],
        "filled, 2 threads": ["filled", "2"],
        "touched, 1 thread": ["touched", "1"],
        "touched, 2 threads": ["touched", "2"],
    }

    def ratio(arguments: list[str]) -> float:
        command = [f"{build}/bin/bench-sweep"] + arguments
        base, own = (float(run_once(command, each, 60).output or "nan") for each in contenders)
        return own / base

    curves: dict[str, list[float]] = {name: [] for name in ways}
    print_row(f"time against {contenders[0].name}", "", list(ways))
    for size in SWEEP_SIZES:
        for name, way in ways.items():
            curves[name].append(statistics.median(ratio([str(size)] + way) for _ in range(rounds)))
        print_row(size_label(size), "", [f"{curve[-1]:.2f}" for curve in curves.values()])
    return curves


def matrix(build: Path, contenders: list[Contender]) -> None:
    columns = []
    for contender in contenders:
        output = run_once([f"{build}/bin/matrix", "count"], contender, 600).output or b""
        columns.append([line.split() for line in output.decode().splitlines()])
    print(f"{'cases stopped':38}" + "".join(f"{each.name:>14}" for each in contenders))
    for row in zip(*columns):
        print(f"{row[0][0]:38}" + "".join(f"{f'{line[1]}/{line[2]}':>14}" for line in row))
    totals = [[sum(int(line[i]) for line in column) for i in (1, 2)] for column in columns]
    print(f"{'all':38}" + "".join(f"{f'{stopped}/{cases}':>14}" for stopped, cases in totals))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build tree")
    parts = ["programs", "scudo", "no-avx2", "patterns", "threads", "sweep", "debug", "sample", "matrix"]
    parser.add_argument("part", choices=parts)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--only", default="", help="only the work whose name contains this")
    parser.add_argument("--no-peers", action="store_true", help="only glibc and Picket")
    parser.add_argument("--also", action="append", default=[], help="another library to preload")
    parser.add_argument("--plot", type=Path, help="draw the sweep in this SVG file")
    arguments = parser.parse_args()
    build, part = arguments.build.resolve(), arguments.part

    contenders = [Contender("glibc"), picket(build, "Picket")]
    if part == "sweep":
        curves = sweep(build, contenders, arguments.rounds)
        if arguments.plot:
            draw(SWEEP_SIZES, curves, arguments.plot)
        return
    if part == "patterns":
        contenders += [picket(build, "poison_limit", FAST_OPTIONS)]
    if part == "debug":
        valgrind = Contender("Valgrind", prefix=["valgrind", "-q", "--log-file=/dev/null"], slow=True)
        contenders[1:] = [Contender("picket run", prefix=[f"{build}/bin/picket", "run", "--"]),
                          picket(build, "debug", "mode=debug")]
        contenders += [] if arguments.no_peers else [valgrind]
    elif part == "no-avx2":
        contenders += [preloaded("no AVX2", glob.escape(f"{build}/lib/libbench-no-avx2.so"))]
    elif part == "sample":
        contenders = [picket(build, "hardened"), picket(build, "sample=5000", "sample=5000")]
    elif not arguments.no_peers:
        contenders += peers()
    contenders += [preloaded(Path(path).name, path) for path in arguments.also]

    if part == "matrix":
        matrix(build, contenders + [picket(build, "guard", "mode=guard")])
        return
    work = {"patterns": patterns(build), "threads": threads_and_growth(build)}.get(part, programs())
    work = {label: command for label, command in work.items() if arguments.only in label}
    if part == "scudo":
        duel(work, scudo(), picket(build, "Picket"), arguments.rounds)
    else:
        table(work, contenders, arguments.rounds, mean=part != "threads")


if __name__ == "__main__":
    main()
