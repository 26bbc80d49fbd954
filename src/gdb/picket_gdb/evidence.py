"""Seals, headers, canaries and poison, as core/region.c and core/block/ write them."""

from enum import IntEnum
from typing import NamedTuple, Optional, Tuple

from .memory import Memory

HEADER_SIZE = 8
POISON = b"\xdf"
OWNER_MAX = 0x0FFFFFFF
SEAL_SHIFT = 36
MASK_32 = 0xFFFFFFFF


class State(IntEnum):
    HOLE = 0
    LIVE = 1
    QUARANTINED = 2
    CONDEMNED = 3
    RETIRED = 4


class Header(NamedTuple):
    bits: int

    @property
    def slack(self) -> int:
        return self.bits & 0xF

    @property
    def state(self) -> int:
        return self.bits >> 4 & 7

    @property
    def owner(self) -> int:
        return self.bits >> 8 & OWNER_MAX

    def byte(self, index: int) -> int:
        return self.bits >> 8 * index & 0xFF


def crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    return crc


CRC_TABLE = [crc_of_byte(byte) for byte in range(256)]


def is_sealed(header: Header, key: int) -> bool:
    """`key` is the heap's secret plus the payload's address, here and below."""
    crc = key & MASK_32
    for byte in (header.bits & (1 << SEAL_SHIFT) - 1).to_bytes(HEADER_SIZE, "little"):
        crc = crc >> 8 ^ CRC_TABLE[(crc ^ byte) & 0xFF]
    return header.bits >> SEAL_SHIFT == (crc & 0x03FFFFFF | 0x08000000)


def repair(header: Header, key: int) -> Optional[Tuple[int, Header]]:
    """The one damaged byte of a header, and what the header was; None if more were changed."""
    for index in range(HEADER_SIZE):
        for change in range(1, 256):
            candidate = Header(header.bits ^ change << 8 * index)
            if is_sealed(candidate, key):
                return index, candidate
    return None


def could_end_a_header(byte: int) -> bool:
    return 0x80 <= byte < 0xD0


def canary_byte(key: int, offset: int) -> int:
    mixed = key * 0x9E3779B1 & MASK_32
    return (mixed ^ mixed >> 19) >> offset % 4 * 8 & 0x3F | 0x80


def seal_of_words(memory: Memory, start: int, end: int) -> int:
    seal = start
    for word in memory.words(start, (end - start) // memory.word_size):
        seal = (seal ^ word) * 0x9E3779B97F4A7C15 & memory.word_mask
        seal ^= seal >> 4 * memory.word_size
    return seal


def link_is_intact(memory: Memory, address: int, to: int, check: int) -> bool:
    return check == (~to ^ address) & memory.word_mask
