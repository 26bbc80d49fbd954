"""Who holds the memory, at exit and in a server that goes on."""

import re
import signal
import subprocess
from typing import Any

from support import PATIENCE, PICKET, Case, build, line_of, picket, preloaded


def line(mark: str) -> str:
    return rf"\n +#0 .*server\.c:{line_of(mark, 'server.c')}\b"


class AtExit(Case):
    def test_the_largest_come_first_and_are_no_finding(self) -> None:
        result = picket("run", "--holders", "2", build("server.c"), stdin="g\ng\nl\n")
        self.assertEqual(result.returncode, 0)
        self.assertRegex(result.stderr, r"process \d+ holds 250077 bytes in 4 blocks\n")
        self.assertRegex(result.stderr, "holder 1: 200000 bytes in 2 blocks" + line("grow"))
        self.assertRegex(result.stderr, "holder 2: 50000 bytes in 1 block" + line("once"))
        self.assertNotIn("holder 3", result.stderr)

    def test_a_plain_preload_names_the_caller(self) -> None:
        log = preloaded(build("server.c"), options="holders=1").stderr
        self.assertRegex(picket("symbolize", stdin=log).stdout, "holder 1: 50000 bytes.*" + line("once"))


class Server:
    """Its reports at a signal end with the first holder, and an empty line."""

    def __init__(self, *flags: str) -> None:
        command = [PICKET, "run", "--report-on", "SIGHUP", "--holders=1", *flags, str(build("server.c"))]
        self.process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                             stderr=subprocess.PIPE, text=True)
        self.obey("-")

    def obey(self, letters: str) -> None:
        for letter in letters:
            print(letter, file=self.process.stdin, flush=True)
            assert self.process.stdout.readline() == letter + "\n"

    def ask(self) -> str:
        signal.alarm(PATIENCE)
        self.process.send_signal(signal.SIGHUP)
        text = ""
        while not re.search(r"(?s)holder 1.*\n\n", text):
            more = self.process.stderr.readline()
            assert more, text
            text += more
        signal.alarm(0)
        return text


class OnASignal(Case):
    def start(self, *flags: str) -> Server:
        server = Server(*flags)
        self.addCleanup(server.process.communicate)
        self.addCleanup(server.process.kill)
        return server

    def test_growth_is_shown_and_the_server_goes_on(self) -> None:
        server = self.start()
        self.assertRegex(server.ask(), r"no damage\n.* holds 50000 bytes in 1 block\n")
        self.assertIn("holder 1: 50000 bytes in 1 block, as last time", server.ask())
        server.obey("gg")
        self.assertRegex(server.ask(), "2 blocks, up by 200000 since last time" + line("grow"))
        server.obey("g")
        self.assertIn("300000 bytes in 3 blocks, up by 100000", server.ask())
        server.process.stdin.close()
        server.process.stdin = None
        self.assertEqual(server.process.wait(PATIENCE), 0)

    def test_damage_and_leaks_are_found_without_ending_it(self) -> None:
        server = self.start("--leaks", "--no-budget-guards")
        server.obey("l" * 20 + "o")  # a stale pointer may hide the last few
        reports = server.ask()
        self.assertIn("picket: underflow, noticed by the check at a signal", reports)
        self.assertRegex(reports, r"lost \d+ bytes in (1[5-9]|20) blocks")
        server.obey("g")

    def test_a_signal_that_interrupts_the_allocator_is_not_lost(self) -> None:
        for mode in "hardened", "debug":
            server = self.start("--mode", mode, "--leaks")
            server.obey("b")
            for _ in range(5):
                self.assertRegex(server.ask(), r"^\s*picket: note: the heap shows no damage\n.* holds ")

    def test_a_thread_is_cancelled_only_after_its_report(self) -> None:
        result = picket("run", "--report-on=HUP", "--mode=hardened", build("server.c"), stdin="c\n")
        self.assertEqual((result.returncode, result.stdout), (0, "c\n"))
        self.assertIn("holder 1", result.stderr)

    def test_a_signal_that_cannot_serve_is_refused(self) -> None:
        for name in "KILL", "SEGV", "0", "USR3":
            self.assert_refused(picket("run", "--report-on", name, "true"), 2, "is not a signal that")
