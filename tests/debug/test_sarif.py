"""--sarif: where a code host puts each finding."""

import json
import os
import shutil
from pathlib import Path
from urllib.parse import quote

from support import PICKET, PROGRAMS, Case, Json, build, execute, line_of, new_folder, picket


def run_in(folder: Path, *command: str | Path) -> Json:
    path = new_folder() / "log.sarif"
    execute("env", "-C", folder, PICKET, "run", "--sarif", path, *command)
    (run,) = json.loads(path.read_text(encoding="utf-8"))["runs"]
    return dict(run)


def place(location: Json) -> tuple[str, int]:
    physical = location["physicalLocation"]
    return physical["artifactLocation"]["uri"], physical["region"]["startLine"]


class Sarif(Case):
    def test_the_guilty_line_with_the_other_stacks(self) -> None:
        run = run_in(PROGRAMS.parent, "--mode=guard", build(), "write_freed")
        (result,) = run["results"]
        self.assertEqual([place(each) for each in result["locations"] + result["relatedLocations"]],
                         [("programs/mistakes.c", line_of(mark)) for mark in ("poke", "malloc", "free")])
        self.assertEqual([place(frame["location"])[1] for frame in result["stacks"][2]["frames"]],
                         [line_of(mark) for mark in ("free", "freed-drop", "main")])
        self.assertEqual(result["ruleId"], "write-after-free")
        self.assertEqual(run["originalUriBaseIds"]["SRCROOT"]["uri"], PROGRAMS.parent.as_uri() + "/")

    def test_each_kind_is_one_rule(self) -> None:
        run = run_in(PROGRAMS, "-k", "sh", "-c", '"$0" several; "$0" in_thread', build())
        self.assertEqual(len(run["results"]), 3)
        self.assertEqual([rule["id"] for rule in run["tool"]["driver"]["rules"]], ["double-free", "overflow"])
        self.assertEqual(run_in(PROGRAMS, "true")["results"], [])

    def test_libc_and_system_headers_are_passed_over(self) -> None:
        program = build("known.cpp", "-g -O0 -fno-builtin")
        for scene in "strdup", "vector":
            (result,) = run_in(new_folder(), "--leaks", program, scene)["results"]
            self.assertEqual(place(result["locations"][0]),
                             ((PROGRAMS / "known.cpp").as_uri(), line_of(scene, "known.cpp")))

    def test_late_damage_is_shown_at_the_allocation(self) -> None:
        (result,) = run_in(PROGRAMS, "--no-budget-guards", build(), "write_past")["results"]
        self.assertEqual(place(result["locations"][0]), ("mistakes.c", line_of("malloc")))
        self.assertIn("not the line that did it", result["message"]["text"])

    def test_a_path_is_percent_encoded(self) -> None:
        name = b'a: "b"%#\xc3\xa9\xff.c'
        source = Path(shutil.copy(PROGRAMS / "mistakes.c", new_folder() / os.fsdecode(name)))
        program = new_folder() / "program"
        execute(os.environ["CC"], "-g", "-w", "-pthread", source, "-o", program).check_returncode()
        (result,) = run_in(source.parent, program, "double_free")["results"]
        self.assertEqual(place(result["locations"][0]), (quote(name), line_of("free")))

    def test_a_stripped_program_is_its_own_location(self) -> None:
        program = build(flags="-O2 -s")
        (result,) = run_in(program.parent, program, "double_free")["results"]
        self.assertEqual(result["locations"][0]["physicalLocation"]["artifactLocation"],
                         {"uri": "mistakes", "uriBaseId": "SRCROOT"})

    def test_text_from_a_log_stays_text(self) -> None:
        log = 'picket: leak (process 1)\n  {0} "[a](b)"\n'
        (run,) = json.loads(picket("symbolize", "--sarif=-", stdin=log).stdout)["runs"]
        self.assertEqual(run["results"][0]["message"]["text"], r'leak: {{0}} "\[a\](b)"')
