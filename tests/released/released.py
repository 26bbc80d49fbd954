"""What was released keeps working: the names in names.txt, and the files in stored/.

The first release wrote those files, and the results beside them. They never change.
"""

import json
import os
import re
import subprocess
import unittest
from pathlib import Path
from typing import Any

from command import BIN, GRANULE, CommandTest, picket

HERE = Path(__file__).resolve().parent
STORED = HERE / "stored"
LIB = BIN.parent / "lib"


def printed(*command: object, **environment: str) -> str:
    result = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8",
                            check=True, env={**os.environ, **environment})
    return result.stdout + result.stderr


def option_keys() -> set[str]:
    text = printed("true", LD_PRELOAD=str(LIB / "libpicket-malloc.so"), PICKET_OPTIONS="help")
    forms = re.findall(r"^  (\w+)=(\S+)", text, re.MULTILINE)
    return {key for key, _ in forms} | {f"{key}={each}" for key, form in forms for each in form.split("|")}


def names_in(place: str) -> set[str]:
    if place == "PICKET_OPTIONS":
        return option_keys()
    if place.startswith("lib"):
        table = "-D" if place.endswith(".so") else "-g"
        return set(printed("nm", table, "--defined-only", "-j", LIB / place).split())
    rows = re.findall(r"^ {2,6}(?:(-\w), )?(--[\w-]+)", picket(place, "--help").stdout, re.MULTILINE)
    return {flag for row in rows for flag in row}


class Released(CommandTest):
    def assert_holds(self, now: Any, then: Any) -> None:
        """An object may have gained members."""
        if isinstance(then, dict):
            for key, value in then.items():
                self.assert_holds(now[key], value)
        elif isinstance(then, list):
            self.assertEqual(len(now), len(then))
            for pair in zip(now, then):
                self.assert_holds(*pair)
        else:
            self.assertEqual(now, then)

    def test_symbols_flags_and_option_keys(self) -> None:
        lines = (HERE / "names.txt").read_text(encoding="utf-8").splitlines()
        for place, *names in (line.split() for line in lines if not line.startswith("#")):
            with self.subTest(place=place):
                if place == "libpicket-sqlite.a" and not (LIB / place).exists():
                    self.skipTest("built without SQLite")
                if place == "libpicket-access.a" and not (LIB / place).exists():
                    self.skipTest("built without gcc")
                self.assertEqual(set(names) - names_in(place), set())

    def test_a_trace(self) -> None:
        now = self.output("replay", "--min-heap", "--target", "32-bit", "--granule", "16",
                          STORED / "calls.trace")
        then = (STORED / "calls.txt").read_text(encoding="utf-8")
        # That release's safe size was 7 bytes too small for a buffer at an odd address.
        self.assertEqual(now, then.replace("Safe heap:     31363 B", "Safe heap:     31370 B"))

    def test_a_log_with_suppressions_gives_the_same_json(self) -> None:
        result = picket("symbolize", "--suppress", STORED / "rules.supp", "--json", "-",
                        STORED / "reports.log")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assert_holds(json.loads(result.stdout), json.loads((STORED / "findings.json").read_bytes()))

    @unittest.skipUnless(GRANULE == 16, "the results are those of the 16-byte granule")
    def test_a_shell_script_and_a_fuzz_input(self) -> None:
        self.assertEqual(self.output("shell", STORED / "script.shell"),
                         (STORED / "script.txt").read_text(encoding="utf-8"))
        script = subprocess.run([BIN / "replay-misuse", "--print", STORED / "misuse.input"],
                                capture_output=True, encoding="utf-8", check=True).stdout
        self.assertEqual(script, (STORED / "misuse.txt").read_text(encoding="utf-8"))


if __name__ == "__main__":
    unittest.main()
