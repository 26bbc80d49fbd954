"""ci/structure refuses each thing that it is there to refuse."""

import shutil
import subprocess
import sys
import unittest

from command import ROOT, CommandTest

# A line added to a file, and words of the complaint.
OFFENCES = [
    ("malloc/arena/pool.c", '#include "malloc/arena/arena.h"', "modules need each other"),
    ("debug/unwind/depot.h", '#include "debug/unwind/stack.h"', "modules need each other"),
    ("malloc/base/queue.c", '#include "malloc/large/large.h"', "from a folder above"),
    ("core/heap.c", '#include "platform/linux/lock.h"', "from a folder above"),
    ("malloc/dispatch.c", '#include "core/control.h"', "only core/host.h"),
    ("malloc/dispatch.c", "pool->heap->tally.occupied = 0;", "the heap's insides"),
    ("malloc/dispatch.c", "flip_start(region, 0);", "the heap's insides"),
    ("debug/unwind/stack.c", "atomic_int flag;", "core/atomics.h"),
    ("malloc/base/queue.c", "system_map(1);", "own_memory.h"),
    ("core/heap.c", "#ifdef PICKET_COMPACT", "core/checks.h"),
    ("core/new.c", "int x;", "open with a comment"),
]


class Structure(CommandTest):
    def check(self) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([sys.executable, ROOT / "ci/structure", self.folder / "src"],
                              capture_output=True, encoding="utf-8", check=False)

    def test_each_offence_is_named(self) -> None:
        shutil.copytree(ROOT / "src", self.folder / "src")
        self.assertEqual(self.check().returncode, 0, self.check().stdout)
        for name, line, complaint in OFFENCES:
            path = self.folder / "src" / name
            before = path.read_bytes() if path.exists() else b""
            path.write_bytes(before + line.encode() + b"\n")
            with self.subTest(line=line):
                result = self.check()
                self.assertEqual(result.returncode, 1)
                self.assertIn(complaint, result.stdout)
            path.write_bytes(before)


if __name__ == "__main__":
    unittest.main()
