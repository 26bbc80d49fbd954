"""The report has the line that made a bad access: at once, after a second run, or in exact mode."""

import os
import re
import signal

from guilty import FEW, HOT, WITH_SLACK, WITHOUT_SLACK, Row, compile_into, run, score
from support import PICKET, Case, build, execute, new_folder, picket, picket_json, saved

PROGRAM = compile_into(new_folder(), os.environ["CC"])


class Matrix(Case):
    def assert_all_named(self, row: Row, *flags: str) -> None:
        with self.subTest(row=row, flags=flags):
            named, count = score([PICKET, "run", *flags, PROGRAM], row)
            self.assertEqual(named, max(count, 1))

    def test_every_libc_call(self) -> None:
        for place in "past", "before", "freed":
            self.assert_all_named(Row("libc", place, settings=("small",)))
            self.assert_all_named(Row("libc", place, FEW, ("busy", *HOT)))

    def test_calls_that_just_fit_are_left_alone(self) -> None:
        for size, setting in (13, "small"), (32, "small"), (32, "hot"), (140001, "small"):
            lines, reports = run([PICKET, "run", PROGRAM], Row("libc", "inside"), size, setting)
            self.assertGreater(len(lines), 60)
            self.assertEqual(reports, "")

    def test_loads_and_stores_of_cold_stacks(self) -> None:
        for group in "load", "store":
            self.assert_all_named(Row(group, "past", WITHOUT_SLACK))
            self.assert_all_named(Row(group, "freed"))
            self.assert_all_named(Row(group, "freed", FEW), "--guard-method=markers")

    def test_pinpoint_adds_the_other_stores(self) -> None:
        self.assert_all_named(Row("store", "past", WITH_SLACK), "--pinpoint")
        self.assert_all_named(Row("store", "before", FEW), "--pinpoint")

    def test_exact_mode_adds_the_other_loads(self) -> None:
        self.assert_all_named(Row("load", "past", (1, 2, 13, 24, 4095, 140001), ("small",)), "-mexact")
        self.assert_all_named(Row("load", "before", settings=("small",)), "-mexact", "--guard=front")

    def test_each_check_has_its_switch(self) -> None:
        call, load = Row("libc", "past", (13,), ("small",)), Row("load", "freed", (13,), ("small",))
        self.assertEqual(score([PICKET, "run", "--no-budget-guards", PROGRAM], load), (0, 1))
        self.assertEqual(score([PICKET, "run", "-mhardened", PROGRAM], load), (0, 1))
        self.assertEqual(score(["env", "PICKET_OPTIONS=Mode = Hardened", PICKET, "run", PROGRAM], load), (0, 1))
        self.assert_all_named(load, "-mhardened", "--budget-guards")
        self.assert_all_named(call, "-mhardened", "--libc-checks")
        for flag in "--no-libc-checks", "-mhardened":
            self.assertNotIn("by memcpy", run([PICKET, "run", flag, PROGRAM], call, 13, "small")[1])


class SecondRun(Case):
    SOURCE = "accesses.c"

    def test_the_last_line_is_a_command_to_paste(self) -> None:
        first = picket("run", "--quarantine=1M", build(self.SOURCE), "in_slack", "it's\n$HOME *")
        (command,) = re.findall(r"(?m)^  To find the guilty line: picket (run .*)$", first.stderr)
        self.assertIn("--quarantine=1M", command)
        second = execute("bash", "-c", f'"$0" {command}', PICKET)
        self.assertIn("noticed by a guard page", second.stderr)
        self.assertNotIn("To find", second.stderr)
        self.assertEqual(second.stdout, "it's\n$HOME *\n")

    def test_the_last_line_leaves_the_first_runs_files_alone(self) -> None:
        folder = new_folder()
        first = picket("run", "--json", folder / "a", f"--sarif={folder}/b", "--gen-suppressions",
                       folder / "c", "--leaks", build(self.SOURCE), "in_slack", "--json")
        self.assertRegex(first.stderr, r"picket run --focus \w+ --leaks \S+ in_slack --json\n")

    def test_pinpoint_prints_one_report_and_the_output_once(self) -> None:
        finding = self.only_finding("--pinpoint", build(self.SOURCE), "in_slack")
        self.assert_stack(finding["noticed"], "slack", self.SOURCE)
        result = picket("run", "--pinpoint", build(self.SOURCE), "if_told", stdin="y")
        self.assertIn("noticed by a guard page", result.stderr)
        self.assertEqual((result.stdout, result.stderr.count("picket: overflow")), ("told\n", 1))

    def test_damage_that_does_not_recur_is_still_reported(self) -> None:
        result = picket("run", "--pinpoint", build(self.SOURCE), "once", new_folder() / "mark")
        self.assert_refused(result, 1, "a second run did not stop")
        self.assertIn("picket: overflow, noticed by free", result.stderr)

    def test_a_read_on_the_way_does_not_pass_for_the_write(self) -> None:
        _, document = picket_json("run", "--pinpoint", build(self.SOURCE), "read_then_write")
        self.assertEqual([each["kind"] for each in document["findings"]], ["read out of bounds", "overflow"])

    def test_pinpoint_keeps_to_suppressions(self) -> None:
        rules = saved(b"function in_slack")
        result = picket("run", "--pinpoint", "--suppress", rules, build(self.SOURCE), "in_slack")
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_weak_alignment_is_named_as_a_possible_cause(self) -> None:
        self.assertEqual(picket("run", build(self.SOURCE), "needs_alignment").returncode, 0)
        result = picket("run", "--mode=exact", build(self.SOURCE), "needs_alignment")
        self.assert_refused(result, -signal.SIGABRT, "that may be the cause")

    def test_flags_that_cannot_work_together(self) -> None:
        self.assert_refused(picket("run", "--pinpoint", "-mhardened", "true"), 2, "need stacks")
        self.assert_refused(picket("run", "--pinpoint", "--fail-each", "true"), 2, "--fail-stack")
        self.assert_refused(picket("run", "--libc-checks", "--no-libc-checks", "true"), 2, "contradict")


class Calls(Case):
    SOURCE = "accesses.c"

    def test_the_report_has_the_function_the_size_and_the_direction(self) -> None:
        finding = self.only_finding(build(self.SOURCE), "copy_past", "a b")
        self.assertEqual((finding["noticed_by"], finding["offset"]), ("memcpy", 10))
        self.assertIn("a write of 9 bytes by memcpy, from offset 2", finding["message"])
        self.assertEqual(finding["command"], f"{build(self.SOURCE)} copy_past a b")
        self.assertEqual(finding["noticed_thread"], finding["process"])

    def test_fortified_calls_go_by_their_plain_names(self) -> None:
        program = build(self.SOURCE, "-g -O2 -D_FORTIFY_SOURCE=2")
        self.assertEqual(self.only_finding(program, "known_size")["noticed_by"], "strcpy")

    def test_overlap(self) -> None:
        _, document = picket_json("run", "-k", build(self.SOURCE), "overlap")
        self.assertEqual([each["noticed_by"] for each in document["findings"]], ["memcpy", "strcpy"])

    def test_calls_that_stop_early_or_store_less_are_correct(self) -> None:
        for flags in (), ("--mode=exact",), ("--no-budget-guards",):
            result = picket("run", *flags, build(self.SOURCE), "stops_early")
            self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_the_offset_is_the_programs_and_not_that_of_an_aligned_load(self) -> None:
        finding = self.only_finding("--no-libc-checks", build(self.SOURCE), "measure_freed")
        self.assertEqual((finding["kind"], finding["offset"]), ("read after free", 5))
        self.assertEqual(self.only_finding(build(self.SOURCE), "read_before_freed")["offset"], -16)

    def test_each_stack_has_its_thread(self) -> None:
        finding = self.only_finding(build(self.SOURCE), "freed_by_thread")
        self.assertEqual(finding["allocated_thread"], finding["process"])
        self.assertNotEqual(finding["freed_thread"], finding["process"])

    def test_rust_names_are_demangled(self) -> None:
        if os.environ["DEMANGLES_RUST"] != "TRUE":
            self.skipTest("built without libiberty")
        stack = self.only_finding(build(self.SOURCE, "-O0"), "from_rust")["noticed"]
        self.assertEqual([frame["function"] for frame in stack[:2]], ["shop::restock", "shop::open"])


class GoingOn(Case):
    SOURCE = "accesses.c"

    def test_each_touch_of_a_guard_is_reported_once(self) -> None:
        for method in "markers", "mprotect":
            result, document = picket_json("run", "-k", "--guard-method", method, build(self.SOURCE), "three")
            kinds = [each["kind"] for each in document["findings"]]
            self.assertEqual(kinds, ["read after free", "overflow", "read out of bounds"])
            self.assertEqual((document["exit_status"], result.stdout), (0, "went on\n"))
            self.assertNotIn("repeat", result.stderr)

    def test_running_on_through_the_guard_ends_the_process(self) -> None:
        for scene in "runaway", "copy_far_past":
            result, document = picket_json("run", "-k", build(self.SOURCE), scene)
            self.assertEqual((len(document["findings"]), document["signal"]), (1, signal.SIGABRT))
            self.assertIn("cannot go on", result.stderr)

    def test_an_opened_block_is_still_checked(self) -> None:
        _, document = picket_json("run", "-k", build(self.SOURCE), "after_opening")
        kinds = [each["kind"] for each in document["findings"]]
        self.assertEqual(kinds[-3:], ["overflow", "write after free", "underflow"])

    def test_opened_blocks_count_against_the_limits(self) -> None:
        limited = ("sh", "-c", 'ulimit -v 150000; exec "$0" opening_many', build(self.SOURCE))
        self.assertEqual(picket_json("run", "-k", "-mguard", *limited)[1]["exit_status"], 0)


class Budget(Case):
    SOURCE = "accesses.c"

    def test_a_cold_stack_is_guarded_among_many_live_blocks(self) -> None:
        for flags in (), ("--guard-method=mprotect",), ("--mode=guard", "--guard-memory=16M"):
            finding = self.only_finding(*flags, build(self.SOURCE), "among_many")
            self.assertEqual(finding["noticed_by"], "a guard page")

    def test_guards_yield_to_a_limit_on_memory(self) -> None:
        for mode in "debug", "guard":
            limited = ("sh", "-c", 'ulimit -v 150000; exec "$0" many', build(self.SOURCE))
            self.assertEqual(picket("run", "--mode", mode, *limited).returncode, 0)

    def test_a_program_that_has_used_up_its_mappings_can_allocate(self) -> None:
        self.assertEqual(picket("run", build(self.SOURCE), "without_mappings").returncode, 0)

    def test_the_key_repeats_which_blocks_of_a_hot_stack_are_guarded(self) -> None:
        runs = [picket("run", build(self.SOURCE), "list_guarded", PICKET_OPTIONS=f"key={key}").stdout
                for key in (1, 1, 2)]
        self.assertEqual(runs[0], runs[1])
        self.assertNotEqual(runs[0], runs[2])
        self.assertEqual(runs[0].split()[:256], [str(i) for i in range(256)])
        self.assertIn(len(runs[0].split()), range(270, 400))
