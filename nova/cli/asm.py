"""`nova asm`: sources to a tape, a symbol table and a listing."""

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nova import builtin
from nova.cli.output import json_option, print_json, say_written, warn
from nova.errors import InputError
from nova.files import check_outputs, display_name, independent_outputs, is_stream, write_file
from nova.programs import SOURCE_SUFFIXES, is_source
from nova.tape import read_symbol_file

if TYPE_CHECKING:
    from nova.asm import Assembly


@click.command("asm")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="TAPE", required=True, help="The absolute tape to write.")
@click.option("--listing", metavar="FILE", help="Write a listing; - is standard output.")
@click.option(
    "--symbols", metavar="FILE", help="The symbol table. By default TAPE's name, in .sym."
)
@click.option("--strict", is_flag=True, help="Take warnings as errors.")
@json_option
def command(
    sources: tuple[str, ...],
    output: str,
    listing: str | None,
    symbols: str | None,
    strict: bool,
    as_json: bool,
) -> None:
    """Assemble sources, in order, into one tape.

    A SOURCE may be a folder. If files of the firmware lack others of their tape, those are added.
    After an error nothing is written.

    \b
    Example:
      nova asm hello.sr -o hello.ab --listing hello.lst
      nova asm my-package/ -o mine.ab
    """
    from nova.asm import AssemblyError

    if "-" in (output, symbols) or (listing == "-" and as_json):
        raise InputError("only the listing can go to standard output, and not with --json")
    files = [file for source in sources for file in _files_of(source)]
    check_outputs([output], files, with_symbols=False)
    symbols = symbols or _symbols_beside(Path(output))
    outputs = [output, symbols, None if listing == "-" else listing]
    check_outputs(outputs, files, with_symbols=False)
    assembly, added = _assemble(files)
    if added:
        check_outputs(outputs, added, with_symbols=False)
        for folder, paths in groupby(added, lambda path: path.parent):
            warn(f"added from {folder}: {', '.join(path.name for path in paths)}")
    if strict and assembly.warnings:
        raise AssemblyError(assembly.warnings)
    for warning in assembly.warnings:
        warn(f"warning: {warning}")
    image = assembly.image
    if not image.words and image.start is None:
        raise InputError(
            f"{display_name(sources[-1])}: nothing to put on a tape: no word is assembled"
        )
    with independent_outputs() as attempt:
        with attempt():
            write_file(output, assembly.tape())
            if symbols:  # never beside an older tape, whose addresses are others
                write_file(symbols, assembly.symbol_table())
        if listing == "-":
            click.echo(assembly.listing(), nl=False)
        elif listing:
            write_file(listing, assembly.listing())
    if as_json:
        print_json({"tape": output, **image.facts(), "symbols": assembly.symbols.values})
    elif listing != "-":
        say_written(output, image.summary())


def _files_of(source: str) -> list[str]:
    if source == "-" or not Path(source).is_dir():
        return [source]
    files = [each for each in Path(source).glob("[!.]*") if is_source(each)]
    if not files:
        raise InputError(f"{source}: this folder has no source ({', '.join(SOURCE_SUFFIXES)})")
    return list(map(str, builtin.in_order(files)))


def _assemble(files: list[str]) -> tuple["Assembly", list[Path]]:
    """With the files that had to be added. Of failures, that with the fewest errors is told."""
    from nova.asm import AssemblyError, assemble_files

    try:
        return assemble_files(files), []
    except AssemblyError as error:
        failures = [error]
    given = list(map(Path, files))
    for whole in builtin.completions(given).values() if all(map(Path.is_file, given)) else ():
        try:
            return assemble_files(whole), [path for path in whole if path not in given]
        except AssemblyError as error:
            failures.append(error)
    raise min(failures, key=lambda error: len(error.errors))


def _symbols_beside(tape: Path) -> str | None:
    """The file that the user did not name must not replace one that is not ours."""
    if is_stream(tape):
        return None
    beside = tape.with_suffix(".sym")
    if beside.exists():
        try:
            read_symbol_file(beside)
        except InputError:
            warn(f"{beside} is not a symbol table, so it is left alone; name one with --symbols")
            return None
    return str(beside)
