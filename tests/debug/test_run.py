"""`picket run` stands between the user and the command without getting in the way."""

import os
import pty
import shutil
import signal
import subprocess
from pathlib import Path

from support import (LIBRARY, PATIENCE, PICKET, Case, build, execute, new_folder, picket,
                     picket_json, saved)

WAITS = "echo ready; while :; do sleep 0.05; done"


def script(text: str) -> Path:
    path = saved(text.encode())
    path.chmod(0o755)
    return path


def on_terminal(*arguments: str, keys: bytes = b"", **variables: str) -> tuple[int, bytes]:
    """Types `keys` once the command has printed something."""
    child, terminal = pty.fork()
    if child == 0:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        os.execve(PICKET, [PICKET, *arguments], os.environ | {"TERM": "xterm"} | variables)
    output = os.read(terminal, 4096)
    os.write(terminal, keys)
    try:
        while more := os.read(terminal, 4096):
            output += more
    except OSError:
        pass  # how a terminal says that its other end is closed
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os.close(terminal)
    return status, output


class PassingThrough(Case):
    def test_streams_arguments_and_status(self) -> None:
        result = picket("run", "sh", "-c", 'cat; echo "$1" >&2; exit 42', "-", "--a b", stdin="in")
        self.assertEqual((result.returncode, result.stdout, result.stderr), (42, "in", "--a b\n"))

    def test_a_correct_program_sees_nothing(self) -> None:
        for mode in "debug", "guard", "hardened":
            result, document = picket_json("run", "--mode", mode, "--", build())
            self.assertEqual((result.returncode, result.stdout, result.stderr), (0, "", ""))
            self.assertEqual(document, {"version": 1, "findings": [], "notices": [],
                                        "suppressed": 0, "exit_status": 0})

    def test_no_descriptor_or_signal_state_is_added(self) -> None:
        for command in ["ls", "/proc/self/fd"], ["grep", "^Sig[BI]", "/proc/self/status"]:
            checked = picket("run", "--json", new_folder() / "j", "--log=/dev/null", *command)
            self.assertEqual(checked.stdout, execute(*command).stdout)

    def test_death_by_a_signal(self) -> None:
        result, document = picket_json("run", "sh", "-c", "kill -USR1 $$")
        self.assertEqual((result.returncode, document["signal"]), (-signal.SIGUSR1, signal.SIGUSR1))

    def test_signals_reach_the_command(self) -> None:
        for number, status in (signal.SIGTERM, 9), (signal.SIGUSR2, 9), (signal.SIGKILL, -9):
            command = [PICKET, "run", "sh", "-c", f"trap 'exit 9' TERM USR2; {WAITS}"]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
                assert process.stdout is not None
                process.stdout.readline()
                process.send_signal(number)
                process.communicate(timeout=PATIENCE)  # until the command too has ended
                self.assertEqual(process.returncode, status)

    def test_the_interrupt_key_arrives_once(self) -> None:
        shell = "trap 'echo caught; n=1' INT; echo ready; until [ $n ]; do :; done; sleep 0.2"
        status, output = on_terminal("run", "sh", "-c", shell, keys=b"\x03")
        self.assertEqual((status, output.count(b"caught")), (0, 1))

    def test_other_preloads_and_options_are_kept(self) -> None:
        result = picket("run", "-k", "--quarantine=1k", "printenv", "LD_PRELOAD", "PICKET_OPTIONS",
                        LD_PRELOAD="libm.so.6", PICKET_OPTIONS="mode=guard")
        preload, options = result.stdout.split()
        self.assertRegex(preload, "^/.*libpicket-malloc[.so0-9]*:libm.so.6$")
        self.assertEqual(options, "mode=debug:mode=guard:quarantine=1024:on_fault=continue")

    def test_the_library_takes_every_flag(self) -> None:
        result = picket("run", "--sample=9", "--guard=back", "--guard-memory=8M", "--stats", "-k",
                        "--guard-method=auto", "--quarantine=0", "--verify-every=9", build())
        self.assertEqual(result.returncode, 0)
        self.assertRegex(result.stderr, "bytes")
        self.assertNotIn("PICKET_OPTIONS", result.stderr)


class Findings(Case):
    def test_exit_status(self) -> None:
        for flag, status in ("--", 1), ("--error-exitcode=99", 99), ("--error-exitcode=0", -6):
            result = picket("run", flag, build(), "double_free")
            self.assertEqual((result.returncode, result.stdout), (status, ""))
            self.assertTrue(result.stderr.endswith("\npicket: 1 finding\n"), result.stderr)

    def test_children_cannot_hide_a_finding(self) -> None:
        self.only_finding("sh", "-c", f"{build()} terminator 2>/dev/null; exit 0")
        result = picket("run", build(), "in_children")
        self.assertIn("picket: 1 finding, 7 repeats not shown", result.stderr)

    def test_keeping_going(self) -> None:
        result, document = picket_json("run", "--keep-going", build(), "several")
        self.assertEqual([each["kind"] for each in document["findings"]], ["double free", "overflow"])
        self.assertEqual((result.returncode, document["exit_status"]), (1, 7))
        self.assertEqual(result.stdout, "went on\n" * 4)

    def test_a_log_file(self) -> None:
        log = new_folder() / "log"
        result = picket("run", "--log", log, build(), "terminator")
        self.assertEqual(result.stderr, f"picket: 1 finding; see {log}\n")
        self.assertIn(" in terminator ", log.read_text())

    def test_a_log_on_standard_output(self) -> None:
        result = execute("env", "-C", new_folder(), PICKET, "run", "--log=-", build(), "terminator")
        self.assertEqual(result.stderr, "picket: 1 finding\n")
        self.assertIn(" in terminator ", result.stdout)

    def test_with_no_listener_the_library_prints(self) -> None:
        result = execute(build(), "terminator", LD_PRELOAD=LIBRARY,
                         PICKET_COLLECTOR=picket("run", "printenv", "PICKET_COLLECTOR").stdout[:-1])
        self.assertIn("picket: overflow", result.stderr)

    def test_a_sender_needs_the_password(self) -> None:
        wrong = f"PICKET_MAILBOX= PICKET_COLLECTOR=${{PICKET_COLLECTOR%?}}x {build()} terminator; exit 0"
        result, document = picket_json("run", "sh", "-c", wrong)
        self.assertEqual(document["findings"], [])
        self.assertIn("picket: overflow", result.stderr)

    def test_following_a_freed_pointer_stops_at_the_read(self) -> None:
        self.assertEqual(self.only_finding(build(), "follow_freed")["kind"], "read after free")

    def test_a_handler_does_not_get_the_touch_of_a_guard(self) -> None:
        finding = self.only_finding("--mode=guard", build(), "own_handler")
        self.assert_stack(finding["noticed"], "poke")

    def test_colour_is_for_terminals(self) -> None:
        command = ("run", str(build()), "terminator")
        self.assertIn(b"\033[1;7;31m[00]\033[0m", on_terminal(*command)[1])
        self.assertNotIn(b"\033", on_terminal(*command, NO_COLOR="1")[1])
        self.assertNotIn("\033", picket(*command).stderr)


class Refusals(Case):
    def test_a_static_program(self) -> None:
        for flags in "-static", "-static-pie":
            self.assert_refused(picket("run", build(flags=flags)), 2, "linked statically")
        interpreted = script(f"#! {build(flags='-static')} x\n")
        self.assert_refused(picket("run", interpreted), 2, "linked statically")

    def test_a_program_for_another_machine(self) -> None:
        foreign = script("")
        image = build().read_bytes()
        foreign.write_bytes(image[:18] + b"\x02\x00" + image[20:])
        self.assert_refused(picket("run", foreign), 2, "another processor")

    def test_a_set_uid_program(self) -> None:
        program = Path(shutil.copy(build(), new_folder()))
        if (os.getuid() != 0 or os.statvfs(program).f_flag & os.ST_NOSUID
                or "NoNewPrivs:\t1" in Path("/proc/self/status").read_text()):
            self.skipTest("a set-uid file cannot be made here")
        os.chown(program, 12345, -1)
        program.chmod(0o4755)
        self.assert_refused(picket("run", program), 2, "it is set-uid")

    def test_a_program_with_its_own_malloc(self) -> None:
        self.assertIn("has a malloc of its own", picket("run", build("own_malloc.c")).stderr)

    def test_what_cannot_be_run(self) -> None:
        self.assert_refused(picket("run", "no-such-program"), 127, "not on PATH")
        self.assert_refused(picket("run", saved(b"")), 126, "Permission denied")
        self.assert_refused(picket("run", new_folder()), 126, "Is a directory")
        self.assert_refused(picket("run", script("#!/no/such\n")), 127, "interpreter is missing")

    def test_scripts_are_run(self) -> None:
        for first_line in "#!/bin/sh\n", "":
            self.only_finding(script(f"{first_line}{build()} terminator\n"))

    def test_wrong_flags(self) -> None:
        self.assert_refused(picket("run", "--supress=x", "true"), 2, "did you mean '--suppress'?")
        self.assert_refused(picket("run", "--mode=fast", "true"), 2, "guard, hardened or exact")
        self.assert_refused(picket("run", "--sample=0", "true"), 2, "under the minimum")
        self.assert_refused(picket("run"), 2, "needs a COMMAND")

    def test_outputs_that_cannot_be_written(self) -> None:
        program = script("echo ran\n")
        for flag in "--json", "--log":
            self.assert_refused(picket("run", flag, "/no/such", program), 2, "cannot write")
            self.assert_refused(picket("run", flag, program, program), 2, "it is an input")
            self.assert_refused(picket("run", flag, "/dev/full", build(), "terminator"), 2,
                                "cannot write")
        self.assertEqual(program.read_text(), "echo ran\n")

    def test_the_library_is_found_beside_the_command(self) -> None:
        home = new_folder() / "my tools"
        (home / "bin").mkdir(parents=True)
        link = new_folder() / "link"
        link.symlink_to(shutil.copy(PICKET, home / "bin"))
        self.assert_refused(execute(link, "run", "true"), 2, "cannot find libpicket-malloc")
        (home / "lib").mkdir()
        shutil.copy(LIBRARY, home / "lib")
        self.assertIn("picket: 1 finding", execute(link, "run", build(), "terminator").stderr)
