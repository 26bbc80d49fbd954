"""`picket record`. Replay refuses a trace whose lines are out of order, so it is the judge."""

import os
import re
import resource
import signal
import subprocess
import unittest
from pathlib import Path
from unittest import mock

from command import BIN, CommandTest, picket


class Recording(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.trace = self.folder / "a: b.trace"

    def record(self, *arguments: object, status: int = 0) -> str:
        result = picket("record", "-o", self.trace, *arguments)
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertRegex(result.stderr, r"^picket: recorded \d+ calls? of '.*' in '.*'\n$")
        return self.calls(self.trace)

    def calls(self, trace: Path) -> str:
        """The lines of a trace that replays, without their addresses."""
        self.output("replay", trace)
        return re.sub(r" 0x\w+", "", trace.read_text())

    def test_each_call_has_its_line(self) -> None:
        expected = ["picket-trace 1", "# program: cli_allocating", "a 100", "a 300", "a 200", "a 0",
                    "a 500 64", "r 5000", "f", "f", "f", "f", "f", "a 256 256", "f"]
        for wrapper in ["--"], ["env"], ["sh", "-c", 'ls > /dev/null; exec "$0"']:
            self.assertEqual(self.record(*wrapper, BIN / "cli_allocating").splitlines(), expected)
            self.assertEqual(list(self.folder.iterdir()), [self.trace])

    def test_all_threads_are_recorded_in_an_order_that_could_happen(self) -> None:
        # Every realloc moves, and its old address is at once free for another thread.
        with mock.patch.dict(os.environ, PICKET_OPTIONS="mode=debug:quarantine=0"):
            calls = self.record(BIN / "cli_busy", "threads")
        self.assertEqual((calls.count("a 7001\n"), calls.count("\nr ")), (80000, 80000))
        self.assertEqual(len(re.findall(r"\nr 0x\w+ \d+ 0x", self.trace.read_text())), 80000)

    def test_nothing_is_lost_when_the_program_is_killed(self) -> None:
        calls = self.record(BIN / "cli_busy", "kill", status=-signal.SIGKILL)
        self.assertEqual((calls.count("\na 7001\n"), calls[-7:]), (2500, "\na 333\n"))

    def test_a_finding_in_realloc_does_not_hold_up_a_thread_in_the_loader(self) -> None:
        with mock.patch.dict(os.environ, PICKET_OPTIONS="on_fault=continue"):
            result = picket("record", "-o", self.trace, BIN / "cli_busy", "loader")
        self.assertNotEqual(result.returncode, -signal.SIGALRM)
        self.assertIn("picket: overflow, noticed by realloc", result.stderr)
        self.assertIn("\nr 555\n", self.calls(self.trace))

    def test_children_stay_out_of_the_trace_and_can_have_their_own(self) -> None:
        for option, children in ("--", 0), ("--children", 10):
            self.assertNotIn("a 222", self.record(option, BIN / "cli_busy", "fork"))
            self.assertEqual(
                [self.calls(trace).rstrip() for trace in self.folder.glob("*.trace.*")],
                ["picket-trace 1 partial\n# program: cli_busy\nf\na 222\nf"] * children)

    def test_input_output_and_status_pass_through(self) -> None:
        result = picket("record", "-o", self.trace, "sh", "-c", "cat; exit 7", stdin="hello")
        self.assertEqual((result.returncode, result.stdout), (7, "hello"))

    def test_a_file_that_cannot_grow_is_reported_and_still_replays(self) -> None:
        result = subprocess.run(
            [BIN / "picket", "record", "-o", self.trace, BIN / "cli_busy", "threads"], check=False,
            capture_output=True, text=True, restore_signals=False,  # Python ignores SIGXFSZ
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)))
        self.assertEqual(result.returncode, 2)
        self.assertRegex(result.stderr, "recording stops: .*size limit\n.*but not all that it made")
        self.assertGreater(self.calls(self.trace).count("\na 7001\n"), 1000)

    def test_a_limit_on_file_size_does_not_kill_the_command(self) -> None:
        for blocks in 0, 9, 600:
            result = subprocess.run(
                ["sh", "-c", f'ulimit -f {blocks}; exec "$@"', "-", BIN / "picket", "record", "-o",
                 self.trace, "--children", "sh", "-c", '"$0" threads; echo $?', BIN / "cli_busy"],
                check=False, capture_output=True, text=True)
            self.assertEqual((result.returncode, result.stdout), (2, "0\n"), result.stderr)
            self.assertIn("recording stops: the file has reached its size limit", result.stderr)
            largest = max(self.folder.iterdir(), key=lambda path: path.stat().st_size, default=None)
            if blocks == 0:
                self.assertIn("nothing was recorded", result.stderr)
            else:
                assert largest is not None
                self.assertGreater(self.calls(largest).count("\n"), 10 * blocks)

    def test_the_trace_gets_the_name_given(self) -> None:
        for name in "x ", "y\\", "z\\:\t", "%41", "%41 \n":
            self.trace = self.folder / name
            with mock.patch.dict(os.environ, PICKET_OPTIONS="log=unused\\"):
                self.assertEqual(picket("record", "-o", self.trace, "true").returncode, 0, name)
            self.assertEqual(list(self.folder.iterdir()), [self.trace])
            self.trace.unlink()

    def test_the_program_is_named_in_full(self) -> None:
        for name in "exactly_fifteen", "longer_than_the_kernel_keeps", "n" * 255:
            program = self.folder / name
            program.symlink_to(BIN / "cli_allocating")
            result = picket("record", "-o", self.trace, "env", program)
            shown = name if len(name) < 255 else "n" * 96 + "..."
            self.assertIn(f" calls of '{shown}' in ", result.stderr)
            self.assertIn(f"\n# program: {shown}\n", self.calls(self.trace))

    def test_no_file_is_lost(self) -> None:
        self.trace.write_text("old")
        self.assertEqual(picket("record", "-o", self.trace, self.folder / "none").returncode, 127)
        self.assertEqual(self.trace.read_text(), "old")
        program = self.file("#!/bin/sh\n")
        program.chmod(0o700)
        for output, cause in ((program, "it is the program"), (self.folder, "ordinary file"),
                              ("-", "ordinary file"), (self.folder / "no" / "t", "No such file")):
            self.assertIn(cause, self.refusal("record", "-o", output, program))


if __name__ == "__main__":
    unittest.main()
