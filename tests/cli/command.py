"""What the tests of the picket command share: running it, on pipes or on a terminal."""

import os
import pty
import re
import select
import subprocess
import tempfile
import termios
import time
import unittest
from pathlib import Path

BIN = Path(os.environ["PICKET_BIN"])
GRANULE = int(os.environ.get("PICKET_GRANULE", "16"))
ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 60  # seconds; only a hang should reach this

# What a replay prints when it takes long, as any does on a busy machine.
PROGRESS = re.compile(r"^(reading|pass \d+): \d+ operations( \(\d+%\))?\n", re.MULTILINE)


def picket(*arguments: object, stdin: str = "") -> "subprocess.CompletedProcess[str]":
    return subprocess.run([BIN / "picket", *map(str, arguments)], input=stdin, encoding="utf-8",
                          capture_output=True, timeout=PATIENCE, check=False)


def as_people_save(text: str) -> dict[str, bytes]:
    """Forms of an ASCII file that must all read as it does."""
    windows = text.replace("\n", "\r\n")
    return {
        "CRLF": windows.encode(),
        "CR": text.replace("\n", "\r").encode(),
        "byte-order mark": text.encode("utf-8-sig"),
        "UTF-16": windows.encode("utf-16"),
        "UTF-16, big-endian": ("\ufeff" + text).encode("utf-16-be"),
        "blank lines": ("\n" + text.replace("\n", "\n \t\n")).encode(),
        "comments": ("# größe\n" + text.replace("\n", " # note\n# note\n")).encode(),
        "tabs": text.replace(" ", "\t").encode(),
        "upper case": text.upper().encode(),
        "no last newline": text.rstrip("\n").encode(),
    }


class CommandTest(unittest.TestCase):
    """Each test has an empty folder."""

    maxDiff = None

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def file(self, content: str | bytes, name: str = "input") -> Path:
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def output(self, *arguments: object, stdin: str = "", status: int = 0) -> str:
        """The output of a run that must end with `status` and have no complaint."""
        result = picket(*arguments, stdin=stdin)
        complaints = PROGRESS.sub("", result.stderr)
        self.assertEqual((result.returncode, complaints), (status, ""), result.stdout)
        return result.stdout

    def refusal(self, *arguments: object, stdin: str = "") -> str:
        result = picket(*arguments, stdin=stdin)
        self.assertEqual(result.returncode, 2, result.stdout + result.stderr)
        return result.stderr


class Terminal:
    """The command on a pseudo-terminal of its own."""

    def __init__(self, *arguments: object, **environment: str) -> None:
        inherited = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
        self.unread = b""
        self.pid, self.master = pty.fork()
        if self.pid == 0:
            os.execve(BIN / "picket", ["picket", *map(str, arguments)],
                      {**inherited, "TERM": "xterm", "LC_ALL": "C.UTF-8", **environment})

    def expect(self, pattern: str) -> str:
        """Waits for `pattern`, and gives all that came up to its end."""
        while not (match := re.search(pattern.encode(), self.unread)):
            try:
                ready = select.select([self.master], [], [], PATIENCE)[0]
                more = os.read(self.master, 4096) if ready else b""
            except OSError:
                more = b""
            if not more:
                raise AssertionError(f"{pattern!r} did not come after {self.unread!r}")
            self.unread += more
        seen, self.unread = self.unread[: match.end()], self.unread[match.end() :]
        return seen.decode()

    def has_output(self) -> bool:
        return bool(select.select([self.master], [], [], 0)[0])

    def type(self, keys: str) -> None:
        os.write(self.master, keys.encode())

    def await_editor(self) -> bool:
        """Waits until a line editor has taken over from the terminal's own."""
        for _ in range(500):
            if not termios.tcgetattr(self.master)[3] & termios.ICANON:
                return True
            time.sleep(0.01)
        return False

    def wait(self) -> int:
        status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        os.close(self.master)
        return status
