"""Asks clang which functions a source file defines, and what their parameters are."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# The largest size that a parameter holds, as C. Any other type is taken to be as wide as size_t.
LARGEST = {
    "unsigned char": "UCHAR_MAX",
    "short": "SHRT_MAX",
    "unsigned short": "USHRT_MAX",
    "int": "INT_MAX",
    "unsigned int": "UINT_MAX",
    "long": "LONG_MAX",
    "long long": "LLONG_MAX",
}


class Unusable(Exception):
    """The files or options cannot be tested. Its text says why."""


@dataclass(frozen=True)
class Function:
    name: str
    file: Path
    parameters: tuple[str, ...]
    returns_nothing: bool
    can_be_linked: bool


def run_compiler(command: list[str], failure: str) -> bytes:
    """The compiler's own messages go to the terminal."""
    result = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if result.returncode != 0:
        raise Unusable(failure)
    return result.stdout


def plain_type(parameter: Any) -> str:
    name: str = parameter["type"].get("desugaredQualType", parameter["type"]["qualType"])
    return "void *" if "*" in name else name.removeprefix("const ")


def functions_in(file: Path, flags: list[str]) -> list[Function]:
    command = ["clang", "-w", "-fsyntax-only", "-Xclang", "-ast-dump=json", *flags, "-xc", str(file)]
    tree = json.loads(run_compiler(command, f"{file} does not compile").decode(errors="replace"))
    nodes = [node for node in tree["inner"] if node.get("kind") == "FunctionDecl"]
    private = {node["name"] for node in nodes if node.get("storageClass") == "static"}
    return [
        Function(
            node["name"],
            file,
            tuple(plain_type(each) for each in node["inner"] if each["kind"] == "ParmVarDecl"),
            node["type"]["qualType"].startswith("void ("),
            file.suffix == ".c" and node["name"] not in private and not node.get("inline"),
        )
        for node in nodes
        if any(each.get("kind") == "CompoundStmt" for each in node.get("inner", []))
    ]
