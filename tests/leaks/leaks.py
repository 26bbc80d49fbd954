"""The search for leaks, on the scenes beside this file, in every mode."""

import json
import os
import re
import shutil
import subprocess
import unittest
from pathlib import Path

from command import BIN, PATIENCE, CommandTest, picket

SCENES = BIN / "leak_scenes"
LIBRARY = BIN.parent / "lib" / "libpicket-malloc.so"
MODES = ("mode=hardened", "mode=debug", "mode=guard", "mode=guard:guard=front:guard_method=mprotect")
MIB = 1 << 20

# Bytes and blocks of each report, in order.
WITNESS = [(7, 1)]
LOST: dict[str, list[tuple[int, int]]] = {
    "nothing": [],
    "exit_on_a_signal_stack": [],
    "empty_block": [(0, 1)],
    "held_only_by_freed_blocks": [(22, 1), (11, 1)],
    "reused_addresses": [(20302400, 300)],
    "after_remote_frees": [(20000, 500)],
    "every_other_block": [(160000, 10000)],
    "in_a_child": [(33, 1)],
}

# Those of each root, and then of what hangs from it.
STRUCTURES: dict[str, list[tuple[int, int]]] = {
    "structure": [(40, 1), (MIB + 600, 4)],
    "cycle": [(16, 1), (32, 1)],
    "cycle_under_a_root": [(8, 1), (48, 2)],
    "two_roots_share_a_member": [(1000, 1), (100, 1), (5, 1)],
    "long_list": [(80000, 5000), (15000, 5000)],
}


def play(scene: str, options: str, *wrapper: str) -> "subprocess.CompletedProcess[str]":
    settings = [f"LD_PRELOAD={LIBRARY}", f"PICKET_OPTIONS={options}"]
    return subprocess.run([*wrapper, "env", *settings, str(SCENES), scene], capture_output=True,
                          encoding="utf-8", timeout=PATIENCE, check=True)


def losses(reports: str, after: str = "lost") -> list[tuple[int, int]]:
    found = re.findall(rf"{after} (\d+) bytes? in (\d+) block", reports)
    return [(int(size), int(count)) for size, count in found]


class Preloaded(CommandTest):
    def check(self, scene: str, expected: list[tuple[int, int]]) -> None:
        for mode in MODES:
            with self.subTest(scene=scene, mode=mode):
                reports = play(scene, f"leaks=1:{mode}").stderr
                self.assertEqual(losses(reports), expected, reports)
                self.assertNotIn("not looked for", reports)

    def test_what_is_still_held_is_no_leak(self) -> None:
        names = subprocess.check_output([SCENES], encoding="utf-8").split()
        kept = [name for name in names if name.startswith("kept_")]
        self.assertGreater(len(kept), 15)
        for scene in kept:
            self.check(scene, WITNESS)

    def test_what_is_lost_is_reported(self) -> None:
        for scene, expected in LOST.items():
            self.check(scene, expected)

    def test_a_structure_is_reported_by_its_root(self) -> None:
        for scene, expected in STRUCTURES.items():
            for mode in MODES:
                with self.subTest(scene=scene, mode=mode):
                    reports = play(scene, f"leaks=1:{mode}").stderr
                    self.assertEqual(losses(reports), expected[:-1], reports)
                    self.assertEqual(losses(reports, "with that:"), expected[-1:], reports)

    def test_nothing_is_said_unless_asked_for_and_lost(self) -> None:
        self.assertEqual(play("cycle", "mode=debug").stderr, "")
        self.assertEqual(play("nothing", "leaks=1").stderr, "")

    def test_grouped_by_stack_or_in_hardened_mode_by_caller(self) -> None:
        self.assertEqual(losses(play("three_sites", "leaks=1:mode=debug").stderr),
                         [(MIB, 1), (1000, 100), (50, 1)])
        self.assertEqual(losses(play("three_sites", "leaks=1").stderr), [(MIB + 1050, 102)])

    def test_a_damaged_block_still_holds_what_it_points_to(self) -> None:
        reports = play("beside_an_overflow", "leaks=1:on_fault=continue").stderr
        self.assertIn("picket: overflow", reports)
        self.assertEqual(losses(reports), [(33, 1)])

    def test_a_search_that_cannot_run_says_so(self) -> None:
        self.assertEqual(play("with_no_descriptor_to_spare", "leaks=1").stderr.strip(),
                         "picket: note: leaks were not looked for, because /proc/self cannot be read")

    @unittest.skipUnless(shutil.which("strace"), "needs strace")
    def test_under_a_debugger_only_a_single_thread_can_be_searched(self) -> None:
        tracer = ("strace", "-f", "-o", os.devnull)
        self.assertEqual(losses(play("kept_by_globals", "leaks=1", *tracer).stderr), WITNESS)
        reports = play("kept_by_sleeping_threads", "leaks=1", *tracer).stderr
        self.assertIn("the other threads cannot be stopped", reports)
        self.assertEqual(losses(reports), [])


class Command(CommandTest):
    def test_a_leak_has_its_source_line_and_fails_the_run(self) -> None:
        source = Path(__file__).with_name("lost.c").read_text(encoding="utf-8").splitlines()
        line = source.index("    lose(LARGE);") + 1
        result = picket("run", "--leaks", "--json", self.folder / "out", "--", SCENES, "three_sites")
        self.assertEqual((result.returncode, result.stdout), (1, "output\n"))
        self.assertRegex(result.stderr, rf"in three_sites \S*lost\.c:{line}\b")
        findings = json.loads((self.folder / "out").read_text(encoding="utf-8"))["findings"]
        self.assertEqual([(each["kind"], each["bytes"]) for each in findings],
                         [("leak", MIB), ("leak", 1000), ("leak", 50)])

    def test_the_json_counts_what_hangs_from_a_root_apart(self) -> None:
        result = picket("run", "--leaks", "--json=-", "--", SCENES, "structure")
        (leak,) = json.loads(result.stdout)["findings"]
        self.assertEqual([leak[key] for key in ("bytes", "blocks", "indirect_bytes", "indirect_blocks")],
                         [40, 1, MIB + 600, 4])

    def test_without_the_flag_a_leak_passes(self) -> None:
        self.output("run", "--", SCENES, "cycle")

    def test_a_known_leak_can_be_suppressed(self) -> None:
        rules = self.file("leak function cycle\n")
        self.output("run", "--leaks", "--suppress", rules, "--", SCENES, "cycle")
        other = picket("run", "--leaks", "--suppress", rules, "--", SCENES, "empty_block")
        self.assertEqual(other.returncode, 1)


if __name__ == "__main__":
    unittest.main()
