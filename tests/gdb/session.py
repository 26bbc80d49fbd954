"""Runs gdb with the extension, for a test that is started as: TEST.py GDB PROGRAM [QEMU...]"""

import os
import shlex
import subprocess
import sys
from pathlib import Path

GDB, PROGRAM, *QEMU = sys.argv[1:]
EXTENSION = Path(__file__).resolve().parents[2] / "src/gdb/picket-gdb.py"


def gdb(*commands, options=()):
    """What each command prints, errors included."""
    arguments = [word for command in commands for word in ("-ex", "echo =====\\n", "-ex", command)]
    result = subprocess.run([GDB, "-nx", "-batch", "-iex", "set auto-solib-add off", "-x", EXTENSION,
                             PROGRAM, *options, *arguments], stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, check=False,
                            env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "DEBUGINFOD_URLS": ""})
    return result.stdout.split("=====\n")[1:]


def run_to(function):
    if not QEMU:
        return ["set disable-randomization off", f"break {function}", "run"]
    return [f"target remote | {shlex.join([*QEMU, PROGRAM, '-S', '-gdb', 'stdio'])}",
            f"break {function}", "continue"]
