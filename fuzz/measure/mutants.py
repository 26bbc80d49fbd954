"""Finds the small bugs that can be planted in a part of src/, and plants them.

A build for each would take hours, so one scratch copy gets a whole sample, each behind a test that
switch.h defines.
"""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Iterator, Optional

from clang import cindex  # type: ignore

from parts import SRC, WITHOUT_MUTANTS, Part

Cursor = Any
Kind = cindex.CursorKind

FLIPPED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
SHIFTED = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}

SWITCH = f'#include "{Path(__file__).resolve().with_name("switch.h")}"\n#line 1\n'


@dataclass(frozen=True)
class Mutant:
    file: str  # from src/
    start: int
    end: int
    change: str
    # What goes before and after the text from start to end. @ is true while the mutant is on.
    before: str
    after: str
    function: str
    line: int
    text: str
    repeat: int = 1

    @property
    def name(self) -> str:
        """Free of line numbers, so that it outlives edits elsewhere."""
        repeat = f" (#{self.repeat})" if self.repeat > 1 else ""
        return f"{self.function}: {self.change}: {self.text}{repeat}"


class Source:
    """One file of src/."""

    def __init__(self, name: str) -> None:
        self.name = name
        # libclang cannot place what is in a macro's argument; blanks keep the offsets.
        self.text = re.sub(
            r"(?<!#define )\b(LIKELY|UNLIKELY|READING|WRITING)(?=\()",
            lambda hint: " " * len(hint[0]),
            (SRC / name).read_text(encoding="latin-1"),
        )

    def of(self, node: Cursor) -> str:
        return self.text[node.extent.start.offset : node.extent.end.offset]

    def operator(self, node: Cursor) -> Optional[str]:
        if node.kind != Kind.BINARY_OPERATOR:
            return None
        left, right = node.get_children()
        return self.text[left.extent.end.offset : right.extent.start.offset].strip()


Change = tuple[Cursor, str, str, str]


def changes_to_operator(source: Source, node: Cursor) -> Iterator[Change]:
    operator = source.operator(node)
    if operator is None:
        return
    left, right = node.get_children()
    for table in (FLIPPED, SHIFTED):
        if operator in table:
            wrong = f"{source.of(left)} {table[operator]} {source.of(right)}"
            yield node, f"{operator} to {table[operator]}", f"(@ ? {wrong} : ", ")"
    if operator in ("+", "-"):
        yield node, "one more", "(", " + @)"
        yield node, "one less", "(", " - @)"
    for operand in (left, right):
        if operator == "&&" and source.operator(operand) != operator:
            yield operand, "always true", "(@ || ", ")"
        if operator == "||" and source.operator(operand) != operator:
            yield operand, "never true", "(!@ && ", ")"


def changes_to_statement(source: Source, node: Cursor) -> Iterator[Change]:
    children = list(node.get_children())
    if node.kind == Kind.IF_STMT:
        yield children[0], "branch never taken", "!@ && (", ")"
    if node.kind == Kind.COMPOUND_STMT:
        for child in children:
            # Those macros are empty in these builds, and a cast to void only quiets a warning.
            does_nothing = re.match(r"ANNOTATE_|[A-Z]+_ASSERT|\(void\)\w+$", source.of(child))
            if child.kind.is_expression() and not does_nothing:
                yield child, "dropped", "(@ ? (void)0 : (void)(", "))"


def changes_under(source: Source, node: Cursor) -> Iterator[Change]:
    """Outer changes come first. Declarations that need constants are left alone, and so are
    blocks that come out of a macro, since their statements have no place in the file."""
    if node.kind == Kind.COMPOUND_STMT and not source.of(node).startswith("{"):
        return
    if node.kind == Kind.VAR_DECL and re.match(r"static|[^=]*\[", source.of(node)):
        return
    yield from changes_to_statement(source, node)
    yield from changes_to_operator(source, node)
    for child in node.get_children():
        yield from changes_under(source, child)


def mutants_in(source: Source, function: Cursor) -> Iterator[Mutant]:
    for node, change, before, after in changes_under(source, function):
        text = " ".join(re.sub(r"//.*", "", source.of(node)).split())
        # What comes out of a macro's body has no text.
        if text:
            span = node.extent
            yield Mutant(source.name, span.start.offset, span.end.offset, change, before, after,
                         function.spelling.removesuffix("_tuned"), span.start.line, text)


def functions_of(sources: dict[str, Source], flags: list[str]) -> Iterator[tuple[Source, Cursor]]:
    """Each function once, though a header's are in many units."""
    blanked = {"core/atomics.h": Source("core/atomics.h"), **sources}
    texts = [(str(SRC / name), source.text) for name, source in blanked.items()]
    by_path = {str(SRC / name): source for name, source in sources.items()}
    seen = set()
    for name in sorted(name for name in sources if name.endswith(".c")):
        if "-DPICKET_TUNED_PATH" in flags and "PATH(" not in sources[name].text:
            continue
        unit = cindex.Index.create().parse(str(SRC / name), [f"-I{SRC}", f"-I{SRC}/include", *flags],
                                           texts)
        for problem in unit.diagnostics:
            if problem.severity >= problem.Error:
                raise SystemExit(f"mutate: {name} does not compile: {problem}")
        for node in unit.cursor.get_children():
            if node.kind == Kind.FUNCTION_DECL and node.is_definition():
                place = (node.location.file.name, node.location.offset)
                if place[0] in by_path and place not in seen:
                    seen.add(place)
                    yield by_path[place[0]], node


def find_mutants(part: Part, folder: str) -> list[Mutant]:
    """Those of the part's files whose paths from src/ start with `folder`."""
    files = [str(path.relative_to(SRC)) for path in (SRC / part.name).rglob("*.[ch]")]
    sources = {name: Source(name) for name in files
               if name.startswith(folder) and not name.startswith(WITHOUT_MUTANTS)}
    found: dict[tuple[str, int, int, str], Mutant] = {}
    for flags in part.builds:
        for source, function in functions_of(sources, flags):
            for mutant in mutants_in(source, function):
                found.setdefault((mutant.file, mutant.start, mutant.end, mutant.change), mutant)
    names: Counter[str] = Counter()
    mutants = []
    for mutant in sorted(found.values(), key=lambda each: (each.file, each.start, -each.end)):
        names[mutant.name] += 1
        mutants.append(replace(mutant, repeat=names[mutant.name]))
    return mutants


def draw(mutants: list[Mutant], seed: int, count: int) -> list[Mutant]:
    """By a hash of each name, so that a seed gives much the same sample after an edit."""
    order = sorted(mutants, key=lambda each: hashlib.sha1(f"{seed} {each.name}".encode()).digest())
    chosen = set(order[:count])
    return [mutant for mutant in mutants if mutant in chosen]


def plant(name: str, numbers: dict[Mutant, int]) -> str:
    """The text of a file of src/, with its mutants in it."""
    text = Source(name).text
    insertions = []
    for mutant, number in numbers.items():
        if mutant.file == name:
            before = mutant.before.replace("@", f"MUTANT({number})")
            after = mutant.after.replace("@", f"MUTANT({number})")
            insertions += [(mutant.start, number, before), (mutant.end, -number, after)]
    for offset, _, insertion in sorted(insertions, reverse=True):
        text = text[:offset] + insertion + text[offset:]
    return SWITCH + text if insertions else text
