"""Plants small bugs in a scratch copy of src/, one at a time, and counts those that the corpus, the
tests and brief fuzzing catch. Exits with 1 below a target."""

import argparse
import re
import sys
import time
from collections import Counter
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from os import cpu_count
from pathlib import Path

from killers import Test, fuzzer_catches, list_tests, survey
from mutants import Mutant, draw, find_mutants
from parts import PARTS, ROOT, Killers, Part
from scratch import Scratch

HARMLESS = ROOT / "fuzz/measure/harmless-mutants.txt"

# Percentages: of all mutants; and in the core, of those that are not harmless.
TARGET = 90
CORE_CORPUS_TARGET = 90
CORE_TARGET = 97

SMOKE_COUNT = 25
SMOKE_FLAGS = "-DCMAKE_C_FLAGS_RELWITHDEBINFO=-O0 -DPICKET_SELDOM_INLINE"
CAUGHT = ("corpus", "tests", "fuzzer")


def describe(mutant: Mutant) -> str:
    return f"{mutant.file}:{mutant.line}  {mutant.name}"


def part_of(mutant: Mutant) -> Part:
    return PARTS[Path(mutant.file).parts[0]]


def is_corpus(test: Test) -> bool:
    return test.name.startswith("corpus.")


def killers_of(part: Part, options: argparse.Namespace) -> Killers:
    killers = part.smoke_killers if options.smoke else part.killers
    if options.tests:
        return Killers(options.target or killers.targets, options.tests)
    if options.corpus_only:
        targets = [each for each in killers.targets if not each.startswith("test_")]
        return Killers(targets, rf"(?=corpus\.)(?:{killers.tests})")
    return killers


@dataclass
class Campaign:
    options: argparse.Namespace
    scratch: Scratch
    numbers: dict[Mutant, int]
    tests: list[Test]
    harmless: set[str]

    def tests_for(self, mutant: Mutant) -> list[Test]:
        pattern = killers_of(part_of(mutant), self.options).tests
        return [test for test in self.tests if re.match(pattern, test.name)]

    def try_tests(self, mutant: Mutant) -> tuple[str, str]:
        """The verdict and the killer. In the core the corpus goes first, for a figure of its own."""
        number, in_core = self.numbers[mutant], part_of(mutant).name == "core"
        harmless = mutant.name in self.harmless
        tests = [test for test in self.tests_for(mutant)
                 if number in test.reaches and (is_corpus(test) or not harmless)]
        tests.sort(key=lambda test: (in_core and not is_corpus(test), test.cost(mutant.file)))
        for test in tests:
            if test.catches(number, mutant.file):
                return "corpus" if is_corpus(test) else "tests", test.name
        return "harmless" if harmless else "SURVIVED" if tests else "UNREACHED", ""

    def harnesses_for(self, mutant: Mutant) -> list[str]:
        """Those whose corpus reaches a mutant in the same file. The 8-byte granule adds little."""
        near = {number for each, number in self.numbers.items() if each.file == mutant.file}
        names = [test.name.split(".")[1] for test in self.tests_for(mutant)
                 if is_corpus(test) and test.reaches & near]
        return sorted({name for name in names
                       if not (name.endswith(("-8", "-compact")) and name.rpartition("-")[0] in names)})

    def try_fuzzers(self, mutant: Mutant) -> tuple[str, str]:
        for name in self.harnesses_for(mutant):
            program = self.scratch.folder / f"build/libfuzzer/bin/fuzz-{name}"
            if fuzzer_catches(program, self.numbers[mutant], self.options.fuzz, self.options.keep):
                return "fuzzer", name
        return "", ""

    def show(self, mutant: Mutant, verdict: str, killer: str) -> None:
        print(f"{verdict:10}{self.numbers[mutant]:4}  {describe(mutant)}"
              + (f"  [{killer}]" if killer else ""), flush=True)

    def catches_one(self, part: str) -> bool:
        for mutant in (each for each in self.numbers if part_of(each).name == part):
            verdict, killer = self.try_tests(mutant)
            self.show(mutant, verdict, killer)
            if verdict in CAUGHT:
                return True
        print(f"mutate: no mutant in src/{part} was caught", file=sys.stderr)
        return False

    def run(self, pool: Executor, mutants: list[Mutant]) -> dict[Mutant, str]:
        verdicts = {}
        for mutant, (verdict, killer) in zip(mutants, pool.map(self.try_tests, mutants)):
            verdicts[mutant] = verdict
            self.show(mutant, verdict, killer)
        left = [mutant for mutant, verdict in verdicts.items()
                if verdict.isupper() and self.options.fuzz and self.harnesses_for(mutant)]
        if left:
            print(f"Fuzzing {len(left)} that are left", flush=True)
            targets = {f"fuzz-{name}" for mutant in left for name in self.harnesses_for(mutant)}
            self.scratch.build("libfuzzer", sorted(targets), self.options.jobs)
        for mutant, (verdict, killer) in zip(left, pool.map(self.try_fuzzers, left)):
            if verdict:
                verdicts[mutant] = verdict
                self.show(mutant, verdict, killer)
        return verdicts


def summarise(part: Part, verdicts: Counter[str], options: argparse.Namespace) -> bool:
    """True if the targets are met."""
    total = verdicts.total()
    harmful = total - verdicts["harmless"]
    caught = sum(verdicts[each] for each in CAUGHT)
    print(f"\nsrc/{part.name}: {total} mutants; {verdicts['harmless']} listed as harmless, "
          f"{verdicts['UNREACHED']} reached by no test")
    rows = []
    if part.name == "core" or options.corpus_only:
        rows.append(("the corpus alone", verdicts["corpus"], harmful, CORE_CORPUS_TARGET))
    if not options.corpus_only:
        rows.append(("with tests and fuzzing, of all", caught, total, TARGET))
        rows.append(("of those that are not harmless", caught, harmful,
                     CORE_TARGET if part.name == "core" else TARGET))
    for label, count, among, target in rows:
        print(f"{label}: {count} of {among}, {count / max(among, 1):.1%} (target {target}%)")
    return all(100 * count >= target * among for _, count, among, target in rows)


def read_harmless(part: Part) -> set[str]:
    """The file has a section for each part, which starts with [NAME]."""
    sections = re.split(r"^\[(\w+)\]$", HARMLESS.read_text(encoding="utf-8"), flags=re.MULTILINE)
    lines = dict(zip(sections[1::2], sections[2::2])).get(part.name, "").splitlines()
    return {line.strip() for line in lines if line.strip() and not line.startswith("#")}


def choose(part: Part, options: argparse.Namespace) -> list[Mutant]:
    if options.smoke:
        return draw(find_mutants(part, part.smoke_files), options.seed, SMOKE_COUNT)
    mutants = find_mutants(part, part.name)
    print(f"src/{part.name} has {len(mutants)} mutants", file=sys.stderr)
    for name in sorted(read_harmless(part) - {mutant.name for mutant in mutants}):
        print(f"listed as harmless, but no longer there: {name}", file=sys.stderr)
    if options.only:
        return [mutant for mutant in mutants if any(text in describe(mutant) for text in options.only)]
    return draw(mutants, options.seed, options.count)


def caught_before(output: Path) -> set[str]:
    """The names in the lines that Campaign.show wrote."""
    line = rf"^(?:{'|'.join(CAUGHT)}) *\d+  \S+  (.*)  \[\S+\]$"
    try:
        return set(re.findall(line, output.read_text(encoding="utf-8"), flags=re.MULTILINE))
    except OSError as error:
        sys.exit(f"mutate: cannot read {output}: {error.strerror}")


def prepare(sample: list[Mutant], options: argparse.Namespace, pool: Executor) -> Campaign:
    """The core has a copy of its own, since a mutant there makes nearly everything build again."""
    scratch = Scratch("smoke" if options.smoke else "core" if options.parts == ["core"] else "all")
    numbers = {mutant: number for number, mutant in enumerate(sample, 1)}
    parts = [PARTS[name] for name in options.parts]
    killers = [killers_of(part, options) for part in parts]
    scratch.fill(numbers)
    tree = scratch.build("gcc", [target for each in killers for target in each.targets], options.jobs,
                         *([SMOKE_FLAGS] if options.smoke else []))
    tests = list_tests(tree, "|".join(f"(?:{each.tests})" for each in killers))
    for test in survey(tests, scratch.records, pool):
        if options.smoke or is_corpus(test):
            sys.exit(f"mutate: {test.name} fails with no bug planted")
        print(f"left out, since it fails with no bug planted: {test.name}")
        tests.remove(test)
    return Campaign(options, scratch, numbers, tests, set().union(*map(read_harmless, parts)))


def whole(text: str, least: int = 0) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} up")
    return int(text)


def positive(text: str) -> int:
    return whole(text, 1)


def part_name(text: str) -> str:
    if text not in PARTS:
        raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(PARTS)}")
    return text


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="ci/mutate", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", type=part_name, metavar="PART", help=f"{', '.join(PARTS)} (default core)")
    add("--seed", type=positive, default=1, help="chooses the sample (default 1)")
    add("--count", type=positive, default=300, help="its size in each part (default 300)")
    add("--only", metavar="TEXT", action="append",
        help="instead, every mutant whose file or name has this text; may be repeated")
    add("--skip", type=Path, metavar="FILE", help="leave out those that this earlier output shows caught")
    add("--tests", metavar="PATTERN", help="run only the tests whose names start with this pattern")
    add("--target", action="append", help="with --tests, build only this; may be repeated")
    add("--fuzz", type=whole, default=2000, metavar="RUNS", help="per harness (default 2000)")
    add("--corpus-only", action="store_true", help="run neither the tests nor the fuzzer")
    add("--keep", action="store_true", help="add the inputs that the fuzzer finds to corpus/")
    add("--list", action="store_true", help="print the sample, and run nothing")
    add("--smoke", action="store_true",
        help="check only that this script works: of a few mutants in each part, one must be caught")
    add("-j", "--jobs", type=positive, default=cpu_count())
    options = parser.parse_intermixed_args()
    options.parts = sorted(set(options.parts or (PARTS if options.smoke else ["core"])))
    options.fuzz = 0 if options.corpus_only else options.fuzz
    return options


def main() -> int:
    options = parse_options()
    sample = [mutant for name in options.parts for mutant in choose(PARTS[name], options)]
    if not sample:
        sys.exit("mutate: no mutant has that text in its file or name")
    skipped = caught_before(options.skip) if options.skip else set()
    wanted = [mutant for mutant in sample if mutant.name not in skipped]
    if options.list or not wanted:
        print("\n".join(map(describe, wanted)))
        return 0
    print(f"Building {len(sample)} mutants, and seeing which tests reach them", flush=True)
    start = time.monotonic()
    with ThreadPoolExecutor(options.jobs) as pool:
        campaign = prepare(sample, options, pool)
        if options.smoke:
            return 0 if all(map(campaign.catches_one, options.parts)) else 1
        ready = time.monotonic()
        verdicts = campaign.run(pool, wanted)
    met = [summarise(PARTS[name], Counter(verdict for mutant, verdict in verdicts.items()
                                          if part_of(mutant).name == name), options)
           for name in options.parts]
    print(f"\n{ready - start:.0f} s to prepare, then "
          f"{(time.monotonic() - ready) / len(wanted):.1f} s for each mutant")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
