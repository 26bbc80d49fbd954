"""What the tests of `picket run` and `picket symbolize` share. CMake sets the variables."""

import functools
import json
import os
import re
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

PICKET = os.environ["PICKET"]
LIBRARY = os.environ["PICKET_LIBRARY"]
PROGRAMS = Path(__file__).resolve().parent / "programs"
PATIENCE = 60

Json = dict[str, Any]
Result = subprocess.CompletedProcess[str]

_scratch = tempfile.TemporaryDirectory(prefix="picket-")
SCRATCH = Path(_scratch.name).resolve()

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
for variable in ("PICKET_OPTIONS", "NO_COLOR", "DEBUGINFOD_URLS"):
    os.environ.pop(variable, None)


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=SCRATCH))


def saved(content: bytes) -> Path:
    path = new_folder() / "file"
    path.write_bytes(content)
    return path


@functools.cache
def build(source: str = "mistakes.c", flags: str = "-g -O2 -fomit-frame-pointer") -> Path:
    compiler = os.environ["CXX" if source.endswith(".cpp") else "CC"]
    program = new_folder() / Path(source).stem
    command = [compiler, "-w", "-pthread", str(PROGRAMS / source), "-o", str(program)]
    subprocess.run(command + flags.split(), check=True, cwd=program.parent)
    return program


def execute(*command: str | Path, stdin: str = "", **variables: str) -> Result:
    return subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8",
                          env=os.environ | variables, timeout=PATIENCE, check=False)


def limited(limit: str, *command: str | Path) -> Result:
    """Runs it after `ulimit LIMIT`."""
    return execute("sh", "-c", f'ulimit {limit} && exec "$@"', "-", *command)


def picket(*arguments: str | Path, stdin: str = "", **variables: str) -> Result:
    return execute(PICKET, *arguments, stdin=stdin, **variables)


def preloaded(*command: str | Path, options: str = "") -> Result:
    return execute(*command, LD_PRELOAD=LIBRARY, PICKET_OPTIONS=options)


def unusual() -> Path:
    return build("unusual.c", "-g -O2 -Wl,-z,now")


def plugin() -> Path:
    return build("plugin.c", "-g -O2 -shared -fPIC")


def picket_json(subcommand: str, *arguments: str | Path) -> tuple[Result, Json]:
    path = new_folder() / "findings.json"
    result = picket(subcommand, "--json", path, *arguments)
    return result, json.loads(path.read_text(encoding="utf-8"))


def line_of(mark: str, source: str = "mistakes.c") -> int:
    lines = (PROGRAMS / source).read_text().splitlines()
    (number,) = (number for number, line in enumerate(lines, 1) if f"/* @{mark} */" in line)
    return number


def without_addresses(text: str) -> str:
    return re.sub(r"0x[0-9a-f]+|process \d+", "_", text)


class Case(unittest.TestCase):
    def only_finding(self, *arguments: str | Path) -> Json:
        result, document = picket_json("run", *arguments)
        self.assertEqual((result.returncode, len(document["findings"])), (1, 1), result.stderr)
        finding: Json = document["findings"][0]
        return finding

    def assert_stack(self, stack: list[Json], marks: str, source: str = "mistakes.c") -> None:
        """The innermost frames are at the marked lines."""
        expected = [(str(PROGRAMS / source), line_of(mark, source)) for mark in marks.split()]
        actual = [(frame.get("file"), frame.get("line")) for frame in stack]
        self.assertEqual(actual[: len(expected)], expected)

    def assert_refused(self, result: Result, status: int, words: str) -> None:
        self.assertIn(words, result.stderr)
        self.assertEqual((result.returncode, result.stdout), (status, ""))
