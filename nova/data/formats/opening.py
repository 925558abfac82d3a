"""Opening a data file of any format as a source of lines."""

import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from nova.data.formats import labview, matlab, pairs, workbook
from nova.data.formats.rewriter import Rewriter
from nova.data.layout.lines import passed_through
from nova.data.layout.names import Wanted
from nova.data.layout.source import (
    BLOCK_BYTES,
    Source,
    copy_pipe,
    refuse_other_formats,
    written_out,
)
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import PathLike, detect_encoding, display_name, open_input


@contextmanager
def open_source(path: PathLike, options: DataOptions, wanted: Wanted) -> Iterator[Source]:
    """The format is told by the content, so that a pipe or a wrong suffix does no harm."""
    name = display_name(path)
    with ExitStack() as stack:

        def temporary() -> IO[bytes]:
            return stack.enter_context(tempfile.TemporaryFile())

        stream: IO[bytes] = stack.enter_context(open_input(path))
        try:
            head = stream.read(BLOCK_BYTES)
            binary = next((each for each in (workbook, matlab) if each.recognises(head)), None)
            if not head:
                raise InputError(f"{name}: it is empty")
            text = re.sub(rb"\0{8,}", b"", head)  # no encoding has so many, but a log may
            encoding = options.encoding or detect_encoding(text)
            if not binary:
                refuse_other_formats(name, text, encoding)
                if options.sheet is not None:
                    raise InputError(f"{name}: it is plain text, so it has no --sheet")
            if path == "-" or not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                copy_pipe(name, head, stream, spool := temporary())
                stream = spool
            if binary:
                stream.seek(0)
                source = binary.convert(name, stream, temporary(), options, wanted)
            else:
                source = Source(name, stream, encoding, options)
                if rewriter := find_rewriter(source, wanted):
                    blocks = passed_through(rewriter, source.raw_blocks())
                    lines = (line for block in blocks for line in block.lines)
                    table = written_out(lines, temporary(), name, rewriter.options, rewriter.names)
                    table.cut_line, source = source.cut_line, table
        except (OSError, UnicodeError) as error:
            raise InputError(f"{name}: cannot read it: {error}") from None
        yield source


def find_rewriter(source: Source, wanted: Wanted, is_live: bool = False) -> Rewriter | None:
    """None if the text is a plain table."""
    if labview.recognises(source):
        return labview.LabviewRewriter(source)
    if names := pairs.find_names(source, wanted):
        return pairs.PairRewriter(source, names, is_strict=is_live)
    return pairs.find_arrivals(source)
