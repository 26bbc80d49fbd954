"""On access/tasks.c, the gdb commands must name the lines and tasks that the adapters' histories have."""

import sys
import unittest
from pathlib import Path

from session import gdb, run_to

SOURCE = (Path(__file__).resolve().parents[1] / "access/tasks.c").read_text().splitlines()


def site(function, text):
    line = next(number for number, code in enumerate(SOURCE, 1) if text in code)
    return rf"0x\w+ in {function} tasks\.c:{line}"


ALLOCATED = site("read_sensor", "pvPortMalloc(") + r' \(task "sensor"\)'
FREED = site("send", "vPortFree(") + r' \(task "radio"\)'
COPIED = site("send", "malloc(")


class Tasks(unittest.TestCase):
    def test_holders_blocks_and_addresses_name_their_callers(self):
        expected = {
            "picket verify": r"^(heap at \w+: sound\n){2}$",
            "picket holders": rf"(?s)(?=.* 200 +2  {ALLOCATED}\n)(?=.* 7 +1  {COPIED}\n)",
            "picket blocks": rf" 100 +112  live +{ALLOCATED}\n.* free\n",
            "picket address messages[0] + 100": rf"past the end of the live 100-byte (.*\n)+  allocated at {ALLOCATED}\n$",
            "picket address messages[1] + 8": (r"in freed memory.*\n  it was at offset 8 of the 100-byte block"
                                               rf".*\n  allocated at {ALLOCATED}\n  freed at {FREED}\n$"),
            "picket address messages[2] + 500": "in memory that was never used",
            "picket address messages": "is outside the heaps that were found",
        }
        answers = gdb(*run_to("print_and_stop"), *expected, "kill")[-1 - len(expected):-1]
        self.assertEqual(len(answers), len(expected))
        for answer, pattern in zip(answers, expected.values()):
            self.assertRegex(answer, pattern)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
