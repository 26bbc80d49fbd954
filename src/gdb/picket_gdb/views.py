"""The lines that the commands print."""

from collections import defaultdict
from typing import Dict, Iterator, List, Optional

from .evidence import HEADER_SIZE
from .heap import Block, Heap
from .history import History
from .region import Region, Span


def count_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def summary(heap: Heap) -> Iterator[str]:
    yield (f"  {heap.in_use} bytes in {count_of(heap.allocations - heap.frees, 'live block')}, "
           f"{heap.peak} at the peak; {heap.waiting} in quarantine")
    for region in heap.regions:
        yield (f"  buffer at {region.buffer:#x}: {region.buffer_size} bytes, "
               f"{region.granule}-byte granule")


def holder_of(block: Block, history: History) -> str:
    record = history.record_of(block)
    if record is not None:
        return str(record.allocated)
    return f"owner {block.owner:#x}" if block.owner else ""


def block_list(heap: Heap, history: History) -> Iterator[str]:
    width = 2 + 2 * heap.memory.word_size
    yield f"  {'address':{width}} {'size':>8} {'extent':>8}  {'state':11}  holder"
    for block in heap.blocks():
        yield (f"  {block.address:<#{width}x} {block.size:8} {block.extent:8}  {block.state:11}  "
               f"{holder_of(block, history)}").rstrip()


def holder_list(heap: Heap, history: History) -> Iterator[str]:
    sizes: Dict[str, List[int]] = defaultdict(list)
    for block in heap.blocks():
        if block.state in ("live", "damaged"):
            sizes[holder_of(block, history) or "unknown"].append(block.size)
    yield f"  {'bytes':>8} {'blocks':>7}  holder"
    for holder in sorted(sizes, key=lambda holder: (-sum(sizes[holder]), holder)):
        yield f"  {sum(sizes[holder]):8} {len(sizes[holder]):7}  {holder}"


def bookkeeping_at(heap: Heap, region: Region, address: int) -> str:
    word_size = heap.memory.word_size
    parts = [("the control block", heap.address, heap.slots_address),
             ("the quarantine's slots", heap.slots_address,
              heap.slots_address + 2 * word_size * heap.slot_count),
             ("the descriptor of a region", region.address, region.tree),
             ("the tree of holes", region.tree, region.bitmap),
             ("the bitmap of blocks", region.bitmap, region.word_address(region.last_word + 1))]
    return next((name for name, start, end in parts if start <= address < end), "padding")


def place_in_block(block: Block, address: int) -> str:
    offset = address - block.address
    where = "in the header" if offset < 0 else "past the end" if offset >= block.size else "in"
    name = f"the {block.state} {block.size}-byte block at {block.address:#x}"
    return f"{where}{'' if where == 'in' else ' of'} {name}, at offset {offset}"


def place_in_hole(span: Span, address: int) -> str:
    region = span.region
    is_fresh = address >= region.base + region.fresh * region.granule - HEADER_SIZE
    return (f"in {'memory that was never used' if is_fresh else 'freed memory'}: the "
            f"{span.capacity}-byte hole at {span.payload:#x}, at offset {address - span.payload}")


def past_of(heap: Heap, block: Block, address: int, history: History) -> Iterator[str]:
    record = history.last_freed_at(address) if block.state == "free" else history.record_of(block)
    if record is not None and block.state == "free":
        yield f"  it was at offset {address - record.block} of the {record.size}-byte block at {record.block:#x}"
    slot = heap.slot_of(block.address)
    if block.owner != 0:
        yield f"  allocated by owner {block.owner:#x}"
    if slot is not None and slot.freed_by != 0:
        yield f"  freed by owner {slot.freed_by:#x}"
    if record is not None:
        yield f"  allocated at {record.allocated}"
    if record is not None and record.freed.site != 0:
        yield f"  freed at {record.freed}"


def region_with(heap: Heap, address: int) -> Optional[Region]:
    return next((region for region in heap.regions
                 if 0 <= address - region.buffer < region.buffer_size), None)


def explain(heap: Heap, region: Region, address: int, history: History) -> Iterator[str]:
    span = region.span_covering(address)
    if span is None:
        yield f"  {address:#x} is in {bookkeeping_at(heap, region, address)}"
        return
    block = heap.describe(span)
    place = place_in_hole(span, address) if block.state == "free" else place_in_block(block, address)
    yield f"  {address:#x} is {place}"
    yield from past_of(heap, block, address, history)
