"""Naming damage, in the words of core/fault.c and by the rules of core/full/diagnose.c."""

from enum import Enum
from typing import NamedTuple, Optional

from . import evidence
from .evidence import HEADER_SIZE, Header, State
from .heap import Heap
from .region import Span

LAST_BYTE = HEADER_SIZE - 1


class Damage(Exception):
    """Ends a check. Its text is the report."""

    def __init__(self, name: str, *lines: str) -> None:
        super().__init__("\n  ".join((f"picket: {name}, noticed by verify", *lines)))


class Part(Enum):
    CONTROL = "heap's control block"
    REGION = "descriptor of a region"
    COUNTERS = "heap's counters"
    BITMAP = "bitmap of blocks"
    TREE = "tree of holes"
    QUARANTINE = "quarantine's slots"


class Kind(Enum):
    OVERFLOW = ("overflow", "Something wrote past the end of {}, at offset {}.")
    UNDERFLOW = ("underflow", "Something wrote over the header of {}, at offset {}.")
    WRITE_AFTER_FREE = ("write after free", "Something wrote to {}, at offset {}, after it was freed.")


def blame_part(part: Part, address: int) -> Damage:
    is_index = part in (Part.BITMAP, Part.TREE, Part.QUARANTINE)
    return Damage("damaged index" if is_index else "damaged control block",
                  f"Something wrote over the {part.value}, near {address:#x}.")


def original_header(heap: Heap, span: Span) -> Optional[Header]:
    header = heap.header(span)
    if header is not None:
        return header
    repaired = evidence.repair(heap.raw_header(span), heap.key_at(span))
    return repaired[1] if repaired else None


def blame_block(heap: Heap, span: Span, kind: Kind, offset: int,
                neighbour: Optional[Span] = None) -> Damage:
    header = None if span.region.is_hole(span.first) else original_header(heap, span)
    if header is not None:
        noun = f"{span.capacity - header.slack}-byte block"
    else:
        noun = "memory" if kind is Kind.WRITE_AFTER_FREE else "block"
    name, sentence = kind.value
    lines = [sentence.format(f"the {noun} at {span.payload:#x}", offset)]
    if neighbour is not None:
        other = "underflow" if neighbour.first > span.first else "overflow"
        lines[0] += f" It may instead be an {other} of the block at {neighbour.payload:#x}."
    if header is not None and header.owner != 0:
        lines.append(f"allocated by owner {header.owner:#x}")
    slot = heap.slot_of(span.payload)
    if slot is not None and slot.freed_by != 0:
        lines.append(f"freed by owner {slot.freed_by:#x}")
    return Damage(name, *lines)


class LeftSide(NamedTuple):
    """The live block before a header."""

    span: Span
    slack: int
    damage: Optional[int]  # the offset of its first bad canary byte


def look_left(heap: Heap, right: Span) -> Optional[LeftSide]:
    if right.first == 0:
        return None
    span = Span(right.region, right.region.covering_start(right.first - 1), right.first)
    header = heap.header(span)
    if header is None or header.state != State.LIVE or header.slack > span.capacity:
        return None
    return LeftSide(span, header.slack, heap.canary_damage(span, header))


class HeaderDamage(NamedTuple):
    byte: int
    at_first_byte: bool
    at_last_byte: bool


def examine_header(heap: Heap, span: Span) -> HeaderDamage:
    header = heap.raw_header(span)
    repaired = evidence.repair(header, heap.key_at(span))
    if repaired is not None:
        return HeaderDamage(repaired[0], repaired[0] == 0, repaired[0] == LAST_BYTE)
    first, last = (not evidence.could_end_a_header(header.byte(index)) for index in (0, LAST_BYTE))
    return HeaderDamage(LAST_BYTE if last and not first else 0, first, last)


def blame_header(heap: Heap, right: Span) -> Damage:
    """Damage that starts at one payload's edge and stops short of the other is that block's doing."""
    damage = examine_header(heap, right)
    left = look_left(heap, right)
    suspect = None
    if left is not None:
        size = left.span.capacity - left.slack
        from_left = left.damage == size if left.slack else damage.at_first_byte
        never_used = right.first == right.region.fresh
        is_unsure = not never_used and from_left == damage.at_last_byte
        if from_left or never_used:
            offset = left.damage if left.damage is not None else left.span.capacity + damage.byte
            return blame_block(heap, left.span, Kind.OVERFLOW, offset, right if is_unsure else None)
        suspect = left.span if is_unsure else None
    is_freed = right.region.is_hole(right.first) or heap.slot_of(right.payload) is not None
    return blame_block(heap, right, Kind.WRITE_AFTER_FREE if is_freed else Kind.UNDERFLOW,
                       damage.byte - HEADER_SIZE, suspect)


def blame_canary(heap: Heap, span: Span, offset: int) -> Damage:
    following = span.region.span_at(span.end)
    if heap.header(following) is None:
        return blame_header(heap, following)
    return blame_block(heap, span, Kind.OVERFLOW, offset)
