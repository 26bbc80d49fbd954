"""The checks of core/inspect/verify.c, in its order. Each raises Damage at the first that fails."""

from typing import Iterator, List, Optional, Tuple

from .diagnose import Kind, Part, blame_block, blame_canary, blame_header, blame_part
from .evidence import POISON, Header, State
from .heap import Heap, header_suits
from .region import ENTRY_SIZE, Region, Span

POISON_READ = 1 << 16

Checked = Tuple[Span, Header]


def check_control(heap: Heap) -> None:
    if not heap.control_is_sound:
        raise blame_part(Part.CONTROL, heap.address)
    if not heap.regions[-1].is_sound:
        raise blame_part(Part.REGION, heap.regions[-1].address)


def word_is_consistent(region: Region, word: int) -> bool:
    starts, holes = region.starts(word), region.holes(word)
    top_word, top_bit = divmod(region.top, region.word_bits)
    if holes & ~starts or (word == 0 and not starts & 1):
        return False
    if word == top_word:
        return starts >> top_bit == 1 and holes >> top_bit == 0
    return word < top_word or starts == 0


def largest_in_word(region: Region, word: int) -> int:
    holes = region.holes(word)
    return max((region.hole_size(word * region.word_bits + bit)
                for bit in range(holes.bit_length()) if holes >> bit & 1), default=0)


def check_nodes(region: Region, word: int) -> None:
    """Each node whose first word is `word`: its padding, and the entry above it."""
    first = word
    parents = [level.entries for level in region.levels[1:]] + [[region.largest]]
    for level, above in zip(region.levels, parents):
        if first % region.fan_out != 0:
            return
        node = level.entries[first:first + region.fan_out]
        for index in reversed(range(level.used, first + len(node))):
            if level.entries[index] != 0:
                raise blame_part(Part.TREE, level.address + index * ENTRY_SIZE)
        if max(node) != above[first // region.fan_out]:
            raise blame_part(Part.TREE, level.address + first * ENTRY_SIZE)
        first //= region.fan_out


def check_index(region: Region) -> None:
    parity = region.parity
    for word in range(region.last_word + 1):
        if not word_is_consistent(region, word):
            raise blame_part(Part.BITMAP, region.word_address(word))
        if region.leaf(word) != largest_in_word(region, word):
            raise blame_part(Part.TREE, region.leaf_address(word))
        if any(floor > word for floor in region.floors[:region.leaf(word)]):
            raise blame_part(Part.REGION, region.address)
        parity ^= region.starts(word)
        if word == region.last_word and parity != 0:
            raise blame_part(Part.BITMAP, region.bitmap)
        check_nodes(region, word)


def measure(region: Region, first: int) -> Span:
    """A listed hole must end on a start, and what starts there must not be another hole."""
    if first == region.top or not region.is_hole(first):
        return region.span_at(first)
    end = first + region.hole_size(first)
    if not first < end <= region.top or not region.is_start(end) or region.is_hole(end):
        raise blame_part(Part.TREE, region.leaf_address(first // region.word_bits))
    return Span(region, first, end)


def check_block(heap: Heap, span: Span) -> Header:
    header = heap.header(span)
    if header is None:
        raise blame_header(heap, span)
    if not header_suits(span, header):
        raise blame_part(Part.BITMAP, span.region.word_address(span.first // span.region.word_bits))
    offset = heap.canary_damage(span, header) if header.state == State.LIVE else None
    if offset is not None:
        raise blame_canary(heap, span, offset)
    return header


def poisoned_ranges(heap: Heap, span: Span, header: Header) -> List[range]:
    region = span.region
    if header.state == State.HOLE and heap.packed_limit == 0:
        is_top = span.first == region.top
        return [range((region.fresh - region.top) * region.granule if is_top else span.capacity)]
    if header.state != State.QUARANTINED:
        return []
    limit = (heap.packed_limit - 1) * region.granule
    if heap.packed_limit == 0 or span.capacity <= 2 * limit:
        return [range(span.capacity)]
    return [range(limit), range(span.capacity - limit, span.capacity)]


def find_damaged_poison(heap: Heap, span: Span, offsets: range) -> Optional[int]:
    for start in offsets[::POISON_READ]:
        data = heap.memory.read(span.payload + start, min(POISON_READ, offsets.stop - start))
        rest = data.lstrip(POISON)
        if rest:
            return start + len(data) - len(rest)
    return None


def check_poison(heap: Heap, span: Span, header: Header) -> None:
    region = span.region
    for offsets in poisoned_ranges(heap, span, header):
        offset = find_damaged_poison(heap, span, offsets)
        if offset is None:
            continue
        # If the bitmap ends the hole sooner, the tree gave it a wrong size.
        if span.first != region.top and offset >= region.span_at(span.first).capacity:
            raise blame_part(Part.TREE, region.leaf_address(span.first // region.word_bits))
        raise blame_block(heap, span, Kind.WRITE_AFTER_FREE, offset)


def check_blocks(heap: Heap, region: Region) -> Iterator[Checked]:
    first = 0
    while True:
        span = measure(region, first)
        header = check_block(heap, span)
        check_poison(heap, span, header)
        yield span, header
        if first == region.top:
            return
        first = span.end


def span_starting_at(heap: Heap, payload: int) -> Optional[Span]:
    for region in heap.regions:
        first, rest = divmod(payload - region.base, region.granule)
        if rest == 0 and 0 <= first < region.granules and region.is_start(first):
            return region.span_at(first)
    return None


def check_slots(heap: Heap) -> Iterator[Checked]:
    for slot in heap.slots:
        span = span_starting_at(heap, slot.block)
        if span is None:
            raise blame_part(Part.QUARANTINE, slot.address)
        header = check_block(heap, span)
        if header.state not in (State.QUARANTINED, State.RETIRED):
            raise blame_part(Part.QUARANTINE, slot.address)
        yield span, header


def quarantined(blocks: List[Checked]) -> List[int]:
    return sorted(span.payload for span, header in blocks if header.state == State.QUARANTINED)


def check_totals(heap: Heap, blocks: List[Checked], waiting: List[Checked]) -> None:
    if (quarantined(blocks) != quarantined(waiting)
            or sum(span.extent for span, _ in waiting) != heap.waiting_bytes):
        raise blame_part(Part.QUARANTINE, heap.quarantine)
    sizes = [span.capacity - header.slack for span, header in blocks if header.state == State.LIVE]
    occupied = sum(span.extent for span, header in blocks
                   if header.state not in (State.HOLE, State.QUARANTINED))
    live_agrees = len(sizes) == heap.allocations - heap.frees and sum(sizes) == heap.in_use
    if (not (live_agrees or heap.uncounted) or occupied != heap.occupied
            or not heap.in_use <= heap.peak <= heap.bytes_allocated):
        raise blame_part(Part.COUNTERS, heap.tally)


def verify(heap: Heap) -> None:
    check_control(heap)
    blocks: List[Checked] = []
    for region in heap.regions:
        check_index(region)
        blocks += check_blocks(heap, region)
    waiting = list(check_slots(heap))
    if heap.broken:
        raise blame_part(Part.CONTROL, heap.address)
    check_totals(heap, blocks, waiting)
