"""Makes each system call of the process allocator fail in turn, with strace.

A first run lists the calls. Each is then failed in a run of its own: once alone, and once along
with all later ones of its name. subject.c checks what the allocator's caller sees.
"""

import re
import subprocess
import unittest
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from command import BIN, PATIENCE, CommandTest

SOME_REFUSED = 10
MARKED = "mode=guard:guard_method=markers"

# The kernel has no way to fail these, as they are used.
INFALLIBLE = {"exit_group", "geteuid", "getpid", "getppid", "gettid", "rt_sigprocmask"}


class Call(NamedTuple):
    name: str
    number: int  # among the process's calls of that name


class Run(NamedTuple):
    status: int
    reports: str
    trace: str


def calls_after_loading(trace: str) -> list[Call]:
    """The dynamic loader's last act is to unmap its cache of library names."""
    names = re.findall(r"^(\w+)\(", trace, re.MULTILINE)
    first = names.index("munmap") + 1
    assert first <= names.index("getppid"), trace
    return [Call(name, names[: at + 1].count(name))
            for at, name in enumerate(names) if at >= first and name not in INFALLIBLE]


class FailingCalls(CommandTest):
    def run_subject(self, part: str, options: str, *flags: str, under: tuple[str, ...] = ()) -> Run:
        trace, log = self.folder / "trace", self.folder / "log"
        log.write_text("")
        result = subprocess.run(
            [*under, "strace", "-o", str(trace), "-E", f"PICKET_OPTIONS={options}", *flags,
             str(BIN / "syscall_subject"), part],
            cwd=self.folder, capture_output=True, encoding="utf-8", timeout=PATIENCE, check=False)
        return Run(result.returncode, result.stderr + log.read_text(), trace.read_text())

    def fail_each(self, part: str, options: str, repeats: tuple[str, ...] = ("", "+"),
                  under: tuple[str, ...] = ()) -> Iterator[tuple[Call, Run]]:
        for call in calls_after_loading(self.run_subject(part, options, under=under).trace):
            for repeat in repeats:
                injection = f"--inject={call.name}:error=ENOMEM:when={call.number}{repeat}"
                run = self.run_subject(part, options, f"--trace={call.name}", injection, under=under)
                # How many calls trim an aligned mapping depends on where the kernel put it.
                if "(INJECTED)" in run.trace:
                    yield call, run

    def check_work(self, part: str, options: str, expected: set[str]) -> None:
        self.assertEqual(self.run_subject(part, options)[:2], (0, ""))
        failed: Counter[str] = Counter()
        refusals = 0
        for call, run in self.fail_each(part, options):
            self.assertIn(run.status, (0, SOME_REFUSED), (call, run.reports))
            self.assertNotRegex(run.reports, r"picket: (?!note)", call)
            failed[call.name] += 1
            refusals += run.status == SOME_REFUSED
        print(f"{options}: {dict(failed)}; a request was refused in {refusals} runs")
        self.assertLessEqual(expected, set(failed))
        self.assertGreater(refusals, 0)

    def test_hardened(self) -> None:
        self.check_work("work", "mode=hardened",
                        {"getrandom", "madvise", "mmap", "mremap", "munmap"})

    def test_debug(self) -> None:
        self.check_work("work", "mode=debug:guard_method=mprotect", {"madvise", "mmap", "munmap"})

    def test_guard(self) -> None:
        self.check_work("brief", MARKED, {"madvise", "mmap", "rt_sigaction"})

    def test_guard_by_protection(self) -> None:
        self.check_work("brief", "mode=guard:guard_method=mprotect", {"mmap", "munmap"})

    def test_reopening_by_protection(self) -> None:
        """Only pages that could not be closed by markers are opened by mprotect."""
        calls = calls_after_loading(self.run_subject("work", MARKED).trace)
        loading = self.run_subject("work", MARKED, "--trace=mprotect").trace.count("mprotect(")
        failures = 0
        for call in [call for call in calls if call.name == "madvise"][:6]:
            run = self.run_subject("work", MARKED, "--trace=madvise,mprotect",
                                   f"--inject=madvise:error=ENOMEM:when={call.number}",
                                   f"--inject=mprotect:error=ENOMEM:when={loading + 1}+")
            self.assertIn(run[:2], ((0, ""), (SOME_REFUSED, "")), call)
            failures += len(re.findall(r"mprotect.*INJECTED", run.trace))
        if "EINVAL" in self.run_subject("work", MARKED, "--trace=madvise").trace:
            self.skipTest("this kernel has no guard markers")
        self.assertGreater(failures, 0)

    def test_after_start_up_a_sandbox_need_allow_only_these(self) -> None:
        allowed = {"mmap", "munmap", "mremap", "mprotect", "madvise", "exit_group", "getpid",
                   "rt_sigprocmask"}
        for options, under in ("handle_segv=0", ()), ("", (str(BIN / "picket"), "run", "--")):
            trace = self.folder / "trace"
            subprocess.run(["strace", "-ff", "-o", str(trace), "-E", f"PICKET_OPTIONS={options}", *under,
                            str(BIN / "syscall_subject"), "work"], timeout=PATIENCE, check=True)
            texts = [path.read_text() for path in self.folder.glob("trace.*")]
            after = [text.rpartition("getppid(")[2] for text in texts if 'syscall_subject", ["' in text]
            self.assertTrue(after)
            for text in after:
                self.assertLessEqual(set(re.findall(r"^(\w+)\(", text, re.MULTILINE)), allowed)

    def test_waiting(self) -> None:
        """libc waits with futexes too, and takes no other error from them."""
        waits = "futex,nanosleep,sched_yield"
        run = self.run_subject("threads", "", "-f", f"--trace={waits}",
                               f"--inject={waits}:error=EAGAIN")
        self.assertEqual(run[:2], (0, ""))
        self.assertIn("(INJECTED)", run.trace)

    def check_reports(self, options: str, expected: set[str], under: tuple[str, ...] = ()) -> None:
        """A report that cannot go one way goes another, and no leak is invented or passed over."""
        failed = set()
        for call, run in self.fail_each("mistakes", options, ("",), under):
            failed.add(call.name)
            self.assertIn(run.status, (0, SOME_REFUSED), (call, run.reports))
            if run.status == 0:
                self.assertIn("picket: double free", run.reports, call)
                lost = set(re.findall(r"lost (\d+) bytes|leaks were not looked for", run.reports))
                self.assertIn(lost, ({"7"}, {""}), (call, run.reports))
        self.assertLessEqual(expected, failed)

    def test_reports_to_a_log(self) -> None:
        self.check_reports("mode=debug:on_fault=continue:leaks=1:log=log",
                           {"close", "getcwd", "getdents64", "openat", "read", "write"})

    def test_reports_to_picket_run(self) -> None:
        self.check_reports("on_fault=continue:leaks=1", {"futex", "readlinkat"},
                           under=(str(BIN / "picket"), "run", "--error-exitcode=0", "--"))

    def test_reports_to_picket_run_without_its_mailbox(self) -> None:
        self.check_reports("on_fault=continue:leaks=1",
                           {"connect", "getsockopt", "sendto", "shutdown", "socket"},
                           under=(str(BIN / "picket"), "run", "--error-exitcode=0", "--",
                                  "env", "PICKET_MAILBOX="))


if __name__ == "__main__":
    unittest.main()
