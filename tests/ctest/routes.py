"""routes.py PREFIX: an outside project's tests run under the Picket that is installed there."""

import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

INSTALLED = Path(sys.argv.pop(1))
THE_TWO = {"leaking", "overflowing"}
THEIR_DEFECTS = {"leaking": {"Memory Leak": 1}, "overflowing": {"ABW": 1}}


def run(*command: object, cwd: Path | None = None) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(list(map(str, command)), cwd=cwd, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, timeout=120, check=False)


class Project(unittest.TestCase):
    """One build serves all the tests. Every path has a space in it."""

    root: Path
    build: Path
    launcher: Path

    @classmethod
    def setUpClass(cls) -> None:
        folder = tempfile.TemporaryDirectory(prefix="with space ")
        cls.addClassCleanup(folder.cleanup)
        cls.root = Path(folder.name)
        cls.build = cls.root / "build"
        cls.launcher = cls.root / "prefix/bin/picket-ctest"
        shutil.copytree(INSTALLED, cls.root / "prefix", symlinks=True)
        shutil.copytree(Path(__file__).parent / "project", cls.root / "source")
        for step in cls.try_configure(), run("cmake", "--build", cls.build):
            assert step.returncode == 0, step.stdout

    @classmethod
    def try_configure(cls, call: str = "", more: str = "", tool: str = "Purify",
                      options: str = "") -> "subprocess.CompletedProcess[str]":
        (cls.root / "more.cmake").write_text(more)
        return run("cmake", "-S", cls.root / "source", "-B", cls.build, f"-DCALL={call}",
                   f"-DMORE={cls.root}/more.cmake", f"-DCMAKE_PREFIX_PATH={cls.root}/prefix",
                   f"-DMEMORYCHECK_COMMAND={cls.launcher}", f"-DMEMORYCHECK_TYPE={tool}",
                   f"-DMEMORYCHECK_COMMAND_OPTIONS={options}")

    def configure(self, call: str = "", more: str = "", **memcheck: str) -> None:
        result = self.try_configure(call, more, **memcheck)
        self.assertEqual(result.returncode, 0, result.stdout)
        self.assertNotIn("Warning", result.stdout)

    def expect_failures(self, names: set[str], *flags: str, folder: str = ".") -> str:
        result = run("ctest", "--output-on-failure", "--no-tests=error", *flags,
                     cwd=self.build / folder)
        listed = result.stdout.partition("The following tests FAILED:")[2]
        self.assertEqual(set(re.findall(r"^\t *\d+ - (\S+) \(", listed, re.M)), names, result.stdout)
        self.assertEqual(result.returncode != 0, bool(names), result.stdout)
        self.assertNotRegex(result.stdout, "Warning|Cannot find")
        return result.stdout

    def defects(self) -> dict[str | None, dict[str, int]]:
        tag = (self.build / "Testing/TAG").read_text().split()[0]
        tests = ElementTree.parse(self.build / "Testing" / tag / "DynamicAnalysis.xml")
        return {test.findtext("Name"): {defect.attrib["type"]: int(defect.text or "")
                                        for defect in test.iter("Defect")}
                for test in tests.findall("DynamicAnalysis/Test")}

    def rules(self, text: str) -> Path:
        path = self.root / "known.supp"
        path.write_text(text)
        return path

    def test_all_pass_without_picket(self) -> None:
        self.configure()
        self.expect_failures(set())

    def test_one_line_fails_exactly_the_two(self) -> None:
        self.configure("picket_check_tests()")
        output = self.expect_failures(THE_TWO)
        self.assertIn("2 tests failed out of 7", output)
        self.assertRegex(output, r"in lose_blocks .*subject\.c:\d+")
        self.expect_failures({"overflowing"}, folder="late")

    def test_no_property_hides_a_finding(self) -> None:
        properties = {"WILL_FAIL": "ON", "PASS_REGULAR_EXPRESSION": "done", "SKIP_RETURN_CODE": "1"}
        self.configure("picket_check_tests()", "".join(
            f"add_test(NAME {name} COMMAND subject leak 1)\n"
            f"set_tests_properties({name} PROPERTIES {name} {value})\n"
            for name, value in properties.items()))
        self.expect_failures(THE_TWO | set(properties))

    def test_a_tests_own_end_counts(self) -> None:
        self.configure("picket_check_tests()", """
            add_test(NAME own_status COMMAND subject clean 3)
            add_test(NAME own_skip COMMAND subject clean 77)
            add_test(NAME own_signal COMMAND sh -c "kill -SEGV $$")
            set_tests_properties(own_skip PROPERTIES SKIP_RETURN_CODE 77)""")
        output = self.expect_failures({"own_status", "own_signal"}, "-R", "own_")
        self.assertIn("own_skip (Skipped)", output)
        self.assertIn("own_signal (SEGFAULT)", output)

    def test_discovered_tests_are_checked(self) -> None:
        found = self.root / "found.cmake"
        found.write_text(f'add_test(discovered "{self.build}/subject" leak)')
        self.configure("picket_check_tests()",
                       f'set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES "{found}")')
        self.expect_failures({"discovered"}, "-R", "discovered")

    def test_flags_and_exclusion(self) -> None:
        rules = self.rules("leak function lose_blocks\n")
        self.configure(f'picket_check_tests(FLAGS --suppress "{rules}")')
        self.expect_failures({"overflowing"})
        self.configure('picket_check_tests(EXCLUDE "^over")')
        self.expect_failures({"leaking"})

    def test_an_unchecked_test_fails(self) -> None:
        self.configure("picket_check_tests(FLAGS --suppress /missing.supp)")
        output = self.expect_failures({"expected_failure"}, "-R", "expected_failure")
        self.assertRegex(output, r"(?s)missing\.supp.*it was not checked")

    def test_a_search_that_cannot_run_fails_unless_it_is_waived(self) -> None:
        more = "add_test(NAME unsearched COMMAND subject no_descriptors)"
        self.configure("picket_check_tests()", more)
        self.assertIn("--no-leaks accepts that", self.expect_failures(THE_TWO | {"unsearched"}))
        self.configure("picket_check_tests(FLAGS --no-leaks)", more)
        self.expect_failures({"overflowing"})
        self.expect_failures({"overflowing"}, "-T", "memcheck")

    def test_bad_calls_are_named(self) -> None:
        for call, cause in {"picket_check_tests(--mode guard)": "flags go after FLAGS",
                            "picket_check_tests(EXCLUDE)": "needs a regular expression",
                            "picket_check_tests(FLAGS --json x)": "--json cannot be given",
                            "picket_check_tests()\npicket_check_tests()": "only once"}.items():
            with self.subTest(call):
                result = self.try_configure(more=f"find_package(picket)\n{call}")
                self.assertNotEqual(result.returncode, 0)
                self.assertIn(cause, " ".join(result.stdout.split()))

    def test_memcheck_fails_exactly_the_two(self) -> None:
        for call in "", "picket_check_tests()":
            with self.subTest(call):
                self.configure(call)
                self.expect_failures(THE_TWO, "-T", "memcheck")
                self.assertEqual(self.defects(), THEIR_DEFECTS)

    def test_memcheck_forgets_what_is_now_suppressed(self) -> None:
        self.configure()
        self.expect_failures({"leaking"}, "-T", "memcheck", "-R", "leaking")
        rules = self.rules("leak function lose_blocks\n")
        self.configure(options=f'--suppress "{rules}"')
        self.expect_failures(set(), "-T", "memcheck", "-R", "leaking")
        self.assertEqual(self.defects(), {})

    def test_memcheck_categories(self) -> None:
        scenes = {"two_leaks": {"Memory Leak": 2}, "overread": {"IPR": 1}, "late_read": {"FMR": 1},
                  "late_write": {"FMW": 1}, "double_free": {"FFM": 1}, "interior_free": {"FIM": 1},
                  "overlap": {"Invalid syscall param": 1}}
        self.configure(more="".join(f"add_test(NAME {scene} COMMAND subject {scene})\n"
                                    for scene in scenes))
        self.expect_failures(THE_TWO | set(scenes), "-T", "memcheck")
        self.assertEqual(self.defects(), THEIR_DEFECTS | scenes)

    def test_memcheck_names_the_right_type(self) -> None:
        self.configure(tool="Valgrind")
        result = run("ctest", "-T", "memcheck", "-R", "clean", "--output-on-failure", cwd=self.build)
        self.assertNotEqual(result.returncode, 0)
        self.assertIn("set MEMORYCHECK_TYPE to Purify", result.stdout)


if __name__ == "__main__":
    unittest.main()
