"""Runs the tests and the fuzzers that may catch a mutant."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path

from parts import ROOT
from scratch import FIRST_RECORDING

NO_MUTANT = FIRST_RECORDING - 1

# A test hangs once it has taken this many seconds, and this many times as long as with no mutant.
HANG_SECONDS = 10
HANG_FACTOR = 5
FIRST_RUN_SECONDS = 1200


def end_session(session: int) -> None:
    """Not by its process group, since Check gives each test another."""
    for process in map(int, filter(str.isdecimal, os.listdir("/proc"))):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if os.getsid(process) == session:
                os.kill(process, signal.SIGKILL)


@dataclass
class Test:
    name: str
    command: list[str]
    folder: str
    variables: list[str]  # each NAME=VALUE
    seconds: float = 0
    reaches: set[int] = field(default_factory=set)
    # By the mutants' files.
    tries: Counter[str] = field(default_factory=Counter)
    kills: Counter[str] = field(default_factory=Counter)

    def fails(self, choice: int, seconds: float) -> bool:
        """A mutant may hang or write without end, so whatever the test starts ends with it."""
        limits = ["prlimit", f"--locks={choice}:", "--core=0:", f"--fsize={1 << 32}:",
                  f"--cpu={4 * round(seconds)}:"]
        with subprocess.Popen([*limits, "env", *self.variables, *self.command], cwd=self.folder,
                              start_new_session=True, stdin=subprocess.DEVNULL,
                              stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(seconds)
            end_session(process.pid)
        return process.returncode != 0

    def time_limit(self) -> float:
        return HANG_SECONDS + HANG_FACTOR * self.seconds

    def passes_timed(self, choice: int) -> bool:
        """For a run with no mutant on."""
        start = time.monotonic()
        passed = not self.fails(choice, FIRST_RUN_SECONDS)
        self.seconds = max(self.seconds, time.monotonic() - start)
        return passed

    def catches(self, number: int, file: str) -> bool:
        """It must fail twice, so that a busy machine does not raise the score. If it was late, it is
        timed anew in between."""
        deadline = time.monotonic() + self.time_limit()
        caught = (self.fails(number, self.time_limit())
                  and (time.monotonic() < deadline or self.passes_timed(NO_MUTANT))
                  and self.fails(number, self.time_limit()))
        self.tries[file] += 1
        self.kills[file] += caught
        return caught

    def cost(self, file: str) -> float:
        """The seconds that a catch is expected to take, by its record here and in all files."""
        overall = (self.kills.total() + 1) / (self.tries.total() + 4)
        return self.seconds * (self.tries[file] + 1) / (self.kills[file] + overall)


def list_tests(tree: Path, pattern: str) -> list[Test]:
    listing = subprocess.run(["ctest", "--show-only=json-v1"], cwd=tree, capture_output=True,
                             check=True).stdout
    tests = []
    for test in json.loads(listing)["tests"]:
        if re.match(pattern, test["name"]):
            settings = {each["name"]: each["value"] for each in test["properties"]}
            variables = [each for each in settings.get("ENVIRONMENT", []) if each]
            is_unittest = "unittest" in test["command"] or test["command"][-1].endswith(".py")
            command = test["command"] + ["--failfast"] * is_unittest
            tests.append(Test(test["name"], command, settings["WORKING_DIRECTORY"], variables))
    return tests


def survey(tests: list[Test], records: Path, pool: Executor) -> list[Test]:
    """Times each test with no mutant on, and notes those that it reaches. Returns the failures."""

    def fails(index: int) -> bool:
        """The second run is for a test that minds the recording."""
        return not any(map(tests[index].passes_timed, (FIRST_RECORDING + index, NO_MUTANT)))

    shutil.rmtree(records, ignore_errors=True)
    records.mkdir()
    failures = [test for test, failed in zip(tests, pool.map(fails, range(len(tests)))) if failed]
    for record in records.iterdir():
        choice, number = divmod(int(record.name), FIRST_RECORDING)
        tests[choice - FIRST_RECORDING].reaches.add(number)
    return failures


def corpus_of(harness: str) -> Path:
    own = ROOT / "corpus" / harness
    return own if own.is_dir() else ROOT / "corpus" / harness.rpartition("-")[0]


def fuzzer_catches(program: Path, number: int, runs: int, keep: bool) -> bool:
    corpus = corpus_of(program.name.removeprefix("fuzz-"))
    variables = ["ASAN_OPTIONS=symbolize=0:detect_leaks=0"]
    with tempfile.TemporaryDirectory() as inputs:
        found = Path(inputs, "finding")
        command = [str(program), "-seed=1", "-entropic=0", f"-timeout={HANG_SECONDS}",
                   f"-runs={len(os.listdir(corpus)) + runs}", f"-max_total_time={runs // 100 + 5}",
                   f"-exact_artifact_path={found}", inputs, str(corpus)]
        if not Test("fuzz", command, inputs, variables).fails(number, FIRST_RUN_SECONDS):
            return False
        control = [str(program), "-runs=0", str(found if found.exists() else corpus)]
        if Test("control", control, inputs, variables).fails(NO_MUTANT, FIRST_RUN_SECONDS):
            where = shutil.copy(found, program.parent) if found.exists() else corpus
            sys.exit(f"mutate: {program.name} fails with no bug planted, on {where}")
        if keep and found.exists():  # under a name that `ci/fuzz minimise` leaves alone
            shutil.copy(found, corpus / f"mutant-{hashlib.sha1(found.read_bytes()).hexdigest()[:12]}")
        return True
