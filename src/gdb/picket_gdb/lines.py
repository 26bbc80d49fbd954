"""The function and the line of an instruction.

The linker leaves the debug information of code that it has discarded at address 0, where a device may
have flash, and gdb then takes it for that of the code there. The ELF file's symbols are always right."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Optional

import gdb

from .target import output_of, symbol_at


@lru_cache(maxsize=None)
def end_of_discarded_code(filename: str) -> int:
    """Below this, the file's table of lines is a mixture."""
    blocks = output_of(f'maintenance print symbols -source "{filename}"')
    return max((int(end, 16) for end in re.findall(r" in 0x0\.\.(0x\w+), function", blocks)), default=0)


gdb.events.new_objfile.connect(lambda _: end_of_discarded_code.cache_clear())


def function_around(address: int) -> Optional[gdb.Symbol]:
    """The one that gdb takes it to be in, unless that was discarded."""
    block = gdb.block_for_pc(address)
    while block is not None and block.superblock is not None and not block.superblock.is_static:
        block = block.superblock
    return block.function if block is not None and block.start != 0 else None


def function_called(name: str, start: int) -> Optional[gdb.Symbol]:
    name = name.partition(".")[0]  # gcc's copies have a suffix
    return next((each for each in [*gdb.lookup_static_symbols(name), gdb.lookup_global_symbol(name)]
                 if each is not None and each.is_function and int(each.value().address) == start), None)


def line_at(address: int, name: str, start: int) -> Optional[str]:
    """`address` is in the ELF symbol `name`, which begins at `start`."""
    chosen = function_around(address)
    function = chosen or function_called(name, start)
    if function is None:
        return None
    if chosen is not None:
        found = gdb.find_pc_line(address)
        file, rows = found.symtab, [(found.pc, found.line)]
    else:
        file = function.symtab
        rows = [(row.pc, row.line) for row in file.linetable() if start <= row.pc <= address]
    if file is None or not rows or rows[-1][0] < end_of_discarded_code(function.symtab.filename):
        return None
    return f"{Path(file.filename).name}:{rows[-1][1]}"


def name_of_code(address: int) -> str:
    """With its function and its line, as far as they are known."""
    symbol = symbol_at(address)
    if symbol is None:
        return f"{address:#x}"
    name, _, offset = symbol.partition(" + ")
    line = line_at(address, name, address - int(offset or 0))
    return f"{address:#x} in {name}" + (f" {line}" if line else "")
