"""Every end of a process is checked, and the program's signals stay its own."""

import signal
from pathlib import Path

from support import LIBRARY, Case, Json, build, execute, line_of, picket, picket_json

SOURCE = "signals.c"
INTERCEPT = LIBRARY.replace("libpicket-malloc", "libpicket-intercept")

ENDS: dict[str, Json] = {
    "at_null": {"signal": signal.SIGSEGV},
    "by_abort": {"signal": signal.SIGABRT},
    "by_exit_at_once": {"exit_status": 3},
    "by_quick_exit": {"exit_status": 3},
    "by_exec": {"exit_status": 3},
    "by_sigterm": {"signal": signal.SIGTERM},
    "by_sigint_in_a_wait": {"signal": signal.SIGINT},
    "by_handled_abort": {"signal": signal.SIGABRT},
    "by_sigterm_from_a_thread": {"signal": signal.SIGTERM},
    "by_sigterm_while_busy": {"signal": signal.SIGTERM},
}


def program() -> Path:
    return build(SOURCE, "-g -O1")


class Ends(Case):
    def kinds_found(self, *arguments: str) -> set[str]:
        _, document = picket_json("run", "--leaks", program(), *arguments)
        self.assertLessEqual(ENDS.get(arguments[0], {}).items(), document.items())
        return {finding["kind"] for finding in document["findings"]}

    def test_the_heap_is_verified_and_the_process_ends_as_it_would_have(self) -> None:
        for scene in *ENDS, "in_forked_child":
            with self.subTest(scene):
                self.assertEqual(self.kinds_found(scene), set())
                self.assertEqual(self.kinds_found(scene, "damage"), {"overflow"})

    def test_leaks_are_sought_except_at_exec_and_in_a_child_that_only_forked(self) -> None:
        for scene in *ENDS, "in_forked_child":
            with self.subTest(scene):
                expected = set() if scene in ("by_exec", "in_forked_child") else {"leak"}
                self.assertEqual(self.kinds_found(scene, "leak"), expected)

    def test_a_child_of_vfork_checks_nothing(self) -> None:
        self.assertEqual(self.kinds_found("in_vforked_child", "damage"), set())

    def test_a_crash_with_a_sound_heap_is_a_notice(self) -> None:
        result = picket("run", program(), "at_null", "a\nb\033")
        self.assert_refused(result, -signal.SIGSEGV, "SIGSEGV at 0x8, which is NULL plus an offset")
        self.assertRegex(result.stderr, rf"#0 .* in at_null .*:{line_of('null', SOURCE)}\b")
        self.assertIn("the heap shows no damage", result.stderr)
        self.assertNotRegex(result.stderr, "finding|\033|\nb")

    def test_a_crash_says_what_the_address_is(self) -> None:
        for scene, words in {
            "at_unwritten": "never written",
            "at_freed": "read from freed memory",
            "at_own_protection": "at offset 5 from the 65536-byte block",
            "at_null_function": "in at_null_function ",
            "out_of_stack": "beyond the end of the stack",
            "thread_out_of_stack": "beyond the end of the stack",
        }.items():
            result = picket("run", "--no-budget-guards", program(), scene)
            self.assert_refused(result, -signal.SIGSEGV, words)

    def test_a_request_to_end_gets_no_word(self) -> None:
        result = picket("run", program(), "by_sigterm_while_busy")
        self.assertEqual((result.returncode, result.stderr), (-signal.SIGTERM, ""))


class Sharing(Case):
    def test_guards_report_whatever_the_program_does_with_sigsegv(self) -> None:
        for scene in ("under_handler", "on_small_signal_stack", "while_ignored", "while_blocked",
                      "while_held", "in_handler_that_blocks"):
            with self.subTest(scene):
                finding = self.only_finding(program(), f"guard_{scene}")
                self.assert_stack(finding["noticed"], "guard", SOURCE)

    def test_the_program_and_its_children_see_what_they_would_without_picket(self) -> None:
        for scene, status in (("print_actions", 0), ("print_masks", 0), ("with_older_calls", 0),
                              ("fault_while_blocked", -signal.SIGSEGV)):
            with self.subTest(scene):
                plain, checked = execute(program(), scene), picket("run", program(), scene)
                self.assertEqual(plain.returncode, status, plain.stdout)
                self.assertEqual((checked.returncode, checked.stdout), (status, plain.stdout))

    def test_a_fault_out_of_sight_is_mentioned(self) -> None:
        self.assert_refused(picket("run", program(), "guard_out_of_sight"), -signal.SIGSEGV, "not checked")

    def test_signal_stacks_yield_to_a_limit_on_memory(self) -> None:
        result = picket("run", "sh", "-c", 'ulimit -v 200000; exec "$0" many_small_threads', program())
        self.assertEqual((result.returncode, result.stderr), (0, ""))


class Preloaded(Case):
    def test_it_works_beside_a_plain_preload_in_either_order(self) -> None:
        for preload in f"{LIBRARY}:{INTERCEPT}", f"{INTERCEPT}:{LIBRARY}":
            result = execute(build("accesses.c"), "copy_past", LD_PRELOAD=preload)
            self.assert_refused(result, -signal.SIGABRT, "overflow, noticed by memcpy")
            self.assertNotIn("note", result.stderr)

    def test_alone_it_says_what_is_missing(self) -> None:
        result = execute(build("accesses.c"), "copy_past", LD_PRELOAD=INTERCEPT)
        self.assert_refused(result, 0, "not all is checked")

    def test_a_plain_preload_still_ends_at_a_guard(self) -> None:
        options = "budget_guards=1:on_fault=continue"
        result = execute(build("accesses.c"), "three", LD_PRELOAD=LIBRARY, PICKET_OPTIONS=options)
        self.assert_refused(result, -signal.SIGABRT, "read after free")
