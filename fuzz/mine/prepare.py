"""Builds the fuzzer of `ci/fuzz mine`: prepare.py FOLDER ENGINE ARGUMENT...

It leaves three files in FOLDER: fuzz-mine; seconds; and command, which has the end of the command
that compiles and runs a finding's program.
"""

import argparse
import hashlib
import os
import re
import shlex
import sys
from pathlib import Path

from harness import ROLES, Roles, harness, included_files, wrappers
from sources import Function, Unusable, functions_in, run_compiler

ROOT = Path(__file__).resolve().parents[2]
COMPILERS = {"libfuzzer": "clang", "afl": "afl-clang-fast"}

# The fuzzer has these too. Where the files define one, theirs gets another name.
TAKEN_NAMES = {"main", "malloc", "free", "calloc", "realloc", "reallocarray", "aligned_alloc",
               "memalign", "posix_memalign", "valloc", "malloc_usable_size", "strdup"}

DESCRIPTION = """Fuzzes the allocator in the files, which define my_malloc and my_free, and perhaps
my_calloc and my_realloc. Exits with 0 if it finds nothing, with 1 on a finding, and with 2 if it
could not test. See docs/your-malloc.md."""


def seconds(text: str) -> int:
    if not re.fullmatch("[1-9][0-9]{0,8}", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def power_of_two(text: str) -> int:
    if text not in (str(1 << shift) for shift in range(21)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a power of two from 1 to 1048576")
    return int(text)


def source_file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file '{text}'")
    if Path(text).suffix not in (".c", ".h"):
        raise argparse.ArgumentTypeError(f"'{text}' is not a .c or .h file")
    return Path(text).resolve()


def parse_options(engine: str, arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="ci/fuzz [libfuzzer|afl] mine", description=DESCRIPTION)
    add = parser.add_argument
    add("seconds", type=seconds, metavar="SECONDS")
    add("files", type=source_file, metavar="FILE.c", nargs="+")
    add("--prefix", default="my_", help="of the four functions' names; by default my_")
    for role in ("malloc", "free", "calloc", "realloc"):
        add(f"--{role}", metavar="NAME", help=f"the function that stands for {role}")
    add("--init", metavar="NAME", help="a function with no parameters, to call first")
    add("--alignment", type=power_of_two, default=8, metavar="BYTES", help="by default 8")
    add("--no-merging", action="store_true",
        help="the largest request need not succeed again once all is freed")
    add("--no-huge", action="store_true", help="ask for no size that no heap could serve")
    add("--no-zero", action="store_true", help="ask for no size of 0")
    add("--no-null", action="store_true", help="give no NULL to free or realloc")
    add("-I", dest="folders", action="append", default=[], metavar="FOLDER", help="of headers")
    add("-D", dest="macros", action="append", default=[], metavar="MACRO[=VALUE]")
    parser.set_defaults(engine=engine)
    return parser.parse_intermixed_args(arguments)


def check_shape(role: str, function: Function) -> None:
    result, parameters, _ = ROLES[role]
    wanted = ["*" in each for each in parameters.split(",") if each != "void"]
    if ["*" in each for each in function.parameters] != wanted or (
            "*" in result and function.returns_nothing):
        raise Unusable(f"{function.name} cannot be called as `{result}{role}"
                       f"({parameters.replace('picket_', '')})`; add a function that can, and "
                       f"name it with --{role}")


def choose_roles(functions: list[Function], options: argparse.Namespace) -> Roles:
    by_name = {function.name: function for function in functions}
    roles = {}
    for role in ROLES:
        given = getattr(options, role)
        name = given or ("" if role == "init" else options.prefix + role)
        if name in by_name:
            check_shape(role, by_name[name])
            roles[role] = by_name[name]
        elif given or role in ("malloc", "free"):
            known = sorted(each for each in by_name if not each.startswith("__"))
            raise Unusable(f"no file defines {name}; name another function with --{role}. "
                           f"They define: {', '.join(known) or 'none'}")
    return roles


def note_what_is_left_out(functions: list[Function], roles: Roles) -> None:
    """A function whose name suggests a role that none has been given."""
    for role in sorted(ROLES.keys() - roles.keys()):
        for function in functions:
            if role in function.name.lower() and function.can_be_linked:
                print(f"picket: note: {function.name} is not called; --{role} would name it")


def compile_library(cache: Path) -> Path:
    """Without instrumentation, so that only the allocator's code guides the fuzzer."""
    files = [*sorted(ROOT.glob("src/fuzz/*.[ch]")), ROOT / "src/include/picket/fuzz.h"]
    digest = hashlib.sha1(b"".join(file.read_bytes() for file in files)).hexdigest()
    library = cache / f"library-{digest[:12]}.o"
    if not library.exists():
        draft = library.with_suffix(f".{os.getpid()}")
        units = [f"-include{file}" for file in files if file.suffix == ".c"]
        run_compiler(["clang", "-O1", "-fPIC", "-D_GNU_SOURCE", f"-I{ROOT}/src",
                      f"-I{ROOT}/src/include", *units, "-c", "-xc", os.devnull, "-o", str(draft)],
                     "picket::fuzz does not compile")
        draft.replace(library)
    return library


def build(folder: Path, roles: Roles, flags: list[str], options: argparse.Namespace) -> None:
    """Not optimised, so that the code means what it does in the author's own build."""
    os.environ.update(AFL_QUIET="1", AFL_DONT_OPTIMIZE="1")
    compiler = [COMPILERS[options.engine], "-w", "-O0", "-fsanitize=address"]
    coverage = ["-fsanitize=fuzzer-no-link"] if options.engine == "libfuzzer" else []
    objects = []
    for number, file in enumerate(options.files):
        unit = folder / f"unit{number}.c"
        unit.write_text(wrappers(roles, file), encoding="utf-8")
        objects.append(f"{unit}.o")
        run_compiler([*compiler, *coverage, *flags, "-include", str(file), "-c", str(unit),
                      "-o", objects[-1]], f"{file} does not compile")
    main = folder / "harness.c"
    main.write_text(harness(roles, options, folder.parent / "finding.c"), encoding="utf-8")
    run_compiler([*compiler, "-fsanitize=fuzzer", f"-I{ROOT}/src/include", str(main), *objects,
                  str(compile_library(folder.parents[1])), "-lm", "-o", str(folder / "fuzz-mine")],
                 "the files do not link; is one missing, or is something defined twice?")


def command_for_finding(folder: Path, roles: Roles, flags: list[str], files: list[Path]) -> str:
    linked = [str(file) for file in files if file.suffix == ".c" and file not in included_files(roles)]
    program = str(folder.parent / "finding")
    words = [*flags, f"{program}.c", *linked, "-lm", "-o", program]
    return f"{shlex.join(words)} && {shlex.quote(program)}"


def prepare(folder: Path, options: argparse.Namespace) -> None:
    options.files = list(dict.fromkeys(options.files))
    flags = [f"-I{os.path.abspath(each)}" for each in options.folders]
    flags += [f"-D{each}" for each in options.macros]
    functions = [each for file in options.files for each in functions_in(file, flags)]
    roles = choose_roles(functions, options)
    flags += [f"-D{name}=own_{name}" for name in sorted(TAKEN_NAMES & {f.name for f in functions})]
    build(folder, roles, flags, options)
    print("Testing", ", ".join(function.name for function in roles.values()))
    note_what_is_left_out(functions, roles)
    (folder / "command").write_bytes(
        os.fsencode(command_for_finding(folder, roles, flags, options.files)))
    (folder / "seconds").write_text(str(options.seconds), encoding="utf-8")


def main() -> int:
    folder, engine, *arguments = sys.argv[1:]
    try:
        prepare(Path(folder), parse_options(engine, arguments))
    except Unusable as reason:
        print(f"fuzz: {reason}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
