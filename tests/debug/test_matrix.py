"""Guard mode stops every case of the detection matrix, and gives the right lines for each.

A stack is written here as a chain of calls, from the mistake's function inward. The lines that it
should have are looked up in the matrix's source.
"""

import functools
import os
import signal
from pathlib import Path
from typing import NamedTuple

from support import Case, Json, execute, picket_json

MATRIX = os.environ["MATRIX"]
SOURCE = Path(__file__).resolve().parents[1] / "malloc" / "mistakes.c"
LINES = SOURCE.read_text(encoding="utf-8").splitlines()
ALIGNMENT = 16

# Each step is a function that the one before calls. The last is the text of the line itself.
MAKE = "block_of > char *block = allocate("
WRITE = "scribble > start[i] = byte"
RELEASE = "release(block)"
IN_THREAD = "release_in_thread > release("
FREED_MAKE, FREED_RELEASE = f"freed_block_of > {MAKE}", f"freed_block_of > {RELEASE}"
AT_EXIT = ""


class Chains(NamedTuple):
    noticed: str
    allocated: str = ""
    freed: str = ""


def after_free(noticed: str, through: str = "") -> Chains:
    return Chains(through + noticed, through + FREED_MAKE, through + FREED_RELEASE)


AT_ANY_SIZE = {
    "double_free_at_once": after_free("release("),
    "double_free_interleaved": after_free(RELEASE),
    "double_free_after_allocations": after_free(RELEASE),
    "double_free_in_other_thread": after_free(IN_THREAD),
    "double_free_after_other_thread": Chains(RELEASE, MAKE, IN_THREAD),
    "realloc_of_freed": after_free("reallocate("),
    "free_of_second_byte": Chains("release(", MAKE),
    "free_of_aligned_interior": Chains("release(", MAKE),
    "free_of_stack": Chains("release("),
    "free_of_global": Chains("release("),
    "free_of_foreign": Chains("release("),
    "underflow_by_terminator": Chains(f"underflow > {RELEASE}", f"underflow > {MAKE}"),
    "underflow_by_character": Chains(f"underflow > {RELEASE}", f"underflow > {MAKE}"),
    "underflow_by_word": Chains(f"underflow > {RELEASE}", f"underflow > {MAKE}"),
    "underflow_never_freed": Chains(AT_EXIT, MAKE),
    "write_after_free_first": after_free(WRITE),
    "write_after_free_middle": after_free(WRITE),
    "write_after_free_last": after_free(WRITE),
    "write_after_free_zero": after_free(WRITE),
    "write_after_free_and_allocation": after_free(WRITE),
    "write_after_free_then_reuse": after_free(WRITE, through="write_after_free_first > "),
    "read_past_the_slack": Chains("*(volatile char *)", MAKE),
    "read_after_free": after_free("*(volatile char *)"),
}

# How many bytes each way of overflowing writes, and what finds those that stay in the slack.
OVERFLOWS = {"overflow_by_terminator": 1, "overflow_by_character": 1, "overflow_by_many": 40}
SEQUELS = {
    "then_free": Chains("release(", MAKE),
    "then_realloc": Chains("reallocate(", MAKE),
    "never_freed": Chains(AT_EXIT, MAKE),
    "after_shrink": Chains("release(", "shrunk_block_of > reallocate("),
}


def expectations(size: int) -> dict[str, Chains]:
    cases = dict(AT_ANY_SIZE)
    for way, length in OVERFLOWS.items():
        hits_guard = length > -size % ALIGNMENT
        for sequel, chains in SEQUELS.items():
            noticed = f"{way} > {WRITE}" if hits_guard else chains.noticed
            cases[f"{way}_{sequel}"] = chains._replace(noticed=noticed)
    return cases


@functools.cache
def line_with(text: str, function: str) -> int:
    """A function that a macro makes is all on the line that uses the macro."""
    for way in OVERFLOWS:
        if function.startswith(way):
            return next(n for n, line in enumerate(LINES, 1) if f"OVERFLOWS({way}," in line)
    (start,) = (n for n, line in enumerate(LINES, 1)
                if line.startswith("static") and line.split("(")[0].endswith((f" {function}", f"*{function}")))
    (number,) = (n + 1 for n in range(start, LINES.index("}", start)) if text in LINES[n])
    return number


def frames_of(mistake: str, chain: str) -> list[tuple[str, int]]:
    """Innermost first. Another thread's stack does not go through the mistake's function."""
    if not chain:
        return []
    *functions, text = ([] if chain == IN_THREAD else [mistake]) + chain.split(" > ")
    texts = [f"{callee}(" for callee in functions[1:]] + [text]
    return [(function, line_with(text, function)) for function, text in zip(functions, texts)][::-1]


class Matrix(Case):
    def check_stack(self, stack: list[Json], expected: list[tuple[str, int]]) -> None:
        """The frames in the matrix's source are exactly these, and nothing is on top of them."""
        inside = [frame for frame in stack if Path(frame.get("file", "")).name == SOURCE.name]
        self.assertEqual([(frame["function"], frame["line"]) for frame in inside], expected)
        self.assertEqual(stack[: len(inside)] if expected else stack, inside)

    def check_size(self, size: int) -> None:
        """One run for each size, since a run shows findings with equal stacks only once."""
        result, document = picket_json("run", "--mode=guard", MATRIX, "each", str(size))
        made = [line.split(",") for line in result.stdout.splitlines()]
        cases = expectations(size)
        self.assertCountEqual([mistake for mistake, _, _ in made], cases)
        self.assertEqual((result.returncode, len(document["findings"])), (1, len(made)))
        for (mistake, fault, ended_by), finding in zip(made, document["findings"]):
            with self.subTest(mistake=mistake, size=size):
                self.assertEqual((finding["kind"], int(ended_by)), (fault, signal.SIGABRT))
                for name, chain in cases[mistake]._asdict().items():
                    self.check_stack(finding[name], frames_of(mistake, chain))

    def test_every_case(self) -> None:
        sizes = execute(MATRIX, "sizes").stdout.split()
        self.assertTrue(sizes)
        for size in sizes:
            self.check_size(int(size))
