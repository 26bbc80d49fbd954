"""One buffer of a heap: core/region.h, and the bitmaps and the tree of core/index/."""

from functools import cached_property
from typing import Iterator, List, NamedTuple, Optional

from .evidence import HEADER_SIZE, link_is_intact, seal_of_words
from .memory import Fields, Memory, round_up

ENTRY_SIZE = 4


def lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


class Level(NamedTuple):
    """One level of the tree. Its entries from `used` on are padding."""

    address: int
    entries: List[int]
    used: int


class Region:
    """Use more than the descriptor's fields only if `is_sound`."""

    def __init__(self, memory: Memory, address: int) -> None:
        self.memory = memory
        self.address = address
        self.is_wide = memory.word_size == 8
        self.word_bits = 8 * memory.word_size
        self.fan_out = 16 if self.is_wide else 8

        fields = Fields(memory, address)
        self.base, self.bitmap, self.tree = fields.word(), fields.word(), fields.word()
        self.buffer, self.buffer_size = fields.word(), fields.word()
        self.granules, _root_shift = fields.number(4), fields.number(4)
        is_sealed = seal_of_words(memory, address, fields.align()) == fields.word()
        link, self.next, check = fields.align(), fields.word(), fields.word()
        self.parity = fields.word()
        self.largest, self.top, self.fresh = fields.number(4), fields.number(4), fields.number(4)
        self.floors = [fields.number(4) for _ in range(8 if self.is_wide else 1)]

        self.last_word = self.granules // self.word_bits
        self.is_sound = (is_sealed and link_is_intact(memory, link, self.next, check)
                         and self.top <= self.fresh <= self.granules
                         and max(self.floors) <= self.last_word)
        # The granules fill the buffer, so only the build's own size of them fits.
        self.granule = 16 if self.base + 16 * self.granules <= self.buffer + self.buffer_size else 8

    @cached_property
    def bitmap_words(self) -> List[int]:
        return self.memory.words(self.bitmap, 2 * (self.last_word + 1))

    @cached_property
    def levels(self) -> List[Level]:
        levels: List[Level] = []
        address, used = self.tree, self.last_word + 1
        while True:
            length = round_up(used, self.fan_out) if self.is_wide else used
            levels.append(Level(address, self.memory.numbers(address, length, ENTRY_SIZE), used))
            if used <= self.fan_out:
                return levels
            address += length * ENTRY_SIZE
            used = round_up(used, self.fan_out) // self.fan_out

    def starts(self, word: int) -> int:
        return self.bitmap_words[2 * word]

    def holes(self, word: int) -> int:
        return self.bitmap_words[2 * word + 1]

    def leaf(self, word: int) -> int:
        return self.levels[0].entries[word]

    def word_address(self, word: int) -> int:
        return self.bitmap + 2 * word * self.memory.word_size

    def leaf_address(self, word: int) -> int:
        return self.tree + word * ENTRY_SIZE

    def is_start(self, position: int) -> bool:
        word, bit = divmod(position, self.word_bits)
        return self.starts(word) >> bit & 1 == 1

    def is_hole(self, position: int) -> bool:
        word, bit = divmod(position, self.word_bits)
        return position == self.top or self.holes(word) >> bit & 1 == 1

    def next_start(self, position: int) -> int:
        word, bit = divmod(position, self.word_bits)
        starts = self.starts(word) & -2 << bit
        while starts == 0 and word < self.last_word:
            word += 1
            starts = self.starts(word)
        found = word * self.word_bits + lowest_bit(starts) if starts else self.granules
        return min(found, self.granules)

    def covering_start(self, position: int) -> int:
        word, bit = divmod(position, self.word_bits)
        starts = self.starts(word) & (2 << bit) - 1
        while starts == 0 and word > 0:
            word -= 1
            starts = self.starts(word)
        return word * self.word_bits + starts.bit_length() - 1 if starts else 0

    def hole_size(self, first: int) -> int:
        """As the allocator has it: the size of a hole that passes the next word is its leaf's."""
        word, bit = divmod(first, self.word_bits)
        following = self.starts(word + 1) if word < self.last_word else 0
        later = (following << self.word_bits | self.starts(word)) & -2 << bit
        return lowest_bit(later) - bit if later else self.leaf(word)

    def span_at(self, first: int) -> "Span":
        """By the start bits alone."""
        end = self.granules if first == self.top else self.next_start(first)
        return Span(self, first, end)

    def span_covering(self, address: int) -> Optional["Span"]:
        """A header belongs to the block behind it."""
        position = (address + HEADER_SIZE - self.base) // self.granule
        if not 0 <= position < self.granules:
            return None
        return self.below_top(self.top if position >= self.top else self.covering_start(position))

    def below_top(self, first: int) -> "Span":
        span = self.span_at(first)
        return span if first == self.top else span._replace(end=min(span.end, self.top))

    def spans(self) -> Iterator["Span"]:
        first = 0
        while first < self.granules:
            span = self.below_top(first)
            yield span
            first = span.end


class Span(NamedTuple):
    """The granules of a block or a hole."""

    region: Region
    first: int
    end: int

    @property
    def payload(self) -> int:
        return self.region.base + self.first * self.region.granule

    @property
    def extent(self) -> int:
        return (self.end - self.first) * self.region.granule

    @property
    def capacity(self) -> int:
        return self.extent - HEADER_SIZE
