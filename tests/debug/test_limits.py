"""Reports keep their source lines under tight limits, or say why they have none."""

import ctypes.util
import http.server
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
import unittest
from itertools import product
from pathlib import Path

from support import PATIENCE, PICKET, Case, build, execute, limited, new_folder, picket, saved


def with_separate_debug_file() -> Path:
    program = Path(shutil.copy(build(), new_folder()))
    execute("objcopy", "--only-keep-debug", program, f"{program}.debug")
    execute("objcopy", "--strip-all", f"--add-gnu-debuglink={program}.debug", program)
    return program


class Limits(Case):
    def test_more_programs_than_descriptors(self) -> None:
        programs = [with_separate_debug_file() for _ in range(40)]
        result = limited("-n 32", PICKET, "run", "sh", "-c", 'for p; do "$p" terminator; done', "-",
                         *programs)
        reports = result.stderr.split("picket: overflow")[1:]
        self.assertEqual([" in terminator /" in each for each in reports], [True] * len(programs))
        self.assertNotIn("no source lines", result.stderr)

    def test_a_small_stack(self) -> None:
        result = limited("-s 128", PICKET, "run", "sh", "-c", 'ulimit -s; "$0" terminator', build())
        self.assertEqual((result.returncode, result.stdout), (1, "128\n"))
        self.assertRegex(result.stderr, r" in terminator .*mistakes.c:\d")

    def test_signals_pass_with_a_small_stack(self) -> None:
        shell = "trap 'exit 9' TERM; (kill $PPID); while :; do sleep 0.05; done"
        self.assertEqual(limited("-s 128", PICKET, "run", "sh", "-c", shell).returncode, 9)
        result = limited("-s 128", PICKET, "run", "sh", "-c", "kill -USR1 $$")
        self.assertEqual(result.returncode, -signal.SIGUSR1)

    def test_zstd_is_read_or_named(self) -> None:
        # In so small a program only some sections are worth compressing.
        small = saved(b"#include <stdlib.h>\nint main() { void *p = malloc(8); free(p); free(p); }")
        source = small.rename(small.with_name("mistakes.c"))
        for original, is_separate in product((build(), build(str(source), "-g")), (False, True)):
            program = Path(shutil.copy(original, new_folder()))
            if execute("objcopy", "--compress-debug-sections=zstd", program).returncode != 0:
                self.skipTest("this objcopy has no zstd")
            if is_separate:
                shutil.copy(program, f"{program}.debug")
                execute("objcopy", "--strip-debug", f"--add-gnu-debuglink={program}.debug", program)
            report = picket("run", program, "terminator").stderr
            self.assertEqual(report.count("compressed with zstd"), "mistakes.c:" not in report)


@unittest.skipUnless(ctypes.util.find_library("debuginfod"), "libdebuginfod is not installed")
class DebugServers(Case):
    """Each server is the test's own, on loopback."""

    def setUp(self) -> None:
        self.program = with_separate_debug_file()
        self.debug_file = Path(f"{self.program}.debug").rename(new_folder() / "moved")

    def asking(self, port: int) -> dict[str, str]:
        return {"DEBUGINFOD_URLS": f"http://127.0.0.1:{port}", "no_proxy": "127.0.0.1",
                "DEBUGINFOD_CACHE_PATH": str(new_folder())}

    def test_a_server_gives_lines(self) -> None:
        content = self.debug_file.read_bytes()
        notes = execute("readelf", "-n", self.program).stdout

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                body = content if self.path.split("/")[2] in notes else b""
                self.send_response_only(200 if body else 404)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

        with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            result = picket("run", self.program, "terminator", **self.asking(server.server_port))
            server.shutdown()
        self.assertRegex(result.stderr, r" in terminator .*mistakes.c:\d")

    def test_a_silent_server_is_given_up(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as server:
            variables = self.asking(server.getsockname()[1])
            for _ in range(2):  # the first wait must not be cached as an answer
                start = time.monotonic()
                report = picket("run", self.program, "terminator", **variables).stderr
                self.assertLess(time.monotonic() - start, 20)
                self.assertEqual(report.count("no answer from DEBUGINFOD_URLS within 3 s"), 1)
                self.assertTrue(report.endswith("picket: 1 finding\n"), report)

    def test_an_interrupt_ends_the_wait(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(PATIENCE)
            variables = self.asking(server.getsockname()[1]) | {"DEBUGINFOD_TIMEOUT": "600"}
            with subprocess.Popen([PICKET, "run", self.program, "terminator"], text=True,
                                  env=os.environ | variables, stderr=subprocess.PIPE) as process:
                try:
                    with server.accept()[0]:
                        process.send_signal(signal.SIGINT)
                        self.assertIn("picket: overflow", process.communicate(timeout=20)[1])
                finally:
                    process.kill()
