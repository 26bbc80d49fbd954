"""The options of `picket run` that make allocations fail."""

import json
import os
import re
import signal
import subprocess
import unittest

from command import BIN, ROOT, CommandTest, Terminal, picket

FRAGILE = BIN / "cli_fragile"
HAS_LINES = b"libdw" in (BIN / "picket").read_bytes()


class OnDemand(CommandTest):
    def failed_calls(self, *options: object) -> list[int]:
        result = picket("run", *options, FRAGILE, "tally")
        self.assertRegex(result.stdout, r"^[.F]{2000}$")
        self.assertEqual(result.returncode, 0)
        self.assertEqual(result.stderr.count("failing on purpose"), "F" in result.stdout)
        return [number for number, mark in enumerate(result.stdout, 1) if mark == "F"]

    def test_just_the_nth_fails_in_each_mode(self) -> None:
        for mode, nth in ("debug", 1), ("hardened", 1500), ("guard", 2000):
            self.assertEqual(self.failed_calls("--mode", mode, "--fail-nth", nth), [nth])
        self.assertEqual(self.failed_calls("--fail-nth", 2001), [])

    def test_a_rate_is_met_and_its_seed_repeats_it(self) -> None:
        calls = self.failed_calls("--fail-rate", "10%", "--fail-seed", 7)
        self.assertAlmostEqual(len(calls), 200, delta=40)
        self.assertEqual(self.failed_calls("--fail-rate", "0.1", "--fail-seed", 7), calls)
        self.assertNotEqual(self.failed_calls("--fail-rate", "0.1", "--fail-seed", 8), calls)
        self.assertEqual(len(self.failed_calls("--fail-rate", "100%")), 2000)

    def test_a_failure_that_never_came_is_mentioned(self) -> None:
        for option, value, words in (("--fail-nth", 2001, "no process made 2001 allocations"),
                                     ("--fail-stack", "0x1235", "none came from stack 0x1235")):
            result = picket("run", option, value, FRAGILE, "tally")
            self.assertEqual(result.returncode, 0)
            self.assertIn(words, result.stderr)
        self.assertNotIn("no allocation", picket("run", "--fail-nth=1", FRAGILE, "tally").stderr)

    def test_what_is_unclear_is_refused(self) -> None:
        for rate in "5", "0", "-1%", "0,1", "nan", "", "1e-9":
            self.assertIn("is not a rate", self.refusal("run", f"--fail-rate={rate}", FRAGILE))
        for options in (["--fail-each", "--fail-nth=1"], ["--fail-seed=1"], ["--fail-timeout=1"]):
            self.assertIn("--fail-", self.refusal("run", *options, FRAGILE))


class Each(CommandTest):
    def each(self, *arguments: object, status: int = 1, stdin: str = "") -> str:
        result = picket("run", "--fail-each", *arguments, stdin=stdin)
        self.assertEqual((result.returncode, result.stdout), (status, ""), result.stderr)
        return result.stderr

    def test_a_sound_program_passes(self) -> None:
        self.assertEqual(self.each(FRAGILE, "careful", "careful", "honest", "tally", status=0),
                         "picket: tried 3 of 3 allocation stacks: "
                         "1 ended with another status, 2 ended as usual\n")

    def test_callers_of_one_wrapper_are_told_apart_and_the_crash_repeats(self) -> None:
        report = self.each(FRAGILE, "careful", "careless")
        self.assertIn("2 of 2 allocation stacks: 1 crashed, 1 ended as usual", report)
        name = re.findall(r"died of signal 11 .* --fail-stack (0x\w+)", report)[0]
        again = picket("run", "--fail-stack", name, FRAGILE, "careful", "careless")
        self.assertEqual(again.returncode, -signal.SIGSEGV)
        self.assertIn(f"from stack {name}: allocation 2, of 8 bytes", again.stderr)
        self.assertIn("crashed after an allocation was made to fail", again.stderr)
        self.assertNotIn("--mode guard", again.stderr)

    @unittest.skipUnless(HAS_LINES, "built without libdw")
    def test_a_crash_is_a_finding_with_its_source_line(self) -> None:
        source = (ROOT / "tests/cli/programs/fragile.c").read_text()
        line = source.partition("/* unchecked */")[0].count("\n") + 1
        document = self.folder / "findings.json"
        self.assertRegex(self.each("--json", document, FRAGILE, "careless"),
                         rf"#1 0x\w+ in careless .*fragile.c:{line}\b")
        self.assertEqual([finding["kind"] for finding in json.loads(document.read_text())["findings"]],
                         ["crash after a failed allocation"])
        self.each("--suppress", self.file("function careless\n"), FRAGILE, "careless", status=0)

    def test_a_mistake_on_an_error_path_is_tied_to_the_allocation(self) -> None:
        self.assertRegex(self.each(FRAGILE, "confused"),
                         r"(?s)double free.*heap mistake after a failed allocation.*1 made a heap")

    def test_a_hang_is_ended(self) -> None:
        self.assertRegex(self.each("--fail-timeout", 3, FRAGILE, "stuck"),
                         r"(?s)hang after a failed allocation.*within 3 s.*1 hung")

    def test_a_crash_inside_a_script_counts(self) -> None:
        self.assertRegex(self.each("sh", "-c", '"$0" careless; exit $?', FRAGILE), "signal 11")

    def test_each_run_gets_the_same_input(self) -> None:
        self.assertIn("1 crashed", self.each(FRAGILE, "reading", stdin="xy"))
        with self.file("axy").open("rb", buffering=0) as rest:
            rest.read(1)
            result = subprocess.run([BIN / "picket", "run", "--fail-each", FRAGILE, "reading"],
                                    stdin=rest, capture_output=True, text=True, check=False)
        self.assertIn("1 crashed", result.stderr)

    def test_a_stack_that_does_not_come_again_is_not_called_sound(self) -> None:
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)
        self.assertIn("1 never came to that stack", self.each(FRAGILE, "fickle", status=0))

    def test_a_command_that_crashes_anyway_is_refused(self) -> None:
        self.assertIn("crashes even when no allocation fails",
                      self.each(BIN / "cli_busy", "kill", status=2))

    def test_a_terminal_sees_progress_and_can_interrupt(self) -> None:
        terminal = Terminal("run", "--fail-each", "--fail-timeout", 1000, "sh", "-c", "sleep 0.3")
        terminal.expect(r"failing stack \d+ of \d+")
        terminal.type("\x03")
        terminal.expect(r"tried \d+ of \d+")
        self.assertEqual(terminal.wait(), -signal.SIGINT)


if __name__ == "__main__":
    unittest.main()
