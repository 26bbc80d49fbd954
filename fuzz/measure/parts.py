"""The parts of src/ that get mutants, and what may catch them."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SRC = ROOT / "src"

WITHOUT_MUTANTS = "core/firmware/"  # its tests run only under QEMU


@dataclass(frozen=True)
class Killers:
    targets: list[str]  # to build
    tests: str  # a pattern for their names in ctest


@dataclass(frozen=True)
class Part:
    name: str  # its folder
    builds: list[list[str]]  # the ways in which it is compiled; code in none of them gets no mutant
    killers: Killers
    # For --smoke: the files that get mutants, and killers that are quick to build.
    smoke_files: str
    smoke_killers: Killers


CORE_TESTS = r"corpus\.(valid|misuse|scribble)|unit_(16|small|compact)"
CORE_TARGETS = [
    *(f"replay-{name}{build}" for name in ("valid", "misuse", "scribble")
      for build in ("", "-8", "-compact")),
    *(f"test_unit_{build}" for build in ("16", "small", "compact")),
]

# All but those that are known not to load the libraries, so that a new test counts by itself.
LIBRARY_KILLERS = Killers(["all"], (
    rf"(?!{CORE_TESTS}|unit_|exhaust|adapter_|annotat|fuzz_|manual|cli_(shell|units|layout|structure)"
    r"|corpus\.(reach|classic|trace|shell|suppressions|log)$)"))
LIBRARY_FLAGS = ["-O2", "-D_GNU_SOURCE", "-DPICKET_HOSTED", "-DPICKET_HAS_TUNED_PATH", "-mavx2"]

PARTS = {part.name: part for part in [
    Part("core",
         [["-O2"], ["-O2", "-mavx2", "-DPICKET_TUNED_PATH"], ["-Os", "-DPICKET_GRANULE=8"],
          ["-O2", "-DPICKET_COMPACT"]],
         Killers(CORE_TARGETS, CORE_TESTS),
         "core/compact/", Killers(["replay-misuse-compact"], r"corpus\.misuse-compact$")),
    Part("malloc", [LIBRARY_FLAGS], LIBRARY_KILLERS,
         "malloc/base/options", Killers(["test_malloc_options"], "malloc_options$")),
    Part("intercept", [["-O2", "-D_GNU_SOURCE"]], LIBRARY_KILLERS,
         "intercept/libc/check", Killers(["picket-intercept", "example_ordinary"], "example_preloaded")),
]}
