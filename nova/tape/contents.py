"""What a program tape or a data tape holds: described for people and scripts, and compared."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import ClassVar, NamedTuple

from nova import floats
from nova.tape.absolute import Image, load_blocks, read_blocks, title_note
from nova.tape.blocks import Block
from nova.tape.kinds import is_data_tape
from nova.tape.records import TapeRecord, read_records
from nova.text import counted

Table = tuple[list[str], list[list[str]]]
ABSENT = "-"


@dataclass(frozen=True)
class ProgramContents:
    kind: ClassVar[str] = "program"
    image: Image
    blocks: list[Block]
    note: str = ""

    def summary(self) -> str:
        skipped = sum(block.kind == "error" for block in self.blocks)
        errors = f"{counted(skipped, 'error block')} skipped" if skipped else ""
        return ", ".join(filter(None, [self.image.summary(), errors, self.note]))

    def facts(self) -> dict[str, object]:
        blocks = [
            {"kind": b.kind, "offset": b.offset, "address": b.address, "words": b.word_count}
            for b in self.blocks
        ]
        return {"kind": self.kind, **self.image.facts(), "blocks": blocks}

    def table(self, every_block: bool) -> Table:
        if every_block:
            return ["byte", "block", "address", "words"], [
                [str(block.offset), block.kind, f"{block.address:05o}", str(block.word_count)]
                for block in self.blocks
            ]
        return ["from", "to", "words"], [
            [f"{run[0]:05o}", f"{run[-1]:05o}", str(len(run))] for run in self.image.ranges()
        ]


@dataclass(frozen=True)
class DataContents:
    kind: ClassVar[str] = "data"
    records: list[TapeRecord]

    def summary(self) -> str:
        numbers = sum(len(record.words) for record in self.records)
        return f"{counted(numbers, 'number')} in {counted(len(self.records), 'record')}"

    def facts(self) -> dict[str, object]:
        records = [
            {"offset": record.offset, "numbers": len(record.words), "ambiguous": record.ambiguous}
            for record in self.records
        ]
        return {"kind": self.kind, "records": records}

    def table(self, every_block: bool) -> Table:
        return ["record", "byte", "numbers", ""], [
            [str(n), str(r.offset), str(len(r.words)), "(final zeros guessed)" * r.ambiguous]
            for n, r in enumerate(self.records, 1)
        ]


Contents = ProgramContents | DataContents


class Difference(NamedTuple):
    place: str
    first: str
    second: str


def read_contents(data: bytes, name: str) -> Contents:
    if is_data_tape(data):
        return DataContents(read_records(data, name))
    blocks = read_blocks(data, name)
    return ProgramContents(load_blocks(blocks), blocks, title_note(data))


def differences(first: Contents, second: Contents) -> Iterator[Difference]:
    """Where two tapes of one kind differ."""
    if isinstance(first, ProgramContents) and isinstance(second, ProgramContents):
        return _program_differences(first.image, second.image)
    assert isinstance(first, DataContents) and isinstance(second, DataContents)
    return _data_differences(first.records, second.records)


def _program_differences(first: Image, second: Image) -> Iterator[Difference]:
    if first.describe_start() != second.describe_start():
        yield Difference("start", first.describe_start(), second.describe_start())
    for address in sorted(first.words | second.words):
        pair = first.words.get(address), second.words.get(address)
        if pair[0] != pair[1]:
            yield Difference(f"{address:05o}", *(ABSENT if w is None else f"{w:06o}" for w in pair))


def _data_differences(first: list[TapeRecord], second: list[TapeRecord]) -> Iterator[Difference]:
    if len(first) != len(second):
        yield Difference("records", str(len(first)), str(len(second)))
    for record, (one, other) in enumerate(zip(first, second, strict=False), 1):
        for number, pair in enumerate(zip_longest(one.words, other.words), 1):
            if pair[0] != pair[1]:
                shown = (ABSENT if w is None else f"{floats.decode(w):.8g} ({w:08X})" for w in pair)
                yield Difference(f"record {record}, number {number}", *shown)
