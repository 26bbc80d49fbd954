"""What gdb knows of the program: its memory, its symbols, and where its heaps are."""

import re
import tempfile
from typing import IO, Dict, List, Optional, Tuple

import gdb

from .dump import as_elf
from .heap import CONTROL_ALIGNMENT, Heap, find_heaps
from .memory import Memory, round_up

# Enough for a control block at the start of the linker's heap.
CONTROL_BYTES = 256

LINE_BYTES = 256

# gdb reads a dump's file for as long as it is loaded.
dump_files: List[IO[bytes]] = []


def output_of(command: str) -> str:
    return gdb.execute(command, to_string=True) or ""


def read(address: int, size: int) -> bytes:
    return bytes(gdb.selected_inferior().read_memory(address, size))


class Reader:
    """Serves small reads from whole lines, since each read of a device is a round trip. It lasts for
    one command."""

    def __init__(self) -> None:
        self.lines: Dict[int, bytes] = {}

    def __call__(self, address: int, size: int) -> bytes:
        offset = address % LINE_BYTES
        start = address - offset
        if offset + size > LINE_BYTES:
            return read(address, size)
        if start not in self.lines:
            try:
                self.lines[start] = read(start, LINE_BYTES)
            except gdb.MemoryError:
                return read(address, size)  # at the edge of a dump
        return self.lines[start][offset:offset + size]


def dump_ranges() -> List[Tuple[int, int]]:
    return [(int(start, 16), int(end, 16))
            for start, end in re.findall(r"(0x\w+) - (0x\w+) is \.ram_dump$", output_of("info files"), re.M)]


def is_stopped() -> bool:
    return gdb.selected_thread() is not None


def memory() -> Memory:
    if "big endian" in output_of("show endian"):
        raise gdb.GdbError("picket: only little-endian targets can be read")
    if not is_stopped() and not dump_ranges():
        raise gdb.GdbError("picket: there is no memory to read: connect to a target, open a core "
                           "file, or use `picket load-dump`")
    return Memory(Reader(), gdb.lookup_type("char").pointer().sizeof)


def address_of(expression: str) -> int:
    """A pointer or a number stands for its value, and an array for its start."""
    value = gdb.parse_and_eval(expression)
    pointer = value.cast(gdb.lookup_type("char").pointer())
    return int(pointer)


def symbol_address(name: str) -> Optional[int]:
    try:
        return address_of(f"&{name}")
    except gdb.error:
        return None


def static_variables(name: str) -> List[int]:
    """The address of each, whether or not its file has debug information."""
    listed = re.findall(rf"^(0x\w+) +{name}(?:\.\S+)?$", output_of(f"info variables ^{name}"), re.M)
    return [int(address, 16) for address in listed] + [
        int(symbol.value().address) for symbol in gdb.lookup_static_symbols(name)
        if symbol.addr_class == gdb.SYMBOL_LOC_STATIC]


def symbol_at(address: int) -> Optional[str]:
    """With an offset, unless the symbol starts there."""
    found = re.match(r"(.+?) in section", output_of(f"info symbol {address:#x}"))
    return found[1] if found else None


def writable_ranges() -> List[Tuple[int, int]]:
    """Only the program's own. On a device, reading any other address may have an effect."""
    if not is_stopped():
        return dump_ranges()
    sections = output_of("maintenance info sections").partition("Core file:")[0]
    ranges = [(int(start, 16), int(end, 16))
              for start, end, flags in re.findall(r"(0x\w+)->(0x\w+) at \w+: \S+ (.*)", sections)
              if "ALLOC" in flags and not re.search("READONLY|THREAD_LOCAL", flags)]
    start = symbol_address("__heap_start")
    if start is not None:
        ranges.append((start, start + CONTROL_BYTES))
    return ranges


def heaps(expression: str) -> List[Heap]:
    """The one that `expression` names, or with none all that can be found."""
    target = memory()
    if expression:
        address = round_up(address_of(expression), CONTROL_ALIGNMENT)
        if address == 0:
            raise gdb.GdbError(f"picket: {expression} is NULL; the heap may not have been made yet")
        return [Heap(target, address)]
    found = {heap.address: heap
             for start, end in writable_ranges() for heap in find_heaps(target, start, end)}
    if not found:
        raise gdb.GdbError("picket: found no heap in the program's variables. If there is one, give "
                           "its picket_heap pointer or the address of its first buffer.")
    return [found[address] for address in sorted(found)]


def call_in_progress() -> Optional[str]:
    """The outermost function of Picket's that the selected thread is in. It goes by the ELF file's
    symbols, since gdb's name for a frame may be that of discarded code."""
    name = None
    try:
        frame: Optional[gdb.Frame] = gdb.newest_frame()
        for depth in range(50):
            if frame is None:
                break
            # A caller's address is the one after its call.
            found = re.match(r"(picket|pk)_\w+", symbol_at(int(frame.pc()) - (depth != 0)) or "")
            name = found[0] if found else name
            frame = frame.older()
    except gdb.error:
        pass  # a dump has no stack, and a damaged one ends early
    return name


def load_dump(images: List[Tuple[int, bytes]]) -> None:
    """Replaces the memory of the program's file, and keeps its symbols."""
    space = gdb.current_progspace()
    program = space.filename if space is not None else None
    if program is None:
        raise gdb.GdbError("picket: load the program's ELF file first")
    if is_stopped():
        raise gdb.GdbError("picket: gdb would read the target and not the dump; start it on the "
                           "ELF file alone")
    file = tempfile.NamedTemporaryFile(prefix="picket-dump-")
    with open(program, "rb") as elf:
        file.write(as_elf(elf.read(64), images))
    file.flush()
    gdb.execute(f'exec-file "{file.name}"')
    dump_files[:] = [file]
