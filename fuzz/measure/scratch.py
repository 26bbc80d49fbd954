"""A copy of the project with mutants in it, and its builds."""

import os
import subprocess
import sys
from pathlib import Path

from mutants import Mutant, plant
from parts import ROOT, SRC

# What switch.h is told: a mutant's number, or from here up the number of a test that records.
FIRST_RECORDING = 1_000_000


def write_if_new(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


class Scratch:
    def __init__(self, name: str) -> None:
        self.folder = ROOT / "build/mutate" / name
        self.records = self.folder / "reached"

    def fill(self, numbers: dict[Mutant, int]) -> None:
        """Copies src/ and links the rest. Writes only what differs, so a second run builds little."""
        settings = (f'#define MUTANT_COUNT {len(numbers)}\n#define MUTANT_RECORDS "{self.records}"\n'
                    f"#define MUTANT_FIRST_RECORDING {FIRST_RECORDING}\n")
        write_if_new(self.folder / "src/mutant_settings.h", settings.encode())
        for entry in ROOT.iterdir():
            link = self.folder / entry.name
            if not entry.name.startswith(("src", "build", ".git")) and not os.path.lexists(link):
                link.symlink_to(entry)
        names = {str(path.relative_to(SRC)) for path in SRC.rglob("*") if path.is_file()}
        planted = {mutant.file for mutant in numbers}
        copies = self.folder / "src"
        for name in names:
            write_if_new(copies / name, plant(name, numbers).encode("latin-1") if name in planted
                         else (SRC / name).read_bytes())
        for copy in list(copies.glob("*/**/*.[ch]")):
            if str(copy.relative_to(copies)) not in names:
                copy.unlink()

    def build(self, preset: str, targets: list[str], jobs: int, *settings: str) -> Path:
        tree = self.folder / "build" / preset
        for command in (["cmake", "--preset", preset, "-DPICKET_WERROR=OFF", *settings],
                        ["cmake", "--build", str(tree), f"-j{jobs}", "--target", *targets]):
            result = subprocess.run(command, cwd=self.folder, capture_output=True, text=True,
                                    check=False)
            if result.returncode != 0:
                sys.exit(f"{result.stdout}{result.stderr}mutate: the scratch copy does not build")
        return tree
