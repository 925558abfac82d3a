"""Paper tapes: absolute binary programs, their symbol tables, and records of data."""

from nova.files import PathLike, read_bytes
from nova.tape.absolute import Image, read_absolute, read_blocks, write_absolute
from nova.tape.blocks import Block
from nova.tape.records import TapeRecord, read_record, read_records, write_record
from nova.tape.symbols import Symbols, read_symbol_file, read_symbols, write_symbols

Record = TapeRecord  # its name in earlier releases

__all__ = [
    "MAX_TAPE_BYTES",
    "Block",
    "Image",
    "Record",
    "Symbols",
    "TapeRecord",
    "read_absolute",
    "read_blocks",
    "read_record",
    "read_records",
    "read_symbol_file",
    "read_symbols",
    "read_tape_file",
    "write_absolute",
    "write_record",
    "write_symbols",
]

MAX_TAPE_BYTES = 16 * 2**20  # over 130 reels of 1000 feet


def read_tape_file(path: PathLike) -> bytes:
    """The bytes of a tape of any kind; `-` is standard input."""
    return read_bytes(path, MAX_TAPE_BYTES, "a tape")
