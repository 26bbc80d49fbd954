"""The files that are read: suppressions and logs, as people save them."""

import json
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from support import (LIBRARY, PICKET, Case, build, execute, new_folder, picket, picket_json, saved,
                     without_addresses)

LEAK = """picket: leak (process 7)
  The program lost 120 bytes in 3 blocks that it never freed and can no longer reach.
  Allocated at:
    #0 0x1234  (/no/such/libfoo.so.1+0x234)

"""


def ways_to_save(text: str) -> Iterator[bytes]:
    for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-be":
        for line_end in "\n", "\r\n", "\r":
            yield text.replace("\n", line_end).encode(encoding)
    yield text.rstrip().encode()


def raw_log(program: Path) -> str:
    return execute(program, "terminator", LD_PRELOAD=LIBRARY, PICKET_OPTIONS="mode=debug").stderr


class Suppressions(Case):
    def hides(self, rules: str, *command: str | Path) -> bool:
        result, document = picket_json("run", "--suppress", saved(rules.encode()), *command)
        self.assertEqual(document["suppressed"] + len(document["findings"]), 1, result.stderr)
        return not document["findings"]

    def test_a_hidden_finding_does_not_end_the_program(self) -> None:
        rules = "# Known.\n\n  Function:\tterminator  # see the notes\nmodule libother.so\n"
        for content in ways_to_save(rules):
            result = picket("run", "--suppress", saved(content), build(), "terminator")
            self.assertEqual((result.returncode, result.stdout, result.stderr), (0, "went on\n", ""))

    def test_a_hidden_finding_at_a_guard_page_lets_the_program_go_on(self) -> None:
        rules = saved(b"function peek")
        result = picket("run", "--mode=guard", "--suppress", rules, build(), "read_past")
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_what_matches(self) -> None:
        for rule in "function obtain", "function term*r", "module mistake?", "module /*/mistakes":
            self.assertTrue(self.hides(rule, build(), "terminator"), rule)
        for rule in "function term", "module terminator", "function mistakes", "leak function *":
            self.assertFalse(self.hides(rule, build(), "terminator"), rule)

    def test_the_code_that_calls_main_matches_nothing(self) -> None:
        for rule in "module libc.so*", "function __libc_*", "function _start":
            self.assertFalse(self.hides(rule, build(), "terminator"), rule)
        self.assertTrue(self.hides("function main", build(), "terminator"))
        self.assertTrue(self.hides("module libc.so*", build(), "through_libc"))

    def test_cpp_names(self) -> None:
        for name in "shop::Shelf<long>::stock(int)", "shop::Shelf<*>::stock", "shop::*":
            self.assertTrue(self.hides(f"function {name}", build("mismatch.cpp")), name)

    def test_other_findings_stay(self) -> None:
        result = picket("run", "--suppress", saved(b"function double_free\n"), "--suppress",
                        saved(b""), build(), "several")
        self.assertIn("picket: 1 finding, 3 suppressed\n", result.stderr)

    def test_a_bad_file_stops_before_the_command(self) -> None:
        for content, words in (
            (b"\nfuction f\n", "file:2: error: unknown word 'fuction'; did you mean 'function'?"),
            (b"module\n", "file:1: error: 'module' needs a pattern"),
            (b"race:parse\n", "expected 'function' or 'module'"),
            (b"{\n  Memcheck:Leak\n}\n", "file:3: error: expected the rule's name and then"),
            (b"function " + b"x" * 1025, "longer than 1024 bytes"),
            (b"function f\n" * 10001, "file:10001: error: there are more than 10000 rules"),
            (build().read_bytes(), "not a text file"),
        ):
            self.assert_refused(picket("run", "--suppress", saved(content), "echo"), 2, words)
        self.assert_refused(picket("run", "--suppress", "/no/such", "echo"), 2, "cannot read")


class Logs(Case):
    def test_a_log_reads_as_a_run_does(self) -> None:
        direct = picket("run", build(), "terminator").stderr
        later = picket("symbolize", stdin=raw_log(build()))
        self.assertEqual(without_addresses(later.stdout).partition("  Bytes")[0],
                         without_addresses(direct).partition("  Bytes")[0])
        self.assertEqual((later.returncode, later.stderr), (0, ""))

    def test_however_it_was_saved(self) -> None:
        log = f"before\n{raw_log(build())}after é\n"
        clean = picket("symbolize", stdin=log).stdout
        self.assertRegex(clean, "(?s)^before\n.* in terminator .*\nafter é\n$")
        for content in ways_to_save(log):
            self.assertEqual(picket("symbolize", saved(content)).stdout, clean)

    def test_a_log_that_was_pasted_from_a_page(self) -> None:
        log = raw_log(build())
        pasted = log.replace(" ", "\u00a0").replace("\n", " \n")
        self.assertEqual(picket("symbolize", "--json=-", stdin=pasted).stdout,
                         picket("symbolize", "--json=-", stdin=log).stdout)

    def test_a_loggers_prefix_is_kept(self) -> None:
        def prefixed(text: str) -> str:
            return "".join(f"Jan 1 host app[7]: {line}" for line in text.splitlines(True))

        log = raw_log(build())
        self.assertEqual(picket("symbolize", stdin=prefixed(log)).stdout,
                         prefixed(picket("symbolize", stdin=log).stdout))
        self.assertEqual(picket("symbolize", "--json=-", stdin=prefixed(log)).stdout,
                         picket("symbolize", "--json=-", stdin=log).stdout)

    def test_a_report_in_a_pipe_is_shown_at_once(self) -> None:
        with subprocess.Popen(["timeout", "20", PICKET, "symbolize"], stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE, text=True) as process:
            assert process.stdin is not None and process.stdout is not None
            print(raw_log(build()), end="", file=process.stdin, flush=True)
            self.assertIn("picket: overflow", process.stdout.readline() + process.stdout.readline())

    def test_a_rebuilt_program_gives_no_wrong_lines(self) -> None:
        program = Path(shutil.copy(build(), new_folder()))
        log = raw_log(program)
        shutil.copy(build(flags="-g -O0"), program)
        result = picket("symbolize", stdin=log)
        self.assertEqual(result.stderr.count("it is not the build that ran"), 1)
        self.assertNotIn("mistakes.c", result.stdout)
        shutil.copy(build(), program)
        self.assertIn(" in terminator ", picket("symbolize", stdin=result.stdout).stdout)

    def test_leaks(self) -> None:
        result = picket("symbolize", "--json=-", "--error-exitcode=5", stdin=LEAK)
        (leak,) = json.loads(result.stdout)["findings"]
        self.assertEqual((leak["kind"], leak["bytes"], leak["blocks"]), ("leak", 120, 3))
        self.assertEqual(result.returncode, 5)
        rules = saved(b"leak module libfoo.so*\n")
        result = picket("symbolize", "--suppress", rules, "--error-exitcode=5", stdin=LEAK + "x\n")
        self.assertEqual((result.returncode, result.stdout), (0, "x\n"))

    def test_the_log_is_never_written_over(self) -> None:
        log = saved(LEAK.encode())
        self.assert_refused(picket("symbolize", "--json", log, log), 2, "it is an input")
        self.assertEqual(log.read_text(), LEAK)
