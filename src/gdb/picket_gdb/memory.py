"""Reading C data from a little-endian target."""

import struct
from dataclasses import dataclass
from typing import Callable, List

FORMATS = {1: "B", 2: "H", 4: "I", 8: "Q"}


def round_up(value: int, alignment: int) -> int:
    return -(-value // alignment) * alignment


@dataclass
class Memory:
    read: Callable[[int, int], bytes]
    word_size: int

    @property
    def word_mask(self) -> int:
        return (1 << 8 * self.word_size) - 1

    def numbers(self, address: int, count: int, size: int) -> List[int]:
        data = self.read(address, count * size) if count else b""
        return list(struct.unpack(f"<{count}{FORMATS[size]}", data))

    def words(self, address: int, count: int) -> List[int]:
        return self.numbers(address, count, self.word_size)


class Fields:
    """The fields of a structure, one after another, each aligned to its size."""

    def __init__(self, memory: Memory, address: int) -> None:
        self.memory = memory
        self.address = address

    def number(self, size: int) -> int:
        start = round_up(self.address, size)
        self.address = start + size
        return self.memory.numbers(start, 1, size)[0]

    def word(self) -> int:
        return self.number(self.memory.word_size)

    def align(self) -> int:
        """Moves to where a nested structure starts or ends, and returns that."""
        self.address = round_up(self.address, self.memory.word_size)
        return self.address

    def skip(self, words: int) -> None:
        self.address = self.align() + words * self.memory.word_size
