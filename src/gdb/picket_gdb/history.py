"""The adapters' optional table of call sites and task names: struct pk_history."""

from typing import Dict, List, NamedTuple, Optional

from . import target
from .heap import Block
from .lines import name_of_code
from .memory import Fields, Memory

TASK_NAME_MAX = 16


class Caller(NamedTuple):
    site: int
    task: str

    def __str__(self) -> str:
        return name_of_code(self.site) + (f' (task "{self.task}")' if self.task else "")


class Record(NamedTuple):
    block: int
    size: int
    allocated: Caller
    freed: Caller
    next: int


def read_caller(fields: Fields) -> Caller:
    """A name stays on its line and between its quotes, whatever bytes it has."""
    site = fields.word()
    name = fields.memory.read(fields.address, TASK_NAME_MAX - 1).partition(b"\0")[0]
    fields.address += TASK_NAME_MAX
    return Caller(site, "".join(char if " " <= char <= "~" and char != '"' else "?"
                                for char in name.decode("latin-1")))


def read_record(fields: Fields) -> Record:
    record = Record(fields.word(), fields.word(), read_caller(fields), read_caller(fields),
                    fields.number(2))
    fields.number(2)  # its bucket
    return record


class History:
    """The tables of both adapters; empty if the program has none."""

    def __init__(self, memory: Memory) -> None:
        self.live: Dict[int, Record] = {}
        self.freed: List[Record] = []  # oldest first
        for address in target.static_variables("history"):
            self.add_table(memory, address)

    def add_table(self, memory: Memory, address: int) -> None:
        fields = Fields(memory, address)
        start, count, used, link = fields.word(), fields.number(2), fields.number(2), fields.number(2)
        if start not in target.static_variables("records"):
            return  # the name is one of the program's own
        fields = Fields(memory, start)
        records = [read_record(fields) for _ in range(min(count, used))]
        self.live.update((record.block, record) for record in records if record.freed.site == 0)
        for _ in records:
            if not 0 < link <= len(records):
                break
            self.freed.append(records[link - 1])
            link = records[link - 1].next

    def record_of(self, block: Block) -> Optional[Record]:
        if block.state == "quarantined":
            return self.last_freed_at(block.address)
        return self.live.get(block.address)

    def last_freed_at(self, address: int) -> Optional[Record]:
        return next((record for record in reversed(self.freed)
                     if 0 <= address - record.block < max(record.size, 1)), None)
