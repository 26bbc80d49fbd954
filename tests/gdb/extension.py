"""The gdb commands must say of each heap of scenes.c what Picket does.

They are asked on the halted program, on a dump of its RAM in two pieces, and on a host on its core file.
"""

import os
import re
import subprocess
import sys
import tempfile
import unittest
from collections import Counter
from pathlib import Path

from session import PROGRAM, QEMU, gdb, run_to

IS_COMPACT = "compact" in Path(PROGRAM).name
LISTED = 80  # the other scenes are only verified
SAVED = 30  # how many are read from the dump and the core file
HALT = run_to("scenes_are_set")


class Scene:
    def __init__(self, text):
        self.heap, self.buffer = text.split()[:2]
        self.report = re.findall(r"^(?:sound|picket:|  ).*", text, re.M)
        self.walk = [line.split() for line in re.findall(r"^walk (.*)", text, re.M)]
        self.place = re.findall(r"^place (.*)", text, re.M)[0]
        self.found = "".join(re.findall(r"^found (.*)", text, re.M)).split()

    def commands(self):
        return {"verify": f"picket verify {self.buffer}", "blocks": f"picket blocks {self.heap}",
                "holders": f"picket holders {self.heap}",
                "address": f"picket address {self.place} in {self.heap}"}


class Extension(unittest.TestCase):
    scenes: list[Scene]
    commands: list[str]
    halted: list[str]
    folder: Path
    images: str

    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.folder = Path(folder.name)
        printed = subprocess.run([*QEMU, PROGRAM], capture_output=True, text=True, check=True).stdout
        cls.scenes = [Scene(text) for text in printed.split("scene ")[1:]]
        cls.commands = [command for scene in cls.scenes[:LISTED] for command in scene.commands().values()]
        cls.commands += [scene.commands()["verify"] for scene in cls.scenes[LISTED:]]

        start = int(cls.scenes[0].buffer, 16)
        edges = [start, int(cls.scenes[20].buffer, 16) + 333, int(cls.scenes[SAVED].buffer, 16)]
        saves = [f"dump binary memory {cls.folder}/{low} {low} {high}" for low, high in zip(edges, edges[1:])]
        cls.images = " ".join(f"{cls.folder}/{low} {low:#x}" for low in edges[:-1])
        saves += [] if QEMU else [f"generate-core-file {cls.folder}/core"]
        cls.halted = gdb(*HALT, *cls.commands, "picket heaps", *saves, "kill")[len(HALT):]

    def answers(self, name):
        self.assertGreater(len(self.halted), len(self.commands), self.halted)
        answers = dict(zip(self.commands, self.halted))
        return [(scene, answers[scene.commands()[name]])
                for scene in self.scenes[:None if name == "verify" else LISTED]]

    def test_the_scenes_have_every_kind_of_damage(self):
        reports = "\n".join(line for scene in self.scenes for line in scene.report)
        for words in ["sound", "overflow", "underflow", "write after free", "heap's control block",
                      "descriptor", "counters", "bitmap", "tree", "slots", "allocated by",
                      *([] if IS_COMPACT else ["may instead", "freed by"])]:
            self.assertTrue(words in reports, words)

    def test_verify_gives_the_report_of_the_real_verifier(self):
        """The compact build words its own reports more roughly."""
        for scene, answer in self.answers("verify"):
            if scene.report == ["sound"]:
                self.assertEqual(answer, f"heap at {scene.heap}: sound\n")
                continue
            title, *report, last = (line for line in answer.splitlines() if ": note: " not in line)
            self.assertEqual((title, last), (f"heap at {scene.heap}:", "picket: found 1 damaged heap"))
            if not IS_COMPACT:
                self.assertEqual(report, scene.report)

    def test_blocks_are_those_of_the_real_walk(self):
        for scene, answer in self.answers("blocks"):
            rows = re.findall(r"^  (0x\w+) +(\d+) +(\d+)  (\w+)(?: +owner (\w+))?$", answer, re.M)
            self.assertEqual([[word or "0" for word in row] for row in rows], scene.walk)
            self.assertEqual("could not be read" in answer, not scene.walk)

    def test_holders_add_up_the_blocks_in_use(self):
        for scene, answer in self.answers("holders"):
            sizes: Counter[str] = Counter()
            counts: Counter[str] = Counter()
            for _, size, _, state, owner in scene.walk:
                if state in ("live", "damaged"):
                    holder = "unknown" if owner == "0" else f"owner {owner}"
                    sizes[holder] += int(size)
                    counts[holder] += 1
            rows = [(int(size), int(count), holder)
                    for size, count, holder in re.findall(r"^ +(\d+) +(\d+)  (.*)", answer, re.M)]
            self.assertCountEqual(rows, [(sizes[holder], counts[holder], holder) for holder in counts])
            self.assertEqual(rows, sorted(rows, key=lambda row: -row[0]))

    def test_an_address_is_in_the_block_that_the_real_search_finds(self):
        for scene, answer in self.answers("address"):
            if not scene.found:
                self.assertRegex(answer, "is in (the (control|quarantine's|descriptor|tree|bitmap)|padding)"
                                 if scene.walk else "could not be read")
                continue
            block, size, _, state, owner = scene.found
            offset = int(scene.place, 16) - int(block, 16)
            where = "in the header of" if offset < 0 else "in" if offset < int(size) else "past the end of"
            noun = f"{size}-byte hole" if state == "free" else f"{where} the {state} {size}-byte block"
            self.assertIn(f"{noun} at {block}, at offset {offset}\n", answer)
            self.assertEqual(re.findall(r"allocated by owner (\w+)", answer), [owner] * (owner != "0"))

    def test_heaps_are_found_without_being_named(self):
        found = set(re.findall(r"^heap at (\w+):", self.halted[len(self.commands)], re.M))
        self.assertLessEqual({scene.heap for scene in self.scenes if scene.walk}, found)
        self.assertLessEqual(found, {scene.heap for scene in self.scenes})

    def assert_reads_as_the_halted_program(self, *commands, options=()):
        some = 4 * SAVED
        answers = gdb(*commands, *self.commands[:some], "picket heaps", options=options)
        self.assertEqual(answers[len(commands):-1], self.halted[:some])
        live = [int(size) for _, size, _, state, _ in self.scenes[0].walk if state == "live"]
        self.assertIn(f"heap at {self.scenes[0].heap}:\n  {sum(live)} bytes in {len(live)} live", answers[-1])

    def test_a_dump_reads_as_the_halted_program(self):
        self.assert_reads_as_the_halted_program(f"picket load-dump {self.images}")

    def test_a_core_file_reads_as_the_halted_program(self):
        if QEMU:
            self.skipTest("a board has no core file")
        self.assert_reads_as_the_halted_program(options=["-c", self.folder / "core"])

    def test_each_mistake_is_named(self):
        first = self.scenes[0]
        mistakes = {
            "picket verify": "no memory to read",
            "picket verfy": "no command is called 'verfy'",
            "picket load-dump file": "Usage: ",
            f"picket load-dump {self.folder}/missing 0x100": "No such file",
            f"picket load-dump {os.devnull} 0x100": "is empty",
            f"picket load-dump {self.images}": "^$",
            "picket verify nonesuch": "No symbol",
            "picket verify 0": "is NULL",
            "picket verify 0x70000000": "Cannot access memory",
            f"picket verify {first.heap} + 8": "nothing there looks like a heap",
            "picket address": "Usage: ",
            f"picket address 16 in {first.heap}": "0x10 is outside that heap",
        }
        answers = gdb(*mistakes)
        self.assertEqual(len(answers), len(mistakes))
        for answer, expected in zip(answers, mistakes.values()):
            self.assertRegex(answer, expected)
            self.assertNotIn("Python Exception", answer)

    def test_damage_inside_a_call_comes_with_a_warning(self):
        damaged = next(scene for scene in self.scenes if scene.report != ["sound"])
        answers = gdb(*HALT, "break picket_heap_walk", "continue", f"picket verify {damaged.heap}", "kill")
        self.assertIn("the program is in picket_heap_walk", answers[-2])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
