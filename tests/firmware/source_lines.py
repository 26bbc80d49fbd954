"""source_lines.py PICKET FIRMWARE: `picket symbolize --elf` on what examples/who_did_it.c prints."""

import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PICKET, FIRMWARE = sys.argv[1:3]
SOURCE = Path(__file__).resolve().parent / "examples/who_did_it.c"
REPORT = subprocess.run(["qemu-system-arm", "-machine", "mps2-an385", "-display", "none", "-monitor", "none",
                         "-serial", "none", "-semihosting", "-kernel", FIRMWARE],
                        capture_output=True, check=False, timeout=60).stderr


def symbolize(log, *options, elf=FIRMWARE):
    return subprocess.run([PICKET, "symbolize", "--elf", elf, *options], input=log,
                          capture_output=True, check=False, timeout=60)


class SourceLines(unittest.TestCase):
    def assert_names_the_lines(self, result):
        self.assertEqual((result.returncode, result.stderr), (0, b""))
        lines = SOURCE.read_text().splitlines()
        for title, task, function in (("Noticed", "logger", "write_log"), ("Freed", "radio", "send"),
                                      ("Allocated", "sensor", "read_sensor")):
            number, = (i for i, line in enumerate(lines, 1) if line.endswith(f"/* {title} */"))
            self.assertRegex(result.stdout.decode(errors="replace"),
                             rf'{title} at: \(task "{task}"\)\n.*#0 0x\w+ in {function} .*who_did_it.c:{number}\b')

    def test_a_report(self):
        result = symbolize(REPORT)
        self.assert_names_the_lines(result)
        self.assertEqual(re.sub(rb" in \w+ /.*", b"", result.stdout), REPORT)

    def test_a_terminals_capture(self):
        stamped = b"".join(b"[12:00:01] " + line + b"\r\n" for line in REPORT.splitlines())
        self.assert_names_the_lines(symbolize(b"\x00\xfe\x80boot #1\r\n" + stamped))

    def test_a_file_with_an_odd_name(self):
        with tempfile.TemporaryDirectory() as folder:
            copy = shutil.copy(FIRMWARE, Path(folder, "größe \\x41 (#1+0x2)\n.elf"))
            self.assert_names_the_lines(symbolize(REPORT, elf=copy))

    def test_the_last_frame_comes_while_the_port_is_open(self):
        with subprocess.Popen(["timeout", "60", PICKET, "symbolize", "--elf", FIRMWARE],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            assert process.stdin and process.stdout
            process.stdin.write(REPORT)
            lines = [process.stdout.readline() for _ in REPORT.splitlines()]
        self.assertIn(b" in send ", lines[-1])

    def test_discarded_code_is_never_named(self):
        """The linker leaves its debug information at address 0, over the start of the flash."""
        frames = b"".join(b"#0 0x%x\n" % address for address in range(1, 1024, 2))
        shown = symbolize(frames).stdout.decode()
        symbols = subprocess.check_output(["arm-none-eabi-nm", "-S", FIRMWARE], text=True)
        functions = [(int(start, 16), int(size, 16), name)
                     for start, size, name in re.findall(r"^(\w+) (\w+) [TtW] (\w+)", symbols, re.M)]
        outermost = dict(re.findall(r"#\d+ 0x(\w+) in (\w+)", shown))
        self.assertGreater(len(outermost), 400)
        for address, name in outermost.items():
            self.assertIn(name, [each for start, size, each in functions if 0 <= int(address, 16) - start < size])

    def test_refusals(self):
        for result, cause in ((symbolize(REPORT, elf="missing.elf"), b"No such file"),
                              (symbolize(REPORT, elf=SOURCE), b"not an ELF file"),
                              (symbolize(REPORT, "--error-exitcode", "1"), b"other options")):
            self.assertEqual((result.returncode, result.stdout), (2, b""))
            self.assertIn(cause, result.stderr)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
