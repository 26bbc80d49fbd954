"""On discarded.c, the extension must never name code that the linker has discarded."""

import re
import sys
import unittest
from pathlib import Path

from session import gdb, run_to

SOURCE = Path(__file__).with_suffix(".c").read_text().splitlines()

# Which file gdb takes for an address depends on those that it has read.
PREPARE = ["maintenance expand-symtabs", "python from picket_gdb import lines, target"]


class Discarded(unittest.TestCase):
    def test_a_line_is_right_or_left_out(self):
        named = gdb(*PREPARE, "python for each in range(1, 1024, 2): print(lines.name_of_code(each))")[-1]
        for function, lacks_some in (("near_the_start", True), ("further_on", False)):
            body, = (number for number, code in enumerate(SOURCE, 1) if f"/* {function} */" in code)
            places = set(re.findall(rf" in {function} ?(.*)", named))
            self.assertLessEqual(places - {""}, {f"discarded.c:{body + step}" for step in (-1, 0, 1)})
            self.assertTrue(lacks_some or f"discarded.c:{body}" in places)
            self.assertEqual("" in places, lacks_some)
        self.assertEqual(set(re.findall(r" in board_start ?(.*)", named)), {""})  # it has no lines

    def test_no_call_is_in_progress(self):
        answers = gdb(*PREPARE, *run_to("further_on"), "python print(target.call_in_progress())", "kill")
        self.assertIn("Breakpoint 1, ", answers[-3])
        self.assertEqual(answers[-2], "None\n")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
