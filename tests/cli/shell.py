"""`picket shell`, from scripts and through a terminal."""

import os
import platform
import re
import resource
import subprocess
import sys
import unittest

from command import BIN, GRANULE, ROOT, CommandTest, Terminal, as_people_save, picket

HAS_EDITOR = b"libedit" in (BIN / "picket").read_bytes()


class Scripts(CommandTest):
    def shell(self, commands: str, *options: object) -> str:
        return self.output("shell", *options, stdin=commands.replace("; ", "\n") + "\n")

    def address(self, slot: int, output: str) -> int:
        return int(re.findall(rf"slot\[{slot}\] @ (0x\w+)", output)[-1], 16)

    def test_alloc_and_dump_have_the_classic_form(self) -> None:
        self.assertRegex(
            self.shell("alloc 1024; alloc 512; dump"),
            r"^Allocated 1024 bytes → slot\[0\] @ 0x[0-9a-f]+\n.*\n"
            r"\[USED:  1024\] \[USED:   512\] \[FREE:(\d+)\]\n"
            r"--- blocks: 3 \| used: 1536 B \| free: \1 B ---\n\|\+\.{75}\|\n$")

    def test_there_are_many_slots_and_six_tags_a_line(self) -> None:
        lines = self.shell("alloc 8; " * 40 + "free 39; dump").splitlines()
        self.assertEqual(lines[40], "Freed slot[39]")
        self.assertEqual([line.count("[") for line in lines[41:48]], [6] * 6 + [4])

    def test_counts_are_in_good_english(self) -> None:
        self.assertRegex(self.shell("alloc 1; size 0; realloc 0 1"),
                         r"^Allocated 1 byte →.*\n1 byte\nResized to 1 byte →")
        for article, sizes in ("an", (8, 11, 18, 80, 899, 8192, 18000)), ("a", (1, 110, 180, 1800)):
            for size in sizes:
                self.assertIn(f"it was {article} {size}-byte block",
                              self.shell(f"alloc {size}; free 0; free 0", "--quarantine-slots=1"))

    def test_a_failure_names_the_largest_request_as_stats_does(self) -> None:
        holes = "alloc 500; alloc 8; alloc 900; alloc 8; free 0; free 2"
        for more in "", "region 2k 8k; ", "policy worst; alloc 600; ", "alloc 1500; ":
            for setup in "reset 4k", "reset 4k slots=4":
                for request in "alloc 9k", "calloc 4G 4G" if sys.maxsize > 2**32 else "alloc 1G":
                    output = self.shell(f"{setup}; {holes}; {more}{request}; stats")
                    self.assertRegex(output, r"(?s)fits is (\d+) bytes.*largest request: +\1 B")

    def test_a_failure_costs_no_more_than_a_success(self) -> None:
        def seconds(heap_size: str) -> float:
            before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
            self.shell("alloc 8; " * 40_000, "--heap-size", heap_size)
            return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

        self.assertLess(seconds("256k"), 3 * seconds("1M") + 0.3)

    def test_the_bar_is_proportional(self) -> None:
        bar = self.shell("alloc 256k; alloc 256k; free 0; dump").splitlines()[-1]
        self.assertRegex(bar, r"^\|\.{19}[+#]#{18}[+#]\.{37}\|$")

    def test_each_policy_picks_its_hole(self) -> None:
        holes = "alloc 200; alloc 8; alloc 100; alloc 8; alloc 900; alloc 8; free 0; free 2; free 4"
        for policy, slot in ("first", 0), ("best", 2), ("worst", 4):
            for output in (self.shell(f"{holes}; alloc 50", "-s", "2k", "--policy", policy),
                           self.shell(f"{holes}; policy {policy}; alloc 50", "-s", "2k")):
                self.assertEqual(self.address(6, output), self.address(slot, output), policy)
        output = self.shell(f"{holes}; alloc 50", "--policy", "next")
        self.assertGreater(self.address(6, output), self.address(5, output))

    def test_each_mistake_is_shown_and_the_shell_lives_on(self) -> None:
        for commands, fault in (
            ("free 0; free 0", "double free"),
            ("free 0; realloc 0 9", "realloc"),
            ("free 0+16", "pointer into the middle of a block"),
            ("free 0 1G", "outside"),
            ("write 0 37 1; free 0", r"overflow(.*\n)+Retired slot\[0\]"),
            ("write 0 -1 1; verify", "underflow"),
            ("free 0; write 0 3 1; alloc 37", "write after free"),
            ("write 0 0 9000; dump; stats; peek 1; free 1; free 0", "overflow"),
        ):
            output = self.shell(f"alloc 37; alloc 8; {commands}; alloc 64k")
            self.assertRegex(output, f"picket: .*{fault}")
            self.assertRegex(output, r"Allocated 65536 bytes.*\n$")

    def test_a_stale_slot_whose_address_is_in_use_again_is_explained(self) -> None:
        self.assertRegex(self.shell("alloc 8; free 0; alloc 8; free 0"),
                         r"is now slot\[1\]'s block.*\nFreed slot\[1\]")

    def test_quarantined_and_damaged_blocks_look_different(self) -> None:
        output = self.shell("alloc 200k; alloc 204801; free 0; write 1 204801 1; dump",
                            "--quarantine", "256k")
        self.assertRegex(output, r"\[QUAR:\d+\] \[DMGD:204801\].*\n.*\n\|Q+q?!+\.+\|")

    def test_peek_labels_each_part(self) -> None:
        self.assertRegex(self.shell("alloc 5; write 0 0 5 0x61; peek 0"),
                         r"-8 .* header\n +\+0  (61 ){5} +aaaaa +payload\n +\+5 .* canary\n")

    def test_the_log_lists_ranges_while_it_is_on(self) -> None:
        output = self.shell("log on; alloc 104; log off; alloc 8")
        self.assertRegex(output, r"\n +0 +112 +112  allocated \(104 requested\)\n")
        self.assertEqual(output.count("state"), 1)

    def test_no_command_reaches_outside_the_heap(self) -> None:
        for command in ("write 0 -9 1", "write 0 0 1M", "write 0 1 0xffffffffffffffff",
                        "flip 0 0x7fffffffffffffff 2", "peek 0 -4k", "peek 0 0 2M"):
            result = picket("shell", stdin=f"alloc 8\n{command}\nverify\n")
            self.assertRegex(result.stderr, "^<stdin>:2: error: .*(outside|too large)")
            self.assertEqual((result.returncode, result.stdout[-8:]), (2, "Heap OK\n"))

    def test_what_is_wrong_gets_file_line_and_cause(self) -> None:
        for command, cause in (
            ("alloc -1", "size '-1' is negative"),
            ("alloc 99999999999999999999", "size '99999999999999999999' is too large"),
            ("alloc 1,024", "size '1,024' is not a size"),
            ("alloc 4 k", "too many words for 'alloc BYTES'"),
            ("free 7", "unknown slot 7: the last one is 0"),
            ("aloc 1", "unknown command 'aloc'; did you mean 'alloc'?"),
            ("\x1b[2J", "unknown command '\\x1b[2J'"),
            ("x" * 70000, "the line is longer than 65536 bytes"),
        ):
            path = self.file(f"alloc 8\n\n{command}\n")
            self.assertIn(f"{path}:3: error: {cause}", self.refusal("shell", path))

    def test_a_script_reads_the_same_however_it_was_saved(self) -> None:
        expected = self.shell("alloc 4096; calloc 2 512; realloc 0 1024; free 1; dump")
        script = "alloc 4k\ncalloc 2 0x200\nrealloc slot[0] 1KiB\nfree 1\ndump\n"
        for name, content in as_people_save(script).items():
            self.assertEqual(self.output("shell", self.file(content)), expected, name)

    def test_a_fuzzers_input_runs_as_a_script_and_meets_the_same_faults(self) -> None:
        def faults(pattern: str, text: str) -> list[str]:
            found = re.findall(pattern + r"(.*, noticed by \w+)$", text, re.M)
            return [fault for fault in found if not fault.endswith(("verify", "walk", "stats"))]

        kinds: set[str] = set()
        for name in "valid", "misuse":
            printed = subprocess.run([BIN / f"replay-{name}", "--print", ROOT / "corpus" / name],
                                     check=True, capture_output=True, text=True).stdout
            for script in re.split(r"^(?=reset )", printed, flags=re.M)[1:]:
                if "the buffer is too small" not in script:
                    script = script.partition("# beyond the shell")[0]
                    met = faults("^picket: ", self.output("shell", stdin=script))
                    self.assertEqual(met, faults("^# ", script), script)
                    kinds.update(fault.partition(",")[0] for fault in met)
        self.assertGreaterEqual(len(kinds), 8)


@unittest.skipUnless(GRANULE == 16 and platform.machine() == "x86_64", "the manual shows x86-64")
class Manual(CommandTest):
    """A page's transcripts are one session. PICKET_REWRITE_MANUAL=1 brings them up to date."""

    def with_fresh_transcripts(self, text: str) -> str:
        command = re.compile(r"^heap> (.*\n)(?:(?!heap> |```).*\n)*", re.M)
        output = self.output("shell", "--echo", stdin="".join(command.findall(text)))
        answers = command.finditer(output)
        return command.sub(lambda _: next(answers)[0], text)

    def test_it_shows_what_the_shell_prints(self) -> None:
        for page in ROOT / "docs" / "tour.md", ROOT / "docs" / "shell.md":
            text = page.read_text("utf-8")
            self.assertIn("\nheap> ", text)
            if os.environ.get("PICKET_REWRITE_MANUAL"):
                page.write_text(self.with_fresh_transcripts(text), "utf-8")
            else:
                self.assertEqual(text, self.with_fresh_transcripts(text))


class AtATerminal(CommandTest):
    def open(self, *options: object, **environment: str) -> Terminal:
        terminal = Terminal("shell", *options, **environment)
        terminal.expect("heap> ")
        return terminal

    def test_tags_are_red_and_green(self) -> None:
        terminal = self.open()
        terminal.type("alloc 1024\ndump\nq\n")
        terminal.expect(r"\x1b\[31m\[USED:  1024\]\x1b\[0m \x1b\[32m\[FREE:")
        self.assertEqual(terminal.wait(), 0)

    def test_no_color_and_a_dumb_terminal_are_honoured(self) -> None:
        for environment in {"NO_COLOR": "1"}, {"TERM": "dumb"}:
            terminal = self.open(**environment)
            terminal.type("alloc 1024\ndump\nquit\n")
            self.assertNotRegex(terminal.expect(r"\.\|"), r"\x1b\[\d+m")
            self.assertEqual(terminal.wait(), 0)

    def test_an_error_at_the_prompt_does_not_fail_the_run(self) -> None:
        terminal = self.open()
        terminal.type("free 3\nexit\n")
        terminal.expect("unknown slot 3")
        self.assertEqual(terminal.wait(), 0)

    @unittest.skipUnless(HAS_EDITOR, "built without libedit")
    def test_history_completion_and_control_keys(self) -> None:
        terminal = self.open()
        for keys, answer in (
            ("allo\t77\n", r"77 bytes → slot\[0\]"),
            ("\x1b[A\n", r"77 bytes → slot\[1\]"),
            ("pol\tw\t\n", "Policy: worst fit"),
            ("fre\x03size 1\n", "77 bytes"),
        ):
            self.assertTrue(terminal.await_editor())
            terminal.type(keys)
            terminal.expect(f"{answer}(?s:.*)heap> ")
        self.assertTrue(terminal.await_editor())
        terminal.type("\x04")
        self.assertEqual(terminal.wait(), 0)

    def test_a_script_is_stepped_through(self) -> None:
        terminal = self.open("--step", self.file("alloc 11\n# why\nalloc 22\nalloc 33\nquit\n"))
        terminal.type("\nstats\n")
        terminal.expect("11 B in 1 block")
        terminal.type("step\nstats\n")
        terminal.expect("# why(?s:.*)33 B in 2 blocks")
        terminal.type("continue\nstats\nq\n")
        terminal.expect("The script has ended(?s:.*)66 B in 3 blocks")
        self.assertEqual(terminal.wait(), 0)


if __name__ == "__main__":
    unittest.main()
