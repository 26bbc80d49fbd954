"""Real programs under `picket run --leaks`: Valgrind must confirm whatever is reported.

The jobs are short. With FULL_JOBS=1 they are the benchmark's.
"""

import json
import os
import shutil
import subprocess
import unittest
from collections import Counter
from xml.etree import ElementTree

from command import BIN, ROOT, CommandTest

JOBS = ROOT / "tests" / "bench" / "jobs"
FULL = os.environ.get("FULL_JOBS") == "1"
ENVIRONMENT = {"PATH": "/usr/bin:/bin", "LC_ALL": "C.UTF-8", "GIT_CONFIG_NOSYSTEM": "1",
               "PERL_HASH_SEED": "0"}

Site = tuple[int, ...]


def site_of(addresses: list[str]) -> Site:
    """The two tools load code at different pages, but at the same place in them."""
    return tuple(int(address, 16) % 4096 for address in addresses[:3])


class RealPrograms(CommandTest):
    def call(self, *command: object) -> str:
        return subprocess.run(list(map(str, command)), cwd=self.folder, env=ENVIRONMENT, check=True,
                              capture_output=True, encoding="utf-8", timeout=1200).stderr

    def lost_by_picket(self, *command: object) -> Counter[Site]:
        path = self.folder / "findings.json"
        reports = self.call(BIN / "picket", "run", "--leaks", "--error-exitcode=0", "--json", path,
                            "--", *command)
        self.assertNotIn("picket: note", reports)
        lost: Counter[Site] = Counter()
        for finding in json.loads(path.read_text(encoding="utf-8"))["findings"]:
            self.assertEqual(finding["kind"], "leak", reports)
            calls = [frame["address"] for frame in finding["allocated"] if "inlined" not in frame]
            lost[site_of(calls)] += finding["bytes"]
        return lost

    def lost_by_valgrind(self, *command: object) -> Counter[Site]:
        """Includes "possibly lost": one stray word that points into a block puts it there."""
        self.call("valgrind", "--xml=yes", "--xml-file=valgrind.xml", "--undef-value-errors=no",
                  "--show-leak-kinds=definite,indirect,possible", "--read-inline-info=no",
                  "--run-libc-freeres=no", "--run-cxx-freeres=no", *command)
        lost: Counter[Site] = Counter()
        for error in ElementTree.parse(self.folder / "valgrind.xml").iter("error"):
            calls = [frame.findtext("ip", "") for frame in error.iter("frame")
                     if "vgpreload" not in frame.findtext("obj", "")]
            lost[site_of(calls)] += int(error.findtext("xwhat/leakedbytes", "0"))
        return lost

    def compare(self, program: str, *arguments: object) -> int:
        if shutil.which(program, path=ENVIRONMENT["PATH"]) is None:
            self.skipTest(f"{program} is not installed")
        ours = self.lost_by_picket(program, *arguments)
        if ours:
            print(f"{program}: {ours.total()} bytes lost at {len(ours)} sites")
            self.assertEqual(ours - self.lost_by_valgrind(program, *arguments), Counter())
        return ours.total()

    def test_lua(self) -> None:
        self.compare("lua5.4", JOBS / "job.lua" if FULL else ROOT / "tests/examples/workload.lua")

    def test_python(self) -> None:
        short = self.file("import json, threading, time\n"
                          "threading.Thread(target=time.sleep, args=(99,), daemon=True).start()\n"
                          "print(json.dumps({str(n): [n] * 200 for n in range(500)}))\n")
        self.compare("python3", JOBS / "job.py" if FULL else short)

    def test_sqlite(self) -> None:
        short = ROOT / "tests/examples/workload.sql"
        self.compare("sqlite3", "-batch", ":memory:", f".read '{JOBS / 'job.sql' if FULL else short}'")

    def test_perl(self) -> None:
        """Perl does not take its data apart at exit, so here there is something to agree on."""
        short = self.file('my %h = map { $_ => [$_] } 1 .. 999; print scalar(keys %h), "\\n";')
        self.assertGreater(self.compare("perl", JOBS / "job.pl" if FULL else short), 0)

    def test_jq(self) -> None:
        short = self.file("[range(999) | {a: tostring}] | group_by(.a[:1]) | map(length)")
        self.compare("jq", "-nc", "-f", JOBS / "job.jq" if FULL else short)

    def test_clang(self) -> None:
        short = self.file("template <class T> T twice(T x) { return x + x; }\n"
                          "int main() { return twice(0); }\n", "short.cpp")
        self.compare("clang++", "-std=c++17", "-S", "-o", "-", JOBS / "job.cpp" if FULL else short)

    def test_git(self) -> None:
        self.compare("git", "init", "-q", ".")
        shutil.copytree(JOBS, self.folder / "jobs")
        self.call("git", "add", "jobs")
        self.call("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m.")
        self.file("changed\n", "jobs/job.pl")
        for arguments in ("status", "diff", "log -p", "grep --threads=4 e", "blame jobs/job.py"):
            self.compare("git", *arguments.split())


if __name__ == "__main__":
    unittest.main()
