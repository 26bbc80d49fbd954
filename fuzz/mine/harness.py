"""Writes the C that joins someone's functions to picket::fuzz."""

import argparse
import os
from pathlib import Path

from sources import LARGEST, Function

# For each role: what its wrapper returns, the wrapper's parameters, and the arguments of the call.
ROLES = {
    "malloc": ("void *", "size_t picket_size", "picket_size"),
    "free": ("void ", "void *picket_block", "picket_block"),
    "calloc": ("void *", "size_t picket_count, size_t picket_size", "picket_count, picket_size"),
    "realloc": ("void *", "void *picket_block, size_t picket_size", "picket_block, picket_size"),
    "init": ("void ", "void", ""),
}
SWITCHES = ["no_merging", "no_huge", "no_zero", "no_null"]

Roles = dict[str, Function]


def c_string(text: str) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(text)) + '"'


def prototype(role: str) -> str:
    result, parameters, _ = ROLES[role]
    return f"{result}picket_mine_{role}({parameters})"


def wrappers(roles: Roles, file: Path) -> str:
    """Compiled after the file's own text, so they reach static functions and convert any types."""
    text = "#include <stddef.h>\n"
    for role, function in roles.items():
        if function.file == file:
            result, _, arguments = ROLES[role]
            start = "return (void *)" if "*" in result else ""
            text += f"{prototype(role)} {{ {start}({function.name})({arguments}); }}\n"
    return text


def included_files(roles: Roles) -> list[Path]:
    """Those that a finding's program must include, since it could not link to them."""
    return sorted({function.file for function in roles.values() if not function.can_be_linked})


def declarations(roles: Roles) -> str:
    included = included_files(roles)
    text = "".join(f'#include "{file}"\n' for file in included)
    for role, function in roles.items():
        if function.file not in included:
            parameters = ", ".join(function.parameters).replace("unsigned long", "size_t")
            parameters = parameters.replace("size_t long", "unsigned long long")
            text += f"{ROLES[role][0]}{function.name}({parameters or 'void'});\n"
    return text


def largest_size(roles: Roles) -> str:
    """LARGEST is in rising order, so this is what the narrowest parameter holds."""
    types = {each for function in roles.values() for each in function.parameters}
    return next((limit for name, limit in LARGEST.items() if name in types), "SIZE_MAX")


def harness(roles: Roles, options: argparse.Namespace, program: Path) -> str:
    members = {
        **{role: f"picket_mine_{role}" for role in roles},
        **{f"{role}_name": c_string(function.name) for role, function in roles.items()},
        **{switch: str(int(getattr(options, switch))) for switch in SWITCHES},
        "alignment": str(options.alignment),
        "max_size": largest_size(roles),
        "declarations": c_string(declarations(roles)),
        "program_path": c_string(str(program)),
    }
    return "\n".join([
        "#include <limits.h>",
        "#include <picket/fuzz.h>",
        *(f"{prototype(role)};" for role in roles),
        "static const picket_fuzz_allocator mine = {",
        *(f"    .{name} = {value}," for name, value in members.items()),
        "};",
        "PICKET_FUZZ_HARNESS(&mine)",
        "const char *__asan_default_options(void)",
        '{ return "allocator_may_return_null=1:detect_leaks=0:symbolize=0"; }',
        "",
    ])
