"""`picket replay`, on made-up traces and on logs that the real tools write."""

import os
import random
import re
import shutil
import subprocess
import unittest
import xml.etree.ElementTree as xml
from pathlib import Path

from command import BIN, CommandTest, Terminal, as_people_save, picket

HEADER = "picket-trace 1\n"
# The 296 bytes do not fit the hole of 208, so they go to the top.
HOLE = HEADER + "a 1 200\na 2 4k\nf 1\na 3 0x128\nr 2 1000\nf 2\nf 3\n"
SVG = "{http://www.w3.org/2000/svg}"


def churn(steps: int, live: int) -> str:
    chance = random.Random(1)
    lines = [f"a {block} {chance.randrange(300)}\n" for block in range(live)]
    for block in (chance.randrange(live) for _ in range(steps // 2)):
        lines.append(f"f {block}\na {block} {chance.randrange(300)}\n")
    return HEADER + "".join(lines)


def figure(label: str, output: str) -> int:
    return int(re.findall(rf"^{label}: +(\d+)", output, re.M)[0])


class Figures(CommandTest):
    def test_the_figures_are_those_worked_out_by_hand(self) -> None:
        output = self.output("replay", "--granule", 16, "-", stdin=HOLE)
        self.assertIn("Picket trace, 7 operations, 0 blocks live at the end", output)
        self.assertIn("4392 B requested, 4416 B with headers and canaries", output)
        self.assertRegex(output, r"Footprint: +4624 B\nFragmentation: 4.5%\nFailures: +0\n")

    def test_a_failure_names_its_line(self) -> None:
        output = self.output("replay", "--heap-size", "4k", "-", stdin=HOLE, status=1)
        self.assertRegex(output, r"Failures: +1; first on line 3, for 4096 B")

    def test_the_smallest_heap_is_exact_for_each_target(self) -> None:
        trace = self.file(churn(2000, 50))
        sizes = set()
        for target, granule in ("host", 16), ("32-bit", 16), ("32-bit", 8):
            options = ["--target", target, "--granule", granule, trace]
            size = figure("Smallest heap", self.output("replay", "--min-heap", *options))
            self.output("replay", "--heap-size", size, *options)
            self.output("replay", "--heap-size", size - 1, *options, status=1)
            sizes.add(size)
        self.assertEqual(len(sizes), 3)

    def test_the_safe_heap_holds_at_any_address(self) -> None:
        trace = self.file(HEADER + "a 1 5000\n")
        size = figure("Safe heap", self.output("replay", "--min-heap", trace))
        script = "".join(f"reset size={size} offset={each}\nalloc 5000\n" for each in range(16))
        self.assertEqual(self.output("shell", stdin=script).count("Allocated 5000"), 16)
        output = self.output("replay", "--min-heap", "--target", "32-bit", trace)
        self.assertEqual(figure("Safe heap", output), figure("Smallest heap", output) + 7)

    def test_a_trace_from_a_serial_port(self) -> None:
        capture = (b"\0\xff\xfe\0\r\n0.000 boot\r\n" + b"probing\r\n" * 2000 + b"\0> " +
                   HOLE.replace("f 1\n", "f 1\n[ 1.5] link up\n").encode())
        result = picket("replay", self.file(capture))
        self.assertEqual(result.stdout, self.output("replay", "-", stdin=HOLE))
        self.assertRegex(result.stderr, r"^.*:1: warning: skipped 2003 lines of other output.*\n$")

    def test_one_block_is_singular(self) -> None:
        self.assertIn("1 block from before the trace was freed",
                      self.output("replay", "-", stdin="picket-trace 1 partial\nf 1\n"))

    def test_min_heap_says_when_there_is_none(self) -> None:
        self.assertIn("none found", self.output("replay", "--min-heap", "--target", "32-bit", "-",
                                                stdin=HEADER + "a 1 3G\n", status=1))

    def test_compare_agrees_with_each_policy_alone(self) -> None:
        trace = self.file(churn(2000, 50))
        table = self.output("replay", "--compare", "--min-heap", trace)
        for policy in "first", "best", "worst", "next":
            alone = self.output("replay", "--policy", policy, "--min-heap", trace)
            self.assertRegex(table, rf"\n{policy} fit .* {figure('Footprint', alone)} B .* "
                                    rf"{figure('Smallest heap', alone)} B\n")

    def test_a_trace_reads_the_same_however_it_was_saved(self) -> None:
        for text in HOLE, "0\n2\n4\n1\na 0 5\na 1 6\nr 0 70\nf 1\n", "= Start\n+ 0xa0 0x1f\n- 0xa0\n":
            expected = self.output("replay", "-", stdin=text)
            for name, content in as_people_save(text).items():
                self.assertEqual(self.output("replay", self.file(content)), expected, name)

    def test_bad_input_gets_no_figures(self) -> None:
        result = picket("replay", "-", stdin=HOLE + "f 3\n")
        self.assertEqual((result.returncode, result.stdout), (2, ""))
        self.assertEqual(result.stderr, "<stdin>:9: error: id 3 is freed twice: line 8 freed it\n")
        self.assertIn("cannot read", self.refusal("replay", self.folder / "missing"))

    def peak_memory(self, pairs: int) -> int:
        """In KiB, read while the command waits for more."""
        with subprocess.Popen([BIN / "picket", "replay", "-"], stdin=subprocess.PIPE,
                              stdout=subprocess.DEVNULL, text=True) as replay:
            assert replay.stdin is not None
            replay.stdin.write(HEADER + "".join(f"a {n} 64\nf {n}\n" for n in range(pairs)))
            replay.stdin.flush()
            status = Path(f"/proc/{replay.pid}/status").read_text()
        self.assertEqual(replay.returncode, 0)
        return figure("VmHWM", status.replace("\t", " "))

    def test_memory_does_not_follow_the_length(self) -> None:
        self.assertLess(self.peak_memory(500_000), self.peak_memory(20_000) + 1024)

    def test_memory_does_not_follow_the_size_of_the_heap(self) -> None:
        """By default that is the largest, whose index alone is several times this."""
        self.assertLess(self.peak_memory(20_000), 96 * 1024)

    def test_a_terminal_sees_progress(self) -> None:
        os.mkfifo(self.folder / "slow")
        terminal = Terminal("replay", self.folder / "slow")
        with open(self.folder / "slow", "w", encoding="ascii") as slow:
            slow.write(HEADER)
            while not terminal.has_output():
                slow.write("a 1 8\nf 1\n" * 8192)
            terminal.expect(r"reading: \d+ operations")
        terminal.expect("Failures")
        self.assertEqual(terminal.wait(), 0)


class RealLogs(CommandTest):
    def check(self, log: Path, kind: str) -> None:
        output = self.output("replay", log)
        self.assertIn(f"{kind} log, 13 operations, 0 blocks live at the end", output)
        self.assertEqual(figure("Peak use", output), 6000)

    def test_mtrace(self) -> None:
        log = self.folder / "log"
        subprocess.run([BIN / "cli_allocating"], check=True,
                       env={"MALLOC_TRACE": str(log), "LD_PRELOAD": "libc_malloc_debug.so.0"})
        self.check(log, "mtrace")

    @unittest.skipUnless(shutil.which("valgrind"), "Valgrind is not installed")
    def test_valgrind(self) -> None:
        log = self.folder / "log"
        subprocess.run(["valgrind", "--trace-malloc=yes", f"--log-file={log}",
                        BIN / "cli_allocating"], check=True)
        self.check(log, "Valgrind")


class Pictures(CommandTest):
    def draw(self, trace: Path, *options: object, status: int = 0) -> xml.Element:
        picture = self.folder / "heap.svg"
        self.output("replay", "--svg", picture, *options, trace, status=status)
        self.assertLess(picture.stat().st_size, 2_000_000)
        return xml.parse(picture).getroot()

    def test_a_short_trace_has_a_box_for_each_block(self) -> None:
        plot = self.draw(self.file(HOLE), "--granule", 16).findall(SVG + "g")[0]
        boxes = [[float(box.attrib[name]) for name in ("x", "y", "width", "height")]
                 for box in plot.findall(SVG + "rect[@x]")]
        in_steps_and_bytes = {(round(x * 7 / 960), round(width * 7 / 960),
                               round(y * 4624 / 480), round(height * 4624 / 480))
                              for x, y, width, height in boxes}
        self.assertEqual(in_steps_and_bytes,
                         {(0, 2, 0, 208), (1, 3, 208, 4112), (3, 3, 4320, 304), (4, 1, 208, 1008)})

    def test_any_trace_gives_a_small_well_formed_file(self) -> None:
        for trace in HEADER, HEADER + "a 1 15G\n", churn(200_000, 200):
            self.assertEqual(self.draw(self.file(trace)).tag, SVG + "svg")

    def test_failures_are_marked(self) -> None:
        picture = self.draw(self.file(HOLE), "--heap-size", "4k", status=1)
        self.assertIn("A request failed", picture.itertext())

    def test_the_name_of_the_file_stays_text(self) -> None:
        picture = self.draw(self.file(HOLE, "<script>&'\x1b"))
        self.assertIn("<script>&'\ufffd", picture.itertext())

    def test_no_file_is_lost(self) -> None:
        trace, old = self.file(HOLE), self.file("old", "old.svg")
        self.assertIn("would write over the trace", self.refusal("replay", "--svg", trace, trace))
        self.refusal("replay", "--svg", old, "-", stdin=HEADER + "f 1\n")
        self.assertEqual((trace.read_text(), old.read_text()), (HOLE, "old"))
        self.assertIn("No space left", self.refusal("replay", "--svg", "/dev/full", trace))

    def test_a_picture_that_does_not_fit_leaves_the_old_one(self) -> None:
        trace, old = self.file(HOLE), self.file("old", "old.svg")
        result = subprocess.run(["sh", "-c", 'ulimit -f 1; exec "$@"', "-", BIN / "picket", "replay",
                                 "--svg", old, trace], capture_output=True, text=True, check=False)
        self.assertEqual((result.returncode, old.read_text()), (2, "old"))
        self.assertIn("File too large", result.stderr)
        self.assertEqual(set(self.folder.iterdir()), {trace, old})


if __name__ == "__main__":
    unittest.main()
