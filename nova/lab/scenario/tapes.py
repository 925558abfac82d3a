"""The ways in which a scenario names a program to load, or gives the bytes of a tape."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from nova.builtin import FIRMWARE, tape_paths
from nova.errors import InputError
from nova.lab.bench import Recording, tables
from nova.lab.bench.playback import stored_options
from nova.lab.scenario.cells import float_words
from nova.lab.scenario.document import Node
from nova.programs import Program, assemble_program, open_program, tape_bytes
from nova.running.boot import self_loading_tape
from nova.tape import MAX_TAPE_BYTES, Symbols, read_absolute, write_absolute, write_record

Warn = Callable[[str], None]
Tape = Callable[[Warn], bytes]  # files are read only when the tape is wanted

SELF_LOADING = "binary-loader"
MEMORY_MAP = "map"
_MAX_LISTED = 100  # programs or pieces; no limit of time can stop an action half done
_built_in_tapes = cache(tape_paths)
_KINDS = ("hex", "text", "numbers", "data", "sources")


def listed(node: Node, *, may_be_empty: bool = False) -> list[Node]:
    """The items of a list of programs, sources or pieces of tape."""
    if isinstance(node.value, list) and len(node.value) > _MAX_LISTED:
        raise node.error(f"too many: a list of tapes or sources may have {_MAX_LISTED}")
    return node.items(may_be_empty=may_be_empty)


def program(node: Node) -> Callable[[], Program]:
    if not isinstance(node.value, dict):
        return partial(open_program, _named(node))
    entries = node.table(("sources", "hex"))
    if len(entries) != 1:
        raise node.error("give either 'sources' or 'hex'")
    if "sources" in entries:
        return partial(_assemble, _sources(entries["sources"]))
    data = _hex(entries["hex"])
    return lambda: Program("tape", read_absolute(data), Symbols())


def tape(node: Node) -> Tape:
    """One piece, or a list of pieces to be spliced."""
    pieces = [(item, _piece(item)) for item in listed(node, may_be_empty=True)]

    def splice(warn: Warn) -> bytes:
        spliced = bytearray()
        for item, piece in pieces:
            with item.locating_errors():
                spliced += piece(warn)
            if len(spliced) > MAX_TAPE_BYTES:
                raise node.error(f"too long: a tape may have {MAX_TAPE_BYTES:,} bytes")
        return bytes(spliced)

    return splice


def _piece(node: Node) -> Tape:
    if node.value == SELF_LOADING:
        return lambda _warn: self_loading_tape(either_reader="teletype_reader" in node.path)
    if not isinstance(node.value, dict):
        named = _named(node, SELF_LOADING)
        return lambda _warn: tape_bytes(named)
    entries = node.table((*_KINDS, "columns", "options"))
    if "data" in entries and not entries.keys() & set(_KINDS) - {"data"}:
        return partial(_punch_columns, _columns(node))
    if len(entries) != 1 or not entries.keys() <= set(_KINDS):
        raise node.error(f"give exactly one of {', '.join(_KINDS)}")
    ((kind, entry),) = entries.items()
    if kind == "sources":
        sources = _sources(entry)
        return lambda _warn: write_absolute(_assemble(sources).image)
    if kind == "numbers":
        data = write_record(float_words(entry))
    else:
        data = _hex(entry) if kind == "hex" else entry.characters().encode()
    return lambda _warn: data


def _named(node: Node, *others: str) -> str | Path:
    built_in = _built_in_tapes()
    return node.text() if node.text() in built_in else node.file([*built_in, *others])


def _hex(node: Node) -> bytes:
    try:
        return bytes.fromhex(node.text())
    except ValueError:
        raise node.unexpected('two hexadecimal digits for each byte, as "00 FF"') from None


def _sources(node: Node) -> list[Path]:
    return [
        FIRMWARE / "map.sr" if item.value == MEMORY_MAP else item.file([MEMORY_MAP])
        for item in listed(node)
    ]


def _assemble(sources: list[Path]) -> Program:
    return assemble_program(sources[-1].name, sources)


def _columns(node: Node) -> Recording:
    """The bench's description of a data file's columns serves here as well."""
    entries = node.table(None, "columns")
    table = {key: entry.value for key, entry in entries.items() if key != "data"}
    table["file"] = entries["data"].file()
    return node.described(lambda _value: tables.build(Recording, table, ""))


def _punch_columns(source: Recording, warn: Warn) -> bytes:
    from estimators.tapp.words import RANGE, out_of_range, to_bytes, to_words
    from nova.data.table import open_table

    body = bytearray()
    options = stored_options(source, warn)
    with open_table(source.file, options, [source.columns]) as table:
        indexes = table.columns(source.columns)
        for chunk in table.chunks(indexes, in_time=options.asks_for_time):
            table.refuse_beyond(RANGE, out_of_range(chunk.values), chunk, indexes)
            body += to_bytes(to_words(chunk.values))
            if len(body) > MAX_TAPE_BYTES:
                raise InputError(f"too long: a tape may have {MAX_TAPE_BYTES:,} bytes")
    return write_record([]).replace(b"\377", b"\377" + body)
