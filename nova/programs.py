"""Finding a program: a built-in name, a tape file, or a source file to assemble."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from nova.builtin import TAPES, tape_paths
from nova.errors import InputError
from nova.files import PathLike, display_name
from nova.tape import (
    Image,
    Symbols,
    read_absolute,
    read_symbol_file,
    read_tape_file,
    write_absolute,
)
from nova.tape.absolute import BadStartBlock, title_note
from nova.text import suggestion

SOURCE_SUFFIXES = (".sr", ".asm", ".s")


class Program(NamedTuple):
    name: str
    image: Image
    symbols: Symbols
    warnings: tuple[str, ...] = ()  # the assembler's, or of a title or a bad start block


def locate(tape: PathLike) -> PathLike:
    """The file that a name stands for. A built-in name wins: write `./package` for a file."""
    built_in = tape_paths()
    if isinstance(tape, str) and tape in built_in:
        return built_in[tape]
    if tape != "-" and not os.path.lexists(tape):
        hint = suggestion(os.fspath(tape), built_in)
        raise InputError(f"{os.fspath(tape)}: no such file or built-in tape{hint}")
    return tape


def is_source(path: PathLike) -> bool:
    return Path(path).suffix.lower() in SOURCE_SUFFIXES


def tape_bytes(tape: PathLike) -> bytes:
    """The bytes of a tape of any kind. A source file is assembled."""
    path = locate(tape)
    return write_absolute(open_program(path).image) if is_source(path) else read_tape_file(path)


def open_program(tape: PathLike, *, start_is_given: bool = False) -> Program:
    """An absolute tape, with the symbols of the `.sym` file beside it if there is one.

    If the user has given the start address, a bad start block is only a warning.
    """
    path = locate(tape)
    if is_source(path):
        return assemble_program(display_name(tape), [path])
    return program_on(tape, read_tape_file(path), start_is_given=start_is_given)


def assemble_program(name: str, sources: Sequence[PathLike]) -> Program:
    from nova.asm import assemble_files

    assembly = assemble_files(sources)
    return Program(name, assembly.image, assembly.symbols, tuple(map(str, assembly.warnings)))


def program_on(tape: PathLike, data: bytes, *, start_is_given: bool = False) -> Program:
    """As `open_program`, for a tape file that has been read: a pipe can be read only once."""
    name, symbols = display_name(tape), _symbols_beside(Path(locate(tape)))
    notes = (f"{name}: {note}",) if (note := title_note(data)) else ()
    try:
        return Program(name, read_absolute(data, name), symbols, notes)
    except BadStartBlock as bad:
        if not start_is_given:
            raise
        warning = f"{bad.fault}; the blocks before it are loaded: {bad.image.summary()}"
        return Program(name, bad.image, symbols, (*notes, warning))


@cache
def built_in_symbols(name: str) -> Symbols:
    return read_symbol_file(TAPES / f"{name}.sym")


def _symbols_beside(tape: Path) -> Symbols:
    # Other assemblers write `.sym` files too, and theirs must not keep a tape from loading.
    try:
        return read_symbol_file(tape.with_suffix(".sym"))
    except InputError:
        return Symbols()
