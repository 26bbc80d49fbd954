"""A finding gets out, whatever the program has done, and is right."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

from support import (LIBRARY, PATIENCE, PICKET, Case, execute, limited, new_folder, picket, picket_json,
                     plugin, preloaded, unusual)


class FromTheLibrary(Case):
    def test_a_file_that_exit_was_to_flush_is_whole(self) -> None:
        path = new_folder() / "output"
        result = preloaded(unusual(), "unflushed_file", path)
        self.assertIn("picket: overflow, noticed by the check at exit", result.stderr)
        self.assertEqual((result.returncode, path.read_text()), (-signal.SIGABRT, "all of it\n"))

    def test_a_child_needs_no_lock_of_the_loader(self) -> None:
        result = preloaded(unusual(), "fork_beside_the_loader")
        self.assertRegex(result.stderr, r"(?s)picket: overflow.*Allocated at:\n.*/unusual\+")
        self.assertEqual(result.stdout, f"signal {signal.SIGABRT.value}\n")

    def test_a_plugin_is_not_blamed_for_the_one_that_lay_there_before(self) -> None:
        shutil.copy(plugin(), f"{plugin()}2")
        result = preloaded(unusual(), "replaced_plugin", plugin())
        self.assertIn("picket: overflow", result.stderr)
        self.assertNotIn("plugin2+", result.stderr)
        self.assertRegex(preloaded(unusual(), "loaded_plugin", plugin()).stderr, r"Allocated at:\n.*plugin\+")

    def test_a_report_has_a_stack_of_its_own(self) -> None:
        for scene, mistake, kind in (("on_a_small_stack", "overflow", "overflow"),
                                     ("on_a_signal_stack", "freed", "write after free")):
            result = preloaded(unusual(), scene, mistake)
            self.assertRegex(result.stderr, rf"(?s)picket: {kind}.*Noticed at:.*#1 ")
            self.assertEqual(result.returncode, -signal.SIGABRT)
            self.assertEqual(self.only_finding(unusual(), scene, mistake)["kind"], kind)
        self.assertEqual(self.only_finding("--leaks", unusual(), "on_a_small_stack", "leak")["bytes"], 77)

    def test_a_report_starts_on_a_line_of_its_own(self) -> None:
        for result in preloaded(unusual(), "unfinished_line"), picket("run", unusual(), "unfinished_line"):
            self.assertIn("working...\npicket: overflow", result.stderr)

    def test_a_log_at_the_file_size_limit_does_not_end_the_program(self) -> None:
        result = limited("-f 0", "env", f"LD_PRELOAD={LIBRARY}",
                         f"PICKET_OPTIONS=stats=1:log={new_folder()}/log", "true")
        self.assertEqual(result.returncode, 0)
        self.assertRegex(result.stderr, "(?s)the log file cannot be written.*statistics")

    def test_standard_error_without_a_reader_does_not_end_the_program(self) -> None:
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for command, status in (["true"], 0), (["sh", "-c", "echo >&2"], -signal.SIGPIPE):
            result = subprocess.run(command, stderr=writer, timeout=PATIENCE, check=False,
                                    env=os.environ | {"LD_PRELOAD": LIBRARY,
                                                      "PICKET_OPTIONS": "stats=1:unknown=1"})
            self.assertEqual(result.returncode, status, command)

    def test_the_check_at_exit_goes_on_from_each_finding(self) -> None:
        """Starting again from the first block each time would take minutes."""
        result = preloaded(unusual(), "many_damaged_blocks", "20000", options="on_fault=continue")
        self.assertEqual(len(set(re.findall(r"11-byte block at (\w+)", result.stderr))), 20000)


class ToTheCommand(Case):
    def test_from_a_sandbox_and_without_descriptors(self) -> None:
        for scene in "sandboxed_child", "child_without_descriptors":
            for mode in "debug", "hardened":
                finding = self.only_finding("--mode", mode, unusual(), scene)
                self.assertEqual(finding["kind"], "overflow")

    def test_without_the_mailbox(self) -> None:
        self.only_finding("env", "PICKET_MAILBOX=/proc/self/fd/0", unusual(), "overflow")

    def test_from_many_processes_at_once(self) -> None:
        script = f"for i in $(seq 40); do {unusual()} overflow & done; wait"
        self.assertIn("1 finding, 39 repeats", picket("run", "sh", "-c", script).stderr)

    def test_a_child_that_ends_just_after_the_command_is_counted(self) -> None:
        self.only_finding(unusual(), "late_child", "30000")

    def test_one_that_goes_on_is_named(self) -> None:
        result, document = picket_json("run", unusual(), "late_child", "30000000")
        named = re.fullmatch(r"picket: note: still running.*: unusual \(process (\d+)\)\n", result.stderr)
        assert named is not None, result.stderr
        os.kill(int(named[1]), signal.SIGKILL)
        self.assertEqual((result.returncode, document["findings"]), (0, []))

    def test_with_too_few_descriptors_it_ends_and_says_so(self) -> None:
        for limit in range(4, 9):
            result = execute("sh", "-c", f"ulimit -n {limit}; exec {PICKET} run {unusual()} overflow")
            self.assertIn(result.returncode, (1, 2), result.stderr)
            self.assertRegex(result.stderr, "picket: overflow" if result.returncode == 1 else "Too many open files")

    def test_an_installation_whose_path_the_loader_would_split(self) -> None:
        for name in "with space", "with:colon":
            root = new_folder() / name
            (root / "bin").mkdir(parents=True)
            (root / "lib").mkdir()
            shutil.copy(PICKET, root / "bin")
            for library in Path(LIBRARY).parent.glob("libpicket-*.so.0"):
                shutil.copy(library, root / "lib")
            result = execute(root / "bin" / "picket", "run", "env", "LD_LIBRARY_PATH=/none", unusual(),
                             "overflow", TMPDIR=str(new_folder()))
            self.assertIn("picket: overflow", result.stderr)
            self.assertNotIn("LD_PRELOAD", result.stderr)
