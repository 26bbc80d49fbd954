"""A heap: the control block of core/control.h, and what its blocks say of themselves."""

from functools import cached_property
from typing import Iterator, List, NamedTuple, Optional

from . import evidence
from .evidence import HEADER_SIZE, OWNER_MAX, Header, State
from .memory import Fields, Memory, round_up
from .region import Region, Span

CONTROL_ALIGNMENT = 8
CONTROL_BROKEN = 0xB7
LAST_POLICY = 3
SCAN_BYTES = 1 << 16

STATE_NAMES = {State.HOLE.value: "free", State.LIVE.value: "live",
               State.QUARANTINED.value: "quarantined"}


class Slot(NamedTuple):
    address: int
    block: int
    freed_by: int


class Block(NamedTuple):
    """As picket_heap_walk shows it."""

    address: int
    size: int
    extent: int
    state: str
    owner: int


def header_suits(span: Span, header: Header) -> bool:
    if span.region.is_hole(span.first):
        return header.state == State.HOLE
    return State.HOLE < header.state <= State.RETIRED and header.slack <= span.capacity


class Heap:
    """Use more than the control block's fields only if it and all `regions` are sound."""

    def __init__(self, memory: Memory, address: int) -> None:
        self.memory = memory
        self.address = address
        fields = Fields(memory, address)
        self.read_settings(fields)
        link, self.first_region, check = fields.align(), fields.word(), fields.word()
        self.link_is_intact = evidence.link_is_intact(memory, link, self.first_region, check)
        fields.skip(2)  # the call in progress
        fields.address += 7
        self.read_state(fields)

    def read_settings(self, fields: Fields) -> None:
        fields.skip(1)
        self.secret, _tuned, self.packed_limit = fields.number(4), fields.number(1), fields.number(2)
        self.slot_count, self.quarantine_limit = fields.word(), fields.word()
        fields.skip(5)  # hooks
        reporter = fields.align()
        fields.skip(2)
        end = fields.align()
        self.is_sealed = fields.word() == evidence.seal_of_words(self.memory, self.address, end)
        self.reporter_is_sealed = fields.word() == evidence.seal_of_words(self.memory, reporter, end)

    def read_state(self, fields: Fields) -> None:
        self.quarantine = fields.align()
        self.oldest, self.waiting, self.waiting_bytes = fields.number(4), fields.number(4), fields.word()
        _rover, _repairs = fields.word(), fields.number(4)
        self.broken, self.policy, self.uncounted, self.has_retired = (fields.number(1) for _ in range(4))
        self.tally = fields.align()
        self.in_use, self.peak, _failed_calls, self.occupied = (fields.word() for _ in range(4))
        self.allocations, self.frees, self.bytes_allocated = (fields.number(8) for _ in range(3))
        self.slots_address = fields.address

    @property
    def control_is_sound(self) -> bool:
        return (self.is_sealed and self.reporter_is_sealed and self.link_is_intact
                and self.policy <= LAST_POLICY and self.uncounted | self.has_retired <= 1
                and self.broken in (0, CONTROL_BROKEN) and self.waiting <= self.slot_count
                and self.waiting_bytes <= self.quarantine_limit
                and self.oldest < max(self.slot_count, 1))

    @cached_property
    def regions(self) -> List[Region]:
        """Up to the first damaged one, whose link is not followed."""
        regions = [Region(self.memory, self.first_region)]
        while regions[-1].is_sound and regions[-1].next != 0:
            regions.append(Region(self.memory, regions[-1].next))
        return regions

    @cached_property
    def slots(self) -> List[Slot]:
        """Those in use, oldest first."""
        words = self.memory.words(self.slots_address, 2 * self.slot_count)
        places = (2 * ((self.oldest + age) % self.slot_count) for age in range(self.waiting))
        return [Slot(self.slots_address + place * self.memory.word_size, words[place],
                     words[place + 1] & OWNER_MAX) for place in places]

    def slot_of(self, block: int) -> Optional[Slot]:
        return next((slot for slot in self.slots if slot.block == block), None)

    def key_at(self, span: Span) -> int:
        return self.secret + span.payload

    def raw_header(self, span: Span) -> Header:
        return Header(self.memory.numbers(span.payload - HEADER_SIZE, 1, HEADER_SIZE)[0])

    def header(self, span: Span) -> Optional[Header]:
        header = self.raw_header(span)
        return header if evidence.is_sealed(header, self.key_at(span)) else None

    def canary_damage(self, span: Span, header: Header) -> Optional[int]:
        """The offset of the first damaged byte."""
        size = span.capacity - header.slack
        for offset, byte in enumerate(self.memory.numbers(span.payload + size, header.slack, 1), size):
            if byte != evidence.canary_byte(self.key_at(span), offset):
                return offset
        return None

    def describe(self, span: Span) -> Block:
        header = self.header(span)
        if header is None or header.slack > span.capacity:
            return Block(span.payload, span.capacity, span.extent, "damaged", 0)
        is_overrun = header.state == State.LIVE and self.canary_damage(span, header) is not None
        state = "damaged" if is_overrun else STATE_NAMES.get(header.state, "retired")
        return Block(span.payload, span.capacity - header.slack, span.extent, state, header.owner)

    def blocks(self) -> Iterator[Block]:
        """The first whose header and bitmap disagree is damaged too. Later ones may only seem to."""
        is_sound = True
        for region in self.regions:
            for span in region.spans():
                block = self.describe(span)
                if is_sound and not header_suits(span, self.raw_header(span)):
                    block = block._replace(state="damaged")
                is_sound = is_sound and block.state != "damaged"
                yield block


def find_heaps(memory: Memory, start: int, end: int) -> Iterator[Heap]:
    """Those whose control block has its link to the first region, and either of its seals."""
    link_offset = 12 * memory.word_size + 8  # the settings and their two seals
    stride = CONTROL_ALIGNMENT // memory.word_size
    for chunk in range(round_up(start, CONTROL_ALIGNMENT) + link_offset, end, SCAN_BYTES):
        words = memory.words(chunk, min(SCAN_BYTES + 8, end - chunk) // memory.word_size)
        for index in range(0, min(len(words) - 1, SCAN_BYTES // memory.word_size), stride):
            link = chunk + index * memory.word_size
            if words[index] ^ words[index + 1] ^ link == memory.word_mask:
                heap = Heap(memory, link - link_offset)
                if heap.is_sealed or heap.reporter_is_sealed:
                    yield heap
