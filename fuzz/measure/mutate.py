"""Runs the corpus, the unit tests and the fuzzer against one planted bug at a time."""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Optional

from mutants import Mutant, draw, find_mutants, plant

ROOT = Path(__file__).resolve().parents[2]
CORE = ROOT / "src/core"
SCRATCH = ROOT / "build/mutate"
HARMLESS = ROOT / "fuzz/measure/harmless-mutants.txt"

HARNESSES = ["misuse", "valid", "scribble"]
REPLAYS = [(name + build, name) for build in ("", "-compact", "-8") for name in HARNESSES]
SUITES = [("unit_16", "tuned"), ("unit_small", "portable"), ("unit_16", "portable"),
          ("unit_compact", "portable")]

# CPU seconds, far more than any of the programs needs unless it is in an endless loop.
HANG = 10

CORPUS_TARGET = 90
OVERALL_TARGET = 97


def copy_project(numbers: dict[Mutant, int]) -> None:
    """Copies src/ and links the rest. Writes only what differs, so a second run builds little."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    for entry in ROOT.iterdir():
        link = SCRATCH / entry.name
        if not entry.name.startswith(("src", "build", ".git")) and not os.path.lexists(link):
            link.symlink_to(entry)
    for path in filter(Path.is_file, (ROOT / "src").rglob("*")):
        content = path.read_bytes()
        if path.is_relative_to(CORE) and path.suffix in (".c", ".h"):
            content = plant(CORE, str(path.relative_to(CORE)), numbers).encode("latin-1")
        copy = SCRATCH / path.relative_to(ROOT)
        if not copy.exists() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)


def build(preset: str, targets: list[str], *settings: str) -> None:
    for command in (["cmake", "--preset", preset, "-DPICKET_WERROR=OFF", *settings],
                    ["cmake", "--build", f"build/{preset}", "--target", *targets]):
        result = subprocess.run(command, cwd=SCRATCH, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            sys.exit(f"{result.stdout}{result.stderr}mutate: the scratch copy does not build")


def fails(number: int, program: str, *arguments: str, seconds: int = 0, **variables: str) -> bool:
    command = ["prlimit", f"--cpu={HANG + seconds}", "--core=0", f"{SCRATCH}/build/{program}"]
    result = subprocess.run([*command, *arguments], check=False, stdout=subprocess.DEVNULL,
                            stderr=subprocess.DEVNULL,
                            env={**os.environ, "PICKET_MUTANT": str(number), **variables})
    return result.returncode != 0


def corpus_catches(number: int) -> bool:
    return any(fails(number, f"gcc/bin/replay-{target}", f"{ROOT}/corpus/{name}")
               for target, name in REPLAYS)


def tests_catch(number: int) -> bool:
    return any(fails(number, f"gcc/bin/test_{suite}", TEST_PATH=path) for suite, path in SUITES)


def keep_input(found: Path, name: str) -> None:
    """Under a name that `ci/fuzz minimise` leaves alone."""
    digest = hashlib.sha1(found.read_bytes()).hexdigest()
    shutil.copy(found, ROOT / "corpus" / name / f"mutant-{digest[:12]}")


def fuzzer_catches(number: int, variant: str, runs: int, keep: bool) -> bool:
    for name in HARNESSES:
        program = f"libfuzzer/bin/fuzz-{name}{variant}"
        stored = len(os.listdir(ROOT / "corpus" / name))
        with tempfile.TemporaryDirectory() as inputs:
            found = Path(inputs, "finding")
            if fails(number, program, "-seed=1", "-entropic=0", f"-runs={stored + runs}",
                     f"-exact_artifact_path={found}", inputs,
                     f"{ROOT}/corpus/{name}", seconds=HANG + runs // 20,
                     ASAN_OPTIONS="symbolize=0:detect_leaks=0"):
                if found.exists() and fails(0, program, str(found)):
                    sys.exit("mutate: the core fails with no bug planted; input "
                             + shutil.copy(found, str(SCRATCH)))
                if keep and found.exists():
                    keep_input(found, name)
                return True
    return False


def read_harmless() -> set[str]:
    lines = (line.strip() for line in HARMLESS.read_text(encoding="utf-8").splitlines())
    return {line for line in lines if line and not line.startswith("#")}


def judge(mutant: Mutant, number: int, harmless: bool, options: argparse.Namespace) -> str:
    if corpus_catches(number):
        return "corpus"
    if harmless:
        return "harmless"
    if not options.corpus_only and tests_catch(number):
        return "tests"
    variant = "-compact" if mutant.file.startswith("compact/") else ""
    if options.fuzz and fuzzer_catches(number, variant, options.fuzz, options.keep):
        return "fuzzer"
    return "SURVIVED"


def summarise(verdicts: Counter[str], corpus_only: bool) -> bool:
    """True if the targets are met."""
    total = sum(verdicts.values())
    harmful = total - verdicts["harmless"]
    print(f"\n{total} mutants, of which {verdicts['harmless']} are listed as harmless")
    rows = [("the corpus alone", verdicts["corpus"], CORPUS_TARGET)]
    if not corpus_only:
        rows.append(("with tests and fuzzing", harmful - verdicts["SURVIVED"], OVERALL_TARGET))
    for label, caught, target in rows:
        print(f"{label}: {caught} caught; {caught / total:.1%} of all, "
              f"{caught / max(harmful, 1):.1%} of those not harmless (target {target}%)")
    return all(100 * caught >= target * harmful for _, caught, target in rows)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="ci/mutate", description=__doc__)
    add = parser.add_argument
    add("--seed", type=positive, default=1, help="chooses the sample (default 1)")
    add("--count", type=positive, default=300, help="its size (default 300)")
    add("--only", metavar="TEXT", help="instead, every mutant whose file or name has this text")
    add("--fuzz", type=positive, default=2000, metavar="RUNS", help="per harness (default 2000)")
    add("--corpus-only", action="store_true", help="run neither the tests nor the fuzzer")
    add("--keep", action="store_true", help="add the inputs that the fuzzer finds to corpus/")
    add("--list", action="store_true", help="print the sample, and run nothing")
    add("-j", "--jobs", type=positive, default=os.cpu_count())
    options = parser.parse_args()
    options.fuzz = 0 if options.corpus_only else options.fuzz
    return options


def describe(mutant: Mutant) -> str:
    return f"{mutant.file}:{mutant.line}  {mutant.name}"


def choose(mutants: list[Mutant], text: Optional[str], seed: int, count: int) -> list[Mutant]:
    if text is None:
        return draw(mutants, seed, count)
    return [mutant for mutant in mutants if text in describe(mutant)]


def prepare(numbers: dict[Mutant, int], corpus_only: bool) -> None:
    copy_project(numbers)
    targets = [f"replay-{target}" for target, _ in REPLAYS]
    if not corpus_only:
        targets += [f"test_{suite}" for suite, _ in SUITES]
        fuzzers = [f"fuzz-{target}" for target, _ in REPLAYS if "-8" not in target]
        build("libfuzzer", fuzzers, "-DCMAKE_C_FLAGS_FUZZ=-w")
    build("gcc", targets, "-DCMAKE_BUILD_TYPE=Mutate", "-DCMAKE_C_FLAGS=-O1 -w")
    if corpus_catches(0) or (not corpus_only and tests_catch(0)):
        sys.exit("mutate: the corpus or the tests fail with no bug planted")


def main() -> int:
    options = parse_options()
    mutants = find_mutants(CORE)
    numbers = {mutant: number for number, mutant in enumerate(mutants, 1)}
    sample = choose(mutants, options.only, options.seed, options.count)
    if not sample:
        sys.exit(f"mutate: no mutant has '{options.only}' in its file or name")
    if options.list:
        print("\n".join(map(describe, sample)))
        return 0
    harmless = read_harmless()
    for name in sorted(harmless - {mutant.name for mutant in mutants}):
        print(f"listed as harmless, but no longer in the core: {name}")
    print(f"Building {len(mutants)} mutants, to try {len(sample)}", flush=True)
    prepare(numbers, options.corpus_only)

    verdicts: Counter[str] = Counter()
    with ThreadPoolExecutor(options.jobs) as pool:
        results = pool.map(
            lambda each: judge(each, numbers[each], each.name in harmless, options), sample)
        for mutant, verdict in zip(sample, results):
            verdicts[verdict] += 1
            print(f"{verdict:9}{numbers[mutant]:5}  {describe(mutant)}", flush=True)
    return 0 if summarise(verdicts, options.corpus_only) else 1


if __name__ == "__main__":
    sys.exit(main())
