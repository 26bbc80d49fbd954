"""Under AFL++, the library turns an overflow that glibc never notices into a crash."""

import os
from pathlib import Path

from support import LIBRARY, PROGRAMS, Case, execute, new_folder, picket

SETTINGS = dict.fromkeys(
    ["AFL_SKIP_CPUFREQ", "AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES", "AFL_NO_AFFINITY", "AFL_NO_UI",
     "AFL_BENCH_UNTIL_CRASH", "AFL_QUIET"], "1")


def fuzz(parser: Path, runs: int, **variables: str) -> list[Path]:
    seeds, output = new_folder(), new_folder()
    (seeds / "fields").write_bytes(b"p3abcs2de")
    result = execute(os.environ["FUZZER"], "-i", seeds, "-o", output, "-s", "1", "-D", "-t",
                     "5000", "-E", str(runs), "--", parser, **SETTINGS, **variables)
    assert result.returncode == 0, result.stdout + result.stderr
    return list(output.glob("default/crashes/id*"))


class Afl(Case):
    def test_a_silent_overflow_becomes_a_crash(self) -> None:
        parser = new_folder() / "parser"
        built = execute(os.environ["FUZZER_CC"], "-g", PROGRAMS / "parser.c", "-o", parser)
        self.assertEqual(built.returncode, 0, built.stderr)
        crashes = fuzz(parser, 20000, AFL_PRELOAD=LIBRARY)
        self.assertNotEqual(crashes, [])

        replay = ("sh", "-c", '"$0" <"$1" >/dev/null', str(parser), str(crashes[0]))
        self.assertEqual(execute(*replay).returncode, 0)
        self.assertRegex(picket("run", "-k", *replay).stderr, "(?s)picket: overflow.* in read_field ")
