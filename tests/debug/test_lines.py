"""Each mode names the right functions, files and lines, however the program was built."""

import shutil

from support import (PROGRAMS, Case, build, execute, line_of, new_folder, picket, picket_json)

MADE = "malloc obtain "

# The mistake; then its kind, and the marks of where it was noticed, allocated and freed.
DEBUG = {
    "terminator": ("overflow", "free terminator-drop main", MADE + "terminator-make main", ""),
    "double_free": ("double free", "free double-second", MADE + "double-make", "free double-first"),
    "write_past": ("overflow", "free past-drop", MADE + "past-make", ""),
    "write_freed": ("write after free", "", MADE + "freed-make", "free freed-drop"),
    "write_moved": ("write after free", "", MADE + "moved-make", "moved-realloc"),
    "in_thread": ("double free", "free double-second thread", MADE, "free double-first thread"),
}
GUARD = DEBUG | {
    "write_past": ("overflow", "poke past-poke main", MADE + "past-make", ""),
    "write_freed": ("write after free", "poke freed-poke", MADE + "freed-make", "free freed-drop"),
    "read_past": ("read out of bounds", "peek read-past", MADE + "read-past", ""),
    "read_freed": ("read after free", "peek stale-peek", MADE, "free stale-drop"),
}


class Lines(Case):
    def check(self, cases: dict[str, tuple[str, str, str, str]], *command: str) -> None:
        for mistake, (kind, noticed, allocated, freed) in cases.items():
            with self.subTest(mistake=mistake, command=command):
                finding = self.only_finding(*command, mistake)
                self.assertEqual(finding["kind"], kind)
                self.assert_stack(finding["noticed"], noticed)
                self.assert_stack(finding["allocated"], allocated)
                self.assert_stack(finding["freed"], freed)

    def test_debug_mode(self) -> None:
        self.check(GUARD, "--no-libc-checks", str(build()))

    def test_debug_mode_with_canaries_alone(self) -> None:
        self.check(DEBUG, "--no-libc-checks", "--no-budget-guards", str(build()))
        self.check(DEBUG, "--no-libc-checks", "--no-budget-guards", str(build(flags="-g -O0")))

    def test_guard_mode(self) -> None:
        self.check(GUARD, "--mode=guard", str(build()))
        self.check(GUARD, "--mode=guard", "--guard-method=mprotect", "--no-libc-checks",
                   str(build(flags="-g -O0")))

    def test_guard_at_the_front(self) -> None:
        cases = {"read_before": ("read out of bounds", "peek read-before", MADE, "")}
        self.check(cases, "--guard=front", str(build()))

    def test_sampled_blocks_have_whole_stacks(self) -> None:
        self.check({"read_past": GUARD["read_past"]}, "-m", "hardened", "--sample=1", str(build()))

    def test_hardened_mode_names_the_call(self) -> None:
        cases = {"terminator": ("overflow", "free", "malloc", "")}
        self.check(cases, "--mode=hardened", str(build()))

    def test_other_forms_of_debug_information(self) -> None:
        for flags in ("-gdwarf-4 -no-pie", "-g -gz", "-g -Wl,--build-id=none"):
            self.check({"double_free": DEBUG["double_free"]}, str(build(flags=f"-O2 {flags}")))

    def test_debug_information_in_a_separate_file(self) -> None:
        program = shutil.copy(build(), new_folder())
        execute("objcopy", "--only-keep-debug", program, f"{program}.debug")
        execute("objcopy", "--strip-all", f"--add-gnu-debuglink={program}.debug", program)
        self.check({"double_free": DEBUG["double_free"]}, program)

    def test_frames_have_the_sanitizers_form(self) -> None:
        report = picket("run", build(), "terminator").stderr
        for number, function, mark in (0, "obtain", "malloc"), (1, "make", "obtain"):
            place = f"{PROGRAMS}/mistakes.c:{line_of(mark)}"
            self.assertRegex(report, rf"(?m)^    #{number} 0x[0-9a-f]+ in {function} {place}\b")
        self.assertRegex(report, r" in main .*\n  Allocated at:")
        self.assertIn(" 0  68 65 6c 6c 6f[00]", report)

    def test_facts_are_fields(self) -> None:
        finding = self.only_finding(build(), "terminator")
        self.assertEqual((finding["size"], finding["offset"], finding["noticed_by"]), (5, 5, "free"))
        self.assertEqual([frame.get("inlined") for frame in finding["allocated"][:2]], [True, None])

    def test_a_stack_passes_through_libc(self) -> None:
        stack = self.only_finding(build(), "through_libc")["allocated"]
        self.assertIn("strdup", stack[0]["function"])
        self.assert_stack(stack[1:], "strdup main")

    def test_without_debug_information_there_are_functions(self) -> None:
        frame = self.only_finding(build(flags="-O0"), "terminator")["noticed"][0]
        self.assertEqual((frame["function"], frame.get("line")), ("terminator", None))

    def test_a_stripped_program_gets_no_wrong_name(self) -> None:
        frame = self.only_finding(build(flags="-O0 -s"), "terminator")["noticed"][0]
        self.assertEqual(frame.keys() - {"build_id"}, {"address", "module", "offset"})

    def test_cpp_names_are_demangled(self) -> None:
        finding = self.only_finding(build("mismatch.cpp"))
        self.assertEqual(finding["kind"], "mismatched free")
        self.assertEqual(finding["allocated"][0]["function"], "shop::Shelf<long>::stock(int)")
        self.assert_stack(finding["allocated"], "new", "mismatch.cpp")
        self.assert_stack(finding["noticed"], "delete", "mismatch.cpp")

    def test_any_path_stays_text(self) -> None:
        program = new_folder() / 'é "q" \\x41 \033[2J\n(a+0x1) picket: note: '
        shutil.copy(build(), program)
        result, document = picket_json("run", program, "terminator")
        self.assertEqual(document["findings"][0]["noticed"][0]["module"], str(program))
        self.assert_stack(document["findings"][0]["noticed"], "free")
        shutil.copy(build(flags="-O0 -s"), program)
        self.assertNotIn("\033", result.stderr + picket("run", program, "terminator").stderr)
