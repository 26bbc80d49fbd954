"""LeakSanitizer's and Valgrind's suppression files, and --gen-suppressions."""

import os
import shutil
from pathlib import Path

from support import Case, build, line_of, new_folder, picket, picket_json, preloaded, saved
from test_files import LEAK, ways_to_save

Command = tuple[str | Path, ...]


def known(scene: str) -> Command:
    return "--leaks", build("known.cpp", "-g -O0 -fno-builtin"), scene


def braces(kind: str, lines: str) -> str:
    return "".join(f"{line}\n" for line in ("{", "  a name", kind, *lines.split(), "}"))


class Rules(Case):
    def hides(self, rules: str | bytes, command: Command) -> bool:
        content = rules.encode() if isinstance(rules, str) else rules
        result, document = picket_json("run", "--suppress", saved(content), *command)
        self.assertNotEqual(document["suppressed"] + len(document["findings"]), 0, result.stderr)
        return not document["findings"]

    def check(self, command: Command, hiding: list[str], others: list[str]) -> None:
        for rules in hiding + others:
            self.assertEqual(self.hides(rules, command), rules in hiding, rules)


class Sanitizer(Rules):
    def test_text_is_sought_in_functions_files_and_modules(self) -> None:
        hiding = ["op::ord", "^shop::fetch()$", "sh*der(int)  ", "programs/known.cpp$", "/known$"]
        others = ["Order", "^order", "order$", "ord?r", "order # why", "operator new"]
        self.check(known("new"), [f"leak:{text}\n" for text in hiding],
                   [f"leak:{text}\n" for text in others])

    def test_only_leaks_are_hidden(self) -> None:
        self.assertFalse(self.hides("leak:terminator\n", (build(), "terminator")))

    def test_pickets_own_rules_keep_their_meaning(self) -> None:
        self.check(known("new"),
                   ["leak: function SHOP::order\n", "leak:module known\n", "leak:Function:main # x\n"],
                   ["leak:function order\n", "leak:module know\n"])
        result = picket("symbolize", "--suppress", saved(b"leak:f"), stdin=LEAK)
        self.assertIn("the last line is cut off", result.stderr)
        self.assertIn("picket: leak", result.stdout)


class Valgrind(Rules):
    def check_frames(self, kind: str, command: Command, hiding: list[str], others: list[str]) -> None:
        self.check(command, [braces(f"Memcheck:{kind}", lines) for lines in hiding],
                   [braces(f"Memcheck:{kind}", lines) for lines in others])

    def test_frames_count_from_the_allocator(self) -> None:
        line = line_of("new", "known.cpp")
        self.check_frames("Leak", known("new"), [
            "fun:_Znwm fun:fetch fun:_ZN4shop5orderEi fun:main", "fun:_Zn?m ... fun:_ZN4shop*",
            "... fun:main", "... fun:_Znwm ... fun:fetch", "obj:*/vgpreload_* obj:*/known",
            f"fun:_Znwm src:known.cpp:{line} src:kn*.cpp", "fun:malloc fun:realloc fun:fetch",
        ], [
            "fun:fetch", "fun:_Znwm fun:_ZN4shop5orderEi", "... fun:shop::order*", "... fun:order",
            "... fun:MAIN", "... fun:main ... fun:fetch", "fun:free ... fun:main", "... obj:known",
            f"fun:_Znwm src:known.cpp:{line + 1}",
        ])

    def test_a_function_of_libc_has_its_public_name(self) -> None:
        self.check_frames("Leak", known("strdup"), ["fun:malloc fun:strdup fun:main"], [])
        _, document = picket_json("run", build(), "in_thread")
        if "clone" in document["findings"][0]["noticed"][-1].get("function", ""):  # with libc6-dbg
            self.check_frames("Free", (build(), "in_thread"), ["... fun:clone"], [])

    def test_an_object_is_named_by_its_file_as_well_as_its_link(self) -> None:
        link = new_folder() / "libfoo.so.1"
        link.symlink_to(build())
        rules = saved(braces("Memcheck:Leak", "fun:malloc obj:*/mistakes").encode())
        log = LEAK.replace("/no/such/libfoo.so.1", str(link))
        self.assertEqual(picket("symbolize", "--suppress", rules, stdin=log).stdout, "")

    def test_kinds_of_leak(self) -> None:
        def rules(*sets: str) -> list[str]:
            return [f"match-leak-kinds:{kinds} ... fun:main" for kinds in sets]

        self.check_frames("Leak", known("new"), rules("all", "reachable,definite"),
                          rules("none", "possible,reachable", "indirect"))

    def test_each_error_has_its_own_rules(self) -> None:
        kinds = "Leak", "Free", "Addr1", "Overlap", "Cond", "Value8"
        cases: list[tuple[str, str, Command]] = [
            ("Free", "fun:free fun:drop fun:double_free", (build(), "double_free")),
            ("Free", "fun:_ZdlPvm fun:_ZN4shop5ShelfIlE5clearEv", (build("mismatch.cpp"),)),
            ("Addr1", "fun:peek* fun:read_past", ("--mode=guard", build(), "read_past")),
            ("Overlap", "fun:memcpy* fun:main", known("overlap")),
        ]
        for kind, frames, command in cases:
            others = "".join(braces(f"Memcheck:{other}", "... fun:main")
                             for other in kinds if other != kind)
            self.check(command, [braces(f"Memcheck:{kind}", frames)], [others])

    def test_late_damage_is_not_blamed_on_the_call_that_noticed(self) -> None:
        self.check_frames("Addr1", ("--no-budget-guards", build(), "write_past"), [], ["... fun:drop"])

    def test_other_tools_and_errors_are_passed_over_however_the_file_was_saved(self) -> None:
        rules = (braces("Helgrind:Race", "... fun:main") + "# Why.\n" +
                 braces("Memcheck:Param", "write(buf) ... fun:main"))
        self.assertFalse(self.hides(rules, known("new")))
        for content in ways_to_save(rules + braces("drd,Memcheck:Leak", "fun:malloc obj:*foo.so.1")):
            result = picket("symbolize", "--suppress", saved(content), stdin=LEAK)
            self.assertEqual((result.returncode, result.stdout), (0, ""))
            self.assertNotIn("file:", result.stderr)

    def test_many_wildcards_take_no_time(self) -> None:
        self.check_frames("Leak", known("deep"), [], ["... fun:* " * 15 + "... fun:absent"])

    def test_a_bad_rule_is_named(self) -> None:
        for rules, words in (
            ("\n{\nname\nMemcheck:Leak\nfun:f\n", "file:2: error: this '{' has no '}'"),
            ("{\nname\ndrd:X\n" + braces("drd:X", ""), "file:1: error: this '{' has no '}'"),
            ("{ name\n", "'{' must be alone on its line"),
            ("{\n}\n", "the rule is empty"),
            (braces("Memcheck:Leak", "fn:f"), "file:4: error: expected 'fun:'"),
            (braces("Memcheck:Leak", "..."), "needs a line with 'fun:'"),
            (braces("Memcheck:Leak", "match-leak-kinds:lost fun:f"), "'lost' is not definite"),
            (braces("Memcheck:Leak", "fun:f " * 501), "more than 500 frames"),
            (braces("Memcheck:Leak", "fun:" + "f" * 1025), "longer than 1024 bytes"),
            (braces("Picket:leak", "fun:f"), "'stack:allocated' must come before"),
            (braces("Picket:leak", "stack:lost"), "'lost' is not noticed"),
            (braces("Picket:leak", "stack:freed code:a"), "expected 'code:MODULE+OFFSET'"),
            ("leak: parse\n", "'leak:TEXT', with no blank"),
        ):
            self.assert_refused(picket("run", "--suppress", saved(rules.encode()), "echo"), 2, words)
        rules = braces("Memcheck:Laek", "fun:f")
        self.assertIn("file:3: warning: 'Laek' is no known error",
                      picket("run", "--suppress", saved(rules.encode()), "true").stderr)


class Generated(Rules):
    def generate(self, *command: str | Path) -> bytes:
        path = new_folder() / "rules"
        self.assertEqual(picket("run", "--gen-suppressions", path, *command).returncode, 1)
        return path.read_bytes()

    def test_a_rerun_is_clean(self) -> None:
        scenes = "terminator", "write_past", "write_freed", "read_freed", "in_thread", "in_children"
        commands: list[Command] = [known("vector"), ("--mode=hardened", build(), "write_freed"),
                                   ("--pinpoint", "--no-budget-guards", build(), "write_past")]
        commands += [(f"--mode={mode}", build(), scene)
                     for mode in ("debug", "guard") for scene in scenes]
        for command in commands:
            self.assertTrue(self.hides(self.generate(*command), command), command)

    def test_findings_after_the_first_get_rules_and_repeats_do_not(self) -> None:
        rules = self.generate(build(), "several")
        self.assertEqual(rules.count(b"{\n"), 2)
        result = picket("run", "--suppress", saved(rules), build(), "several")
        self.assertEqual((result.returncode, result.stderr), (7, ""))

    def test_rules_are_narrow_even_in_a_stripped_program(self) -> None:
        for program in build(), build(flags="-O2 -s"):
            rules = self.generate(program, "double_free")
            self.assertTrue(self.hides(rules, (program, "double_free")))
            self.assertFalse(self.hides(rules, (program, "in_thread")))
            self.assertFalse(self.hides(rules.replace(b":double-free", b":overflow"),
                                        (program, "double_free")))

    def test_rules_do_not_depend_on_the_inside_of_libc(self) -> None:
        def log(*modules: str) -> str:
            frames = "".join(f"    #{n} 0x1  (/no/{name}+0x1)\n" for n, name in enumerate(modules))
            return LEAK.partition("    #0")[0] + frames

        written = picket("symbolize", "--gen-suppressions=-", stdin=log("libc.so.6", "a")).stdout
        for inner, hidden in ("libc.so.6", True), ("b", False):
            result = picket("symbolize", "--suppress", saved(written.encode()),
                            stdin=log("libc.so.6", inner, "a"))
            self.assertEqual(result.stdout == "", hidden)

    def test_odd_bytes_in_a_name(self) -> None:
        program = new_folder() / os.fsdecode(b" a*\n}\xff+0x1 #")
        shutil.copy(build(flags="-O2 -s"), program)
        self.assertTrue(self.hides(self.generate(program, "double_free"), (program, "double_free")))

    def test_from_a_log(self) -> None:
        bare = "picket: wild pointer, noticed by free (process 1)\n  A sentence.\n\n"
        log = preloaded(build(), "several", options="mode=debug:on_fault=continue").stderr + bare
        rules = saved(picket("symbolize", "--gen-suppressions=-", stdin=log).stdout.encode())
        other = bare.rstrip() + "\n  Noticed at:\n    #0 0x1  (<unknown module>)\n"
        _, document = picket_json("symbolize", "--suppress", rules, saved((log + other).encode()))
        self.assertEqual((document["suppressed"], len(document["findings"])), (5, 1))

    def test_no_file_is_lost(self) -> None:
        old, new = saved(b"function f\n"), new_folder() / "new"
        self.assert_refused(picket("run", "--suppress", old, "--gen-suppressions", old, "echo"), 2,
                            "it is an input")
        for path in str(old), str(new), "-":
            self.assert_refused(picket("run", "--json", path, "--gen-suppressions", path, "echo"), 2,
                                "--gen-suppressions and --json name the same file")
        self.assertEqual(picket("symbolize", "--gen-suppressions", old, build()).returncode, 2)
        self.assertEqual((old.read_bytes(), new.exists()), (b"function f\n", False))
