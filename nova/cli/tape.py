"""`nova tape`: looking at tapes, and turning data tapes to and from CSV."""

from array import array
from collections.abc import Iterable
from itertools import islice

import click

from nova import floats
from nova.builtin import sources, tape_paths
from nova.cli.data_options import data_options
from nova.cli.options import TopicCommand
from nova.cli.output import json_option, print_csv, print_json, say_written, warn
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import check_outputs, display_name, write_file, write_new_files
from nova.programs import locate, open_program, tape_bytes
from nova.tape import MAX_TAPE_BYTES, TapeRecord, read_records, read_symbol_file, write_record
from nova.tape.contents import Contents, differences, read_contents
from nova.text import counted, format_table, printable, suggestion

SHOWN_DIFFERENCES = 20
MAX_DIFFERENCES = 100_000
MAX_WIDTH = 10_000


@click.group("tape")
def command() -> None:
    """List, check, disassemble, compare and convert tapes.

    A TAPE is a file, or one of the built-in names that `nova tape list` shows.

    \b
    Example:
      nova tape list package
    """


def _contents(tape: str) -> Contents:
    return read_contents(tape_bytes(tape), display_name(tape))


@command.command("list")
@click.argument("tape", required=False)
@click.option("--blocks", is_flag=True, help="Show every block, and not the ranges of memory.")
@json_option
def list_tape(tape: str | None, blocks: bool, as_json: bool) -> None:
    """Show what is on a tape; with no TAPE, the built-in tapes.

    \b
    Example:
      nova tape list interpreter --blocks
    """
    if tape is None:
        _check(tape_paths(), as_json)
        return
    contents = _contents(tape)
    if as_json:
        print_json({"tape": tape, **contents.facts()})
    else:
        click.echo(printable(f"{display_name(tape)}: {contents.summary()}"))
        click.echo(format_table(*contents.table(blocks), left=0))


@command.command("sources")
@click.argument("name")
@click.argument("folder")
def copy_sources(name: str, folder: str) -> None:
    """Copy the sources of a built-in tape into a folder, to be changed.

    \b
    Example:
      nova tape sources package my-package
    """
    if name not in (programs := sources()):
        raise InputError(f"{name}: no such built-in tape{suggestion(name, programs)}")
    write_new_files(folder, {path.name: path.read_bytes() for path in programs[name]})
    say_written(folder, counted(len(programs[name]), "source"))


@command.command("check")
@click.argument("tapes", metavar="TAPE...", nargs=-1, required=True)
@json_option
def check(tapes: tuple[str, ...], as_json: bool) -> None:
    """Read tapes through. Exit 2 if one is damaged or cut off.

    \b
    Example:
      nova tape check interpreter package
    """
    _check(tapes, as_json)


def _check(tapes: Iterable[str], as_json: bool) -> None:
    results: list[dict[str, object]] = []
    for tape in tapes:
        try:
            contents = _contents(tape)
        except InputError as error:
            warn(str(error))
            results.append({"tape": tape, "ok": False, "error": str(error)})
            continue
        results.append({"tape": tape, "ok": True, **contents.facts()})
        if not as_json:
            click.echo(printable(f"{display_name(tape)}: {contents.summary()}"))
    if as_json:
        print_json({"tapes": results})
    if not all(result["ok"] for result in results):
        raise SystemExit(InputError.exit_code)


@command.command("disassemble")
@click.argument("tape")
@click.option("--from", "first", metavar="ADR", default="0", help="The first address to show.")
@click.option("--to", "last", metavar="ADR", default="77777", help="The last address to show.")
@click.option("--symbols", metavar="FILE", help="A symbol table. By default the one beside TAPE.")
def disassemble(tape: str, first: str, last: str, symbols: str | None) -> None:
    """Print a source that assembles to the same words.

    \b
    Example:
      nova tape disassemble package --from BEGIN --to BEGIN+20
    """
    from nova.asm import parse_address
    from nova.asm.disassembler import disassemble_image

    program = open_program(tape)
    table = read_symbol_file(symbols) if symbols else program.symbols
    shown = range(parse_address(first, table.values), parse_address(last, table.values) + 1)
    if not any(address in shown for address in program.image.words):
        raise InputError(
            f"{program.name}: it loads nothing from {shown.start:o} to {shown.stop - 1:o}"
        )
    click.echo("\n".join(disassemble_image(program.image, table, shown)))


@command.command("compare", cls=TopicCommand)
@click.argument("first", metavar="TAPE")
@click.argument("second", metavar="TAPE")
@json_option
def compare(first: str, second: str, as_json: bool) -> None:
    """Compare what two tapes hold, however they are blocked. Exit 1 if they differ.

    \b
    Example:
      nova tape compare package mine.ab
    """
    one, other = _contents(first), _contents(second)
    if one.kind != other.kind:
        raise InputError(f"{first} is a {one.kind} tape, but {second} is a {other.kind} tape")
    found = list(islice(differences(one, other), MAX_DIFFERENCES))
    complete = len(found) < MAX_DIFFERENCES
    if as_json:
        listed = [item._asdict() for item in found]
        print_json({"same": not found, "differences": listed, "complete": complete})
    elif found:
        click.echo(format_table(["place", first, second], found[:SHOWN_DIFFERENCES]))
        more = f"; the first {SHOWN_DIFFERENCES} are shown" * (len(found) > SHOWN_DIFFERENCES)
        least = "" if complete else "at least "
        click.echo(f"differences: {least}{len(found):,}{more}")
    else:
        click.echo(f"the same: {one.summary()}")
    if found:
        raise SystemExit(1)


@command.command("to-csv")
@click.argument("tape")
@click.option("-o", "--output", metavar="FILE", help="The file to write. By default, print.")
@click.option(
    "--columns", metavar="NAMES|N", help="The names of the columns, with commas, or how many."
)
@click.option(
    "--count", type=click.IntRange(min=1), metavar="N", help="How many numbers a record has."
)
def to_csv(tape: str, output: str | None, columns: str | None, count: int | None) -> None:
    """Write the numbers of a data tape as CSV, exactly.

    Without --columns, several records of one length make a row each; otherwise there is one
    column. Where several records each take several rows, a first column numbers the records.

    \b
    Example:
      nova tape to-csv samples.tape --columns CO2,gas -o samples.csv
    """
    from nova.data.formats.writing import write_csv

    output = None if output == "-" else output
    check_outputs([output], [locate(tape)])
    name, header = display_name(tape), _header("1" if columns is None else columns)
    if count and count % len(header):
        raise InputError(f"--count {count} does not make whole rows of {len(header)} columns")
    records = read_records(tape_bytes(tape), name, count=count, width=len(header))
    _warn_of_zeros(name, records)
    lengths = {len(record.words) for record in records}
    if columns is None and len(records) > 1 and len(lengths) == 1 and 0 < max(lengths) <= MAX_WIDTH:
        header = _header(str(max(lengths)))
    width = len(header)
    numbered = len(records) > 1 and lengths != {width}
    rows = (
        [number] * numbered + [floats.decode(word) for word in record.words[at : at + width]]
        for number, record in enumerate(records, 1)
        for at in range(0, len(record.words), width)
    )
    header = ["record"] * numbered + header
    if output:
        write_csv(output, header, rows)
    else:
        print_csv(header, rows)


def _header(columns: str) -> list[str]:
    if not columns.isdecimal():
        return [name.strip() for name in columns.split(",")]
    if len(columns) > 9 or not 1 <= int(columns) <= MAX_WIDTH:
        raise InputError(f"--columns: a row may have 1 to {MAX_WIDTH:,} numbers")
    return [f"x{number}" for number in range(1, int(columns) + 1)]


def _warn_of_zeros(name: str, records: Iterable[TapeRecord]) -> None:
    if guessed := next((record for record in records if record.ambiguous), None):
        warn(
            f"{name}, byte {guessed.offset}: a zero looks like blank tape, so it is a guess that "
            f"this record has {len(guessed.words)} numbers; --count settles it"
        )


@command.command("from-csv", cls=TopicCommand)
@click.argument("data")
@click.option("-o", "--output", metavar="TAPE", required=True, help="The data tape to write.")
@click.option("--columns", metavar="COLS", help="Names or numbers, with commas. By default all.")
@click.option("--row-records", is_flag=True, help="Make a record of each row, and not one of all.")
@data_options
def from_csv(
    data: str, output: str, columns: str | None, row_records: bool, data_options: DataOptions
) -> None:
    """Punch a data file, row by row, as a data tape. Numbers are truncated to 24 bits.

    \b
    Example:
      nova tape from-csv samples.csv --columns CO2,gas -o samples.tape
    """
    from nova.data.table import open_table

    if output == "-":
        raise InputError("a tape cannot go to standard output; give -o a file")
    check_outputs([output], [data])
    with open_table(data, data_options.for_copying(), [columns]) as table:
        indexes = list(range(len(table.names))) if columns is None else table.columns(columns)
        blank = len(write_record([]))
        most_rows = (MAX_TAPE_BYTES - blank) // (4 * len(indexes) + blank * row_records)
        chunks, rows = [], 0
        for chunk in table.chunks(indexes, in_time=data_options.asks_for_time):
            chunks.append(chunk)
            rows += len(chunk.lines)
            if rows > most_rows:
                raise InputError(f"{table.name}: too large: a tape holds {most_rows:,} such rows")
        words = array("L")
        for chunk in chunks:
            for line, values in zip(chunk.lines.tolist(), chunk.values.tolist(), strict=True):
                for index, value in zip(indexes, values, strict=True):
                    try:
                        words.append(floats.encode(value))
                    except ValueError as error:
                        raise InputError(
                            f"{table.place(line, index)}: {value} is {error}"
                        ) from None
        names = ", ".join(table.names[index] for index in indexes)
    length = len(indexes) if row_records else len(words)
    records = (words[at : at + length] for at in range(0, len(words), length))
    write_file(output, b"".join(map(write_record, records)))
    say_written(output, f"{counted(rows, 'row')} of {names}")
