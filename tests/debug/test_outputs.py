"""The files of --json and --log end as they were or whole, and no finding is lost on the way."""

import json
import os
import shutil
import subprocess
from pathlib import Path

from support import (LIBRARY, PATIENCE, PICKET, SCRATCH, Case, build, execute, limited, new_folder,
                     picket, saved)

FLAGS = "--json", "--log"
OLD = b"old\n" * 5000


class Outputs(Case):
    def assert_untouched(self, old: Path) -> None:
        self.assertEqual((old.read_bytes(), list(old.parent.iterdir())), (OLD, [old]))

    def assert_replaced(self, path: Path) -> None:
        self.assertRegex(path.read_text(), "overflow")
        self.assertNotIn("old\n", path.read_text())

    def test_a_file_that_cannot_grow(self) -> None:
        for flag in FLAGS:
            for has_second_name in False, True:
                old = saved(OLD)
                if has_second_name:
                    os.link(old, new_folder() / "other")
                result = limited("-f 1", PICKET, "run", flag, old, build(), "terminator")
                self.assert_refused(result, 2, f"cannot write '{old}': File too large")
                self.assertIn(" in terminator ", result.stderr)
                self.assertTrue(result.stderr.endswith("picket: 1 finding\n"), result.stderr)
                self.assert_untouched(old)

    def test_a_log_that_fails_goes_on_in_standard_error(self) -> None:
        for log, cause in ("/dev/full", "No space left"), (f"{new_folder()}/new", "File too large"):
            result = limited("-f 1", PICKET, "run", "-k", "--log", log, build(), "several")
            self.assertEqual((result.returncode, result.stderr.count(cause)), (2, 1))
            self.assertRegex(result.stderr, "(?s)picket: double free.*picket: overflow")

    def test_a_closed_pipe_is_named(self) -> None:
        reader, writer = os.pipe()
        os.close(reader)
        for flag in FLAGS:
            result = subprocess.run([PICKET, "run", flag, "-", build(), "terminator"], check=False,
                                    stdout=writer, stderr=subprocess.PIPE, text=True)
            self.assertEqual((result.returncode, result.stderr.count("cannot write")), (2, 1))
            self.assertIn("cannot write the output: Broken pipe", result.stderr)
            self.assertIn(" in terminator ", result.stderr)
        os.close(writer)

    def test_being_killed(self) -> None:
        for flag in FLAGS:
            old = saved(OLD)
            result = picket("run", flag, old, "sh", "-c", '"$0" terminator; kill -9 $PPID', build())
            self.assertEqual(result.returncode, -9)
            self.assert_untouched(old)

    def test_a_program_that_cannot_be_executed_leaves_no_clean_result(self) -> None:
        program = saved(b"#!/no/such/interpreter\n")
        program.chmod(0o755)
        old = saved(OLD)
        for words in ("run --json", "run --sarif", "run --gen-suppressions", "run --log",
                      "run --pinpoint --json", "run --fail-each --json", "record -o"):
            with self.subTest(words):
                self.assert_refused(picket(*words.split(), old, program), 127, "interpreter is missing")
                self.assert_untouched(old)
        self.assertEqual(picket("run", "--json", old, "sh", "-c", "exit 127").returncode, 127)
        self.assertEqual(json.loads(old.read_text())["exit_status"], 127)

    def test_a_run_that_fails_writes_nothing(self) -> None:
        for flag, other in FLAGS, FLAGS[::-1]:
            old = saved(OLD)
            for path in old, old.parent / "new":
                for rest in ([other, "/no/such", "true"], [other, str(path), "true"],
                             ["--fail-each", "sh", "-c", "kill -USR1 $$"]):
                    self.assertEqual(picket("run", flag, path, *rest).returncode, 2, rest)
                    self.assert_untouched(old)
        self.assert_refused(picket("run", "--json=-", "--log=/no/such", "true"), 2, "cannot write")
        self.assert_refused(picket("symbolize", "--json", old, stdin="\0\n"), 2, "not a text file")
        self.assert_untouched(old)

    def test_links_and_permissions_stay(self) -> None:
        for flag in FLAGS:
            old, linked, folder = saved(OLD), saved(OLD), new_folder()
            old.chmod(0o640)
            (folder / "link").symlink_to(old)
            (folder / "dangling").symlink_to("missing")
            os.link(linked, folder / "hard")
            for name, target in ("link", old), ("dangling", folder / "missing"), ("hard", linked):
                picket("run", flag, folder / name, build(), "terminator")
                self.assert_replaced(target)
            self.assertEqual((old.stat().st_mode & 0o777, len(list(folder.iterdir()))), (0o640, 4))

    def test_a_file_in_a_folder_that_is_not_writable(self) -> None:
        home = new_folder()
        for name, file in ("bin", PICKET), ("lib", LIBRARY):
            (home / name).mkdir()
            shutil.copy(file, home / name)
        program = shutil.copy(build(), home)
        for name, mode in ("open", 0o666), ("shut", 0o444):
            (home / name).write_bytes(OLD)
            (home / name).chmod(mode)
        SCRATCH.chmod(0o711)
        home.chmod(0o555)
        self.addCleanup(home.chmod, 0o700)
        for name, status in ("open", 1), ("shut", 2):
            result = subprocess.run(
                [home / "bin/picket", "run", "--json", home / name, program, "terminator"],
                user=12345 if os.getuid() == 0 else None, capture_output=True, check=False)
            self.assertEqual(result.returncode, status, result.stderr)
        self.assert_replaced(home / "open")
        self.assertEqual((home / "shut").read_bytes(), OLD)

    def test_a_file_that_is_already_open_is_not_replaced(self) -> None:
        for flag in FLAGS:
            path = saved(b"")
            execute("sh", "-c", '{ echo first; "$@"; echo last; } > "$0"', path, PICKET, "run", flag,
                    "/dev/stdout", build(), "terminator")
            self.assertRegex(path.read_text(), "(?s)^first\n.*overflow.*\nlast\n$")
            result = execute("sh", "-c", 'exec 3<> "$0"; "$@"; cat <&3', path, PICKET, "run", flag,
                             "/dev/fd/3", build(), "double_free")
            self.assertIn("double free", result.stdout)

    def test_a_fifo(self) -> None:
        fifo = new_folder() / "fifo"
        os.mkfifo(fifo)
        with subprocess.Popen([PICKET, "run", "--json", fifo, "true"]) as process:
            self.assertEqual(json.loads(fifo.read_text())["exit_status"], 0)
            self.assertEqual(process.wait(PATIENCE), 0)

    def test_a_new_log_can_be_followed(self) -> None:
        log = new_folder() / "log"
        result = picket("run", "--log", log, "sh", "-c", '"$0" terminator; cat "$1"', build(), log)
        self.assertIn(" in terminator ", result.stdout)
