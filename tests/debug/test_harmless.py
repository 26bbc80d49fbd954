"""Correct programs that do something unusual run as they do on glibc."""

import os
import re
import shutil
import struct
from pathlib import Path

from support import Case, Result, build, new_folder, picket, plugin, preloaded, unusual


class Correct(Case):
    def assert_silent(self, result: Result) -> None:
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_a_library_with_a_private_delete(self) -> None:
        library = build("private_delete.cpp", "-O2 -shared -fPIC -DLIBRARY")
        program = build("private_delete.cpp", f"-O2 {library}")
        self.assert_silent(picket("run", program))
        self.assertEqual(self.only_finding(program, "wrongly")["kind"], "mismatched free")

    def test_a_plugin_that_binds_deeply(self) -> None:
        self.assert_silent(preloaded(unusual(), "deep_plugin", plugin()))
        self.assert_silent(picket("run", unusual(), "deep_plugin", plugin()))

    def test_handlers_that_allocate_until_the_very_end(self) -> None:
        self.assert_silent(preloaded(unusual(), "signals_until_the_end"))
        self.assert_silent(preloaded(unusual(), "signals_until_the_end", options="leaks=1"))

    def test_handlers_that_allocate_are_recorded_so_that_it_replays(self) -> None:
        trace = new_folder() / "trace"
        for _ in range(3):
            self.assertEqual(picket("record", "-o", trace, unusual(), "signals_in_threads").returncode, 0)
            self.assert_silent(picket("replay", "--heap-size=8M", trace))

    def test_a_small_stack_is_enough(self) -> None:
        self.assert_silent(preloaded(unusual(), "on_a_small_stack", "nothing"))
        for mode in "debug", "guard":
            self.assert_silent(picket("run", "--mode", mode, unusual(), "on_a_small_stack", "nothing"))

    def test_a_child_for_another_processor_gets_one_line(self) -> None:
        child = Path(shutil.copy(unusual(), new_folder() / "foreign"))
        with child.open("r+b") as file:
            file.seek(18)
            file.write(struct.pack("=H", 0xFF00))
        path = f"{child.parent}:{os.environ['PATH']}"
        result = picket("run", unusual(), "spawn_in_each_way", child.name, PATH=path)
        notices = re.findall("picket: note: foreign runs unchecked.*another processor", result.stderr)
        self.assertEqual((result.returncode, len(notices)), (0, 2), result.stderr)

    def test_a_32_bit_child_sees_no_error_of_the_loader(self) -> None:
        loaders = [Path(each) for each in ("/usr/i686-linux-gnu/lib/ld-linux.so.2", "/lib/ld-linux.so.2")]
        loader = next((each for each in loaders if each.exists()), None)
        if loader is None or os.uname().machine != "x86_64":
            self.skipTest("there is no 32-bit C library")
        result = picket("run", "sh", "-c", f"{loader} {loader.parent}/libc.so.6; true")
        self.assertNotIn("LD_PRELOAD", result.stderr)
        self.assertEqual(result.stderr.count("runs unchecked"), 1)
