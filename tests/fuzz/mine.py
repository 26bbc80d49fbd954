"""`ci/fuzz mine`, as an author uses it: from another folder, and on to the program that it prints."""

import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
SMALL = str(HERE / "small_malloc.c")

# It has its own main, libc's names, an int for a size, and an init function. Its last block may
# stick out of the heap, which only a sanitizer sees.
BUMP = """#include <stdio.h>
static _Alignas(8) char heap[ROOM];
static char *top;
static void start(void) { top = heap; puts("started"); }
static char *malloc(int size)
{
    if (top == NULL || size > heap + ROOM - top + SPARE) return NULL;
    char *block = top;
    top += (size + 7) / 8 * 8;
    return block;
}
static void free(char *block) {}
int main(void) { return 7; }
"""
BUMP_OPTIONS = ["--prefix=", "--init", "start", "--no-merging", "-DROOM=512"]


class Mine(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="my malloc's "))
        self.addCleanup(shutil.rmtree, self.folder)

    def fuzz(self, status, *arguments):
        result = subprocess.run([HERE.parents[1] / "ci/fuzz", *arguments], cwd=self.folder, text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
        self.assertEqual(result.returncode, status, result.stdout)
        for program in re.findall(r"^That program is (.*)", result.stdout, re.MULTILINE):
            self.addCleanup(shutil.rmtree, Path(program).parent)
        return result.stdout

    def assert_shows_until_mended(self, output, bug, mended):
        command = output.splitlines()[-1]
        before, after = (subprocess.run(each, shell=True, capture_output=True, text=True, check=False)
                         for each in (command, command.replace(bug, mended)))
        self.assertRegex(before.stderr, r"The bug shows\.|global-buffer-overflow")
        self.assertEqual((before.returncode, after.returncode), (1, 0), after.stderr)

    def test_each_classic_bug_is_found_with_a_program_that_shows_it(self):
        for engine, bug in [("libfuzzer", "NO_MERGING"), ("afl", "MERGES_STRANGERS"),
                            ("libfuzzer", "SIZE_WRAPS"), ("afl", "NO_ALIGNMENT"),
                            ("libfuzzer", "COPIES_TOO_LITTLE"), ("libfuzzer", "SPLIT_UNDERFLOWS")]:
            with self.subTest(bug):
                output = self.fuzz(1, engine, "mine", "10", f"-DBUG={bug}", SMALL)
                self.assertRegex(output, r"\nFinding: my_\w+\(.*\.\n")
                self.assertNotIn("Aborted", output)
                self.assert_shows_until_mended(output, bug, "NO_BUG")

    def test_a_correct_allocator_passes_under_each_engine(self):
        for engine in ("libfuzzer", "afl"):
            self.assertRegex(self.fuzz(0, engine, "mine", "1", SMALL), r"No finding in [1-9]\d* seq")

    def test_a_function_that_is_left_out_is_noted(self):
        output = self.fuzz(1, "mine", "10", SMALL, "-DBUG=NO_ALIGNMENT", "-Dmy_realloc=slow_realloc")
        self.assertIn("slow_realloc is not called; --realloc would name it", output)

    def test_an_unusual_file_as_an_editor_on_windows_saves_it(self):
        (self.folder / "bump.c").write_text(BUMP, encoding="utf-8-sig", newline="\r\n")
        output = self.fuzz(1, "mine", *BUMP_OPTIONS, "-DSPARE=8", "10", "bump.c")
        self.assertIn("not all inside the allocator's memory", output)
        self.assert_shows_until_mended(output, "SPARE=8", "SPARE=0")

    def test_what_cannot_be_tested_is_an_error_that_names_the_cause(self):
        (self.folder / "bump.c").write_text(BUMP)
        bump = ["1", "bump.c", "-DROOM=512", "-DSPARE=0"]
        for arguments, cause in [
            (["1", "absent.c"], "there is no file 'absent.c'"),
            (["soon", SMALL], "'soon' is not a whole number"),
            (["1", SMALL, "--alignment=12"], "'12' is not a power of two"),
            (["1", "bump.c"], "bump.c does not compile"),
            (bump, "no file defines my_malloc"),
            ([*bump, "--prefix=", "--init=free"], "free cannot be called as `void init(void)`"),
            ([*bump, "--prefix="], "does it need an init function?"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.fuzz(2, "mine", *arguments))


if __name__ == "__main__":
    unittest.main()
