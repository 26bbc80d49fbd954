"""LeakSanitizer's interface, and the scopes of <picket/testing.h>."""

import re
import unittest
from pathlib import Path

from support import LIBRARY, PROGRAMS, Case, build, execute, line_of, picket, picket_json

FOLDER = Path(LIBRARY).parent
INCLUDE = PROGRAMS.parents[2] / "src" / "include"
LINK = f"-L{FOLDER} -Wl,-rpath,{FOLDER}"
CHECK = execute("sh", "-c", "pkg-config --cflags --libs check").stdout


def weakly() -> Path:
    return build("hints.c", "-g -O0 -rdynamic")


def linked() -> Path:
    return build("hints.c", f"-g -O0 -DLINKED {LINK} -lpicket-intercept -lpicket-malloc")


def lost(reports: str) -> list[int]:
    return [int(size) for size in re.findall(r"program lost (\d+)", reports)]


class Interface(Case):
    def test_each_hint_in_each_mode(self) -> None:
        expected = {"ignore": [7], "disable": [7], "during_a_fork": [7], "last_check": [7], "turned_off": []}
        for scene, sizes in expected.items():
            for mode in "hardened", "debug", "guard":
                result = picket("run", "--leaks", "--mode", mode, weakly(), scene)
                self.assertEqual(lost(result.stderr), sizes, (scene, mode, result.stderr))
            self.assertEqual(lost(execute(linked(), scene, PICKET_OPTIONS="leaks=1").stderr), sizes)

    def test_a_root_region_keeps_blocks_until_it_is_unregistered(self) -> None:
        self.assertNotIn("19 bytes", picket("run", "--leaks", weakly(), "root").stderr)
        self.assertIn("19 bytes", picket("run", "--leaks", weakly(), "former_root").stderr)

    def test_a_check_on_demand_needs_no_option(self) -> None:
        for result in execute(linked(), "check"), picket("run", weakly(), "check"):
            self.assertEqual((result.stdout, lost(result.stderr)), ("0 1\n", [7]))

    def test_an_ignored_block_is_still_checked_and_keeps_its_stack(self) -> None:
        self.assert_stack(self.only_finding(weakly(), "overflow")["allocated"], "ignored", "hints.c")

    def test_enabling_too_often_gets_a_line(self) -> None:
        reports = picket("run", "--leaks", weakly(), "unbalanced").stderr
        self.assertIn("__lsan_enable is ignored", reports)
        self.assertEqual(lost(reports), [7])

    def test_a_programs_own_rules_hold_for_it_alone(self) -> None:
        result, document = picket_json("run", "--leaks", weakly(), "rules")
        self.assertEqual((lost(result.stderr), document["suppressed"], document["notices"]), ([7], 1, []))
        self.assertNotIn("lose_known", result.stderr)
        both = picket("run", "--leaks", "sh", "-c", '"$0" rules; exec "$0" no_rules', weakly())
        self.assertEqual(lost(both.stderr), [7, 11, 7])
        log = execute(linked(), "rules", PICKET_OPTIONS="leaks=1:mode=debug").stderr
        self.assertEqual(lost(picket("symbolize", stdin=log).stdout), [7])


@unittest.skipUnless(CHECK, "needs Check")
class Scopes(Case):
    @staticmethod
    def suite() -> Path:
        return build("scoped.c", f"-g -O0 -I{INCLUDE} {LINK} -lpicket-malloc {CHECK}")

    def test_just_the_faulty_tests_fail(self) -> None:
        for fork in "yes", "no":
            for options in "", "mode=hardened":
                result = execute(self.suite(), CK_FORK=fork, PICKET_OPTIONS=options)
                verdicts = re.findall(r":([PSE]):all:(\w+):", result.stdout)
                self.assertEqual(len(verdicts), 6, result.stdout)
                for verdict, name in verdicts:
                    self.assertEqual(verdict, "S" if name.startswith("must_fail") else "P", (name, result))
                self.assertIn("overflow, noticed by the end of a test", result.stderr)
                self.assertIn("because picket_test_begin was not called", result.stderr)
                self.assertEqual(result.returncode, 0)

    def test_a_leak_has_its_whole_stack(self) -> None:
        reports = picket("symbolize", stdin=execute(self.suite()).stderr).stdout
        self.assertRegex(reports, rf"scoped.c:{line_of('pair', 'scoped.c')}\b.*\n.* in must_fail_by_a_leak")
