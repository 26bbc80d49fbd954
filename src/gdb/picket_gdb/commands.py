"""The commands. gdb shows each one's docstring as its help."""

import os
from pathlib import Path
from typing import Callable, Iterable, Iterator, List

import gdb

from . import target, views
from .diagnose import Damage
from .heap import Heap
from .history import History
from .verify import check_control, verify

Action = Callable[[str], None]

HELP = """Look at Picket's heaps. These commands only read memory.
HEAP is a picket_heap pointer, or a heap's first buffer. Without it, a command
takes every heap whose first buffer is a variable or starts at __heap_start."""


def show(heap: Heap, lines: Iterable[str]) -> None:
    print(f"heap at {heap.address:#x}:")
    for line in lines:
        print(line)


def readable_heaps(expression: str) -> Iterator[Heap]:
    """Reports each of the others, and fails at the end if there was one."""
    heaps = target.heaps(expression)
    unreadable = 0
    for heap in heaps:
        try:
            check_control(heap)
        except Damage as damage:
            report(heap, damage)
            unreadable += 1
        else:
            yield heap
    if unreadable:
        raise gdb.GdbError(f"picket: {views.count_of(unreadable, 'heap')} could not be read")


def report(heap: Heap, damage: Damage) -> None:
    show(heap, [str(damage)])
    if not (heap.is_sealed or heap.reporter_is_sealed or heap.link_is_intact):
        print("picket: note: nothing there looks like a heap; is that its address?")
    call = target.call_in_progress()
    if call is not None:
        print(f"picket: note: the program is in {call}; a call that is half done can look like damage")


def verify_heaps(argument: str) -> None:
    """Check a heap as picket_heap_verify does, and fail if it is damaged.
Usage: picket verify [HEAP]"""
    damaged = 0
    for heap in target.heaps(argument):
        try:
            verify(heap)
            print(f"heap at {heap.address:#x}: sound")
        except Damage as damage:
            report(heap, damage)
            damaged += 1
    if damaged:
        raise gdb.GdbError(f"picket: found {views.count_of(damaged, 'damaged heap')}")


def list_heaps(argument: str) -> None:
    """Show a heap's buffers and totals.
Usage: picket heaps [HEAP]"""
    for heap in readable_heaps(argument):
        show(heap, views.summary(heap))


def list_blocks(argument: str) -> None:
    """List every block and hole, with who allocated it.
Usage: picket blocks [HEAP]"""
    history = History(target.memory())
    for heap in readable_heaps(argument):
        show(heap, views.block_list(heap, history))


def list_holders(argument: str) -> None:
    """Add up the blocks in use by who allocated them, largest first.
Usage: picket holders [HEAP]"""
    history = History(target.memory())
    for heap in readable_heaps(argument):
        show(heap, views.holder_list(heap, history))


def explain_address(argument: str) -> None:
    """Say what an address is: part of a block, free memory, bookkeeping, or none of these.
Usage: picket address ADDRESS [in HEAP]"""
    expression, _, heap_expression = argument.partition(" in ")
    if not expression:
        raise gdb.GdbError("Usage: picket address ADDRESS [in HEAP]")
    history = History(target.memory())
    address = target.address_of(expression)
    is_known = False
    for heap in readable_heaps(heap_expression):
        region = views.region_with(heap, address)
        if region is not None:
            show(heap, views.explain(heap, region, address, history))
            is_known = True
    if not is_known:
        print(f"{address:#x} is outside {'that heap' if heap_expression else 'the heaps that were found'}")


def load_dump(argument: str) -> None:
    """Read memory from raw images of RAM, each with the address of its first byte.
Usage: picket load-dump FILE ADDRESS [FILE ADDRESS]...
gdb's own commands, such as print, then read the images too."""
    words: List[str] = gdb.string_to_argv(argument)
    if not words or len(words) % 2 != 0:
        raise gdb.GdbError("Usage: picket load-dump FILE ADDRESS [FILE ADDRESS]...")
    target.load_dump([(target.address_of(address), Path(os.path.expanduser(name)).read_bytes())
                      for name, address in zip(words[::2], words[1::2])])


class Subcommand(gdb.Command):
    def __init__(self, name: str, action: Action, completer: int = gdb.COMPLETE_EXPRESSION) -> None:
        self.__doc__ = action.__doc__
        self.action = action
        super().__init__(f"picket {name}", gdb.COMMAND_DATA, completer)

    def invoke(self, argument: str, from_tty: bool) -> None:
        self.dont_repeat()
        try:
            self.action(argument.strip())
        except (gdb.error, OSError, ValueError) as error:
            raise gdb.GdbError(f"picket: {error}") from None


class Prefix(gdb.Command):
    __doc__ = HELP

    def __init__(self) -> None:
        super().__init__("picket", gdb.COMMAND_DATA, gdb.COMPLETE_COMMAND, True)

    def invoke(self, argument: str, from_tty: bool) -> None:
        if argument:
            raise gdb.GdbError(f"picket: no command is called '{argument}'; see `help picket`")
        gdb.execute("help picket")


def register() -> None:
    Prefix()
    Subcommand("verify", verify_heaps)
    Subcommand("heaps", list_heaps)
    Subcommand("blocks", list_blocks)
    Subcommand("holders", list_holders)
    Subcommand("address", explain_address)
    Subcommand("load-dump", load_dump, gdb.COMPLETE_FILENAME)
