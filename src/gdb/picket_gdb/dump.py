"""Raw images of RAM as the sections of an ELF file, which is what gdb can read memory from."""

import struct
from typing import List, Tuple

SECTION_NAMES = b"\0.shstrtab\0.ram_dump\0"
PROGRAM_DATA, STRING_TABLE = 1, 3
WRITABLE_MEMORY = 3
EXECUTABLE = 2


def as_elf(program: bytes, images: List[Tuple[int, bytes]]) -> bytes:
    """`images` are addresses and contents. The result is for the machine of the ELF `program`."""
    word = "Q" if program[4] == 2 else "I"
    header = struct.Struct(f"<16sHHI3{word}I6H")
    section = struct.Struct(f"<II4{word}II2{word}")
    identity, _, machine, version, _, _, _, flags, *_ = header.unpack_from(program)

    limit = 1 << 8 * struct.calcsize(word)
    for address, image in images:
        if not image or address + len(image) > limit:
            raise ValueError(f"the image for {address:#x} is empty, or ends past the last address")

    sections = [bytes(section.size),
                section.pack(1, STRING_TABLE, 0, 0, header.size, len(SECTION_NAMES), 0, 0, 1, 0)]
    contents = SECTION_NAMES
    for address, image in images:
        sections.append(section.pack(SECTION_NAMES.index(b".ram"), PROGRAM_DATA, WRITABLE_MEMORY,
                                     address, header.size + len(contents), len(image), 0, 0, 1, 0))
        contents += image
    contents += bytes(-len(contents) % 8)
    entry = images[0][0]  # gdb wants it in a section
    return header.pack(identity, EXECUTABLE, machine, version, entry, 0, header.size + len(contents),
                       flags, header.size, 0, 0, section.size, len(sections), 1) + contents + b"".join(sections)
