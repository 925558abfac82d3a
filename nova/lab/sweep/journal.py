"""The finished runs of a sweep, kept beside its CSV so that a sweep that is cut off can go on.

The CSV itself cannot serve: its columns are known only after the last run, and its rows are in
order. The journal is JSON lines: a heading, and then a line for each run as it finishes. A run's
line holds its own checksum, so that a damaged one is run again and never becomes a wrong row.
"""

import json
import zlib
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nova.errors import InputError
from nova.files import cause, open_input, write_file
from nova.lab.scenario.outcome import Failure, Outcome

_FORMAT = "nova sweep journal 1"
_MAX_HEADING_BYTES = 1000
_PLAIN_FIELDS = ("name", "error", "finished", "warnings", "measures")


class Journal:
    def __init__(self, output: str, fingerprint: str, *, resume: bool) -> None:
        """Reads the runs that are kept, and writes nothing yet."""
        self.path = Path(f"{output}.resume")
        self.outcomes: dict[int, Outcome] = {}  # by the run's place in the sweep
        self._heading = {"format": _FORMAT, "sweep": fingerprint, "new": not Path(output).exists()}
        self._is_begun = False
        self._was_there = self.path.exists()
        if self._was_there:
            self._read(resume)
        # The rows of half a sweep must not replace the whole results of an earlier one.
        self.partial_csv = output if self._heading["new"] else f"{output}.partial"

    def add(self, index: int, outcome: Outcome) -> None:
        if not self._is_begun:
            write_file(self.path, json.dumps(self._heading) + "\n")
            self._is_begun = True
        entry = {name: getattr(outcome, name) for name in _PLAIN_FIELDS}
        entry |= {"run": index, "failures": list(map(asdict, outcome.failures))}
        entry["checksum"] = self._checksum(entry)
        try:
            with self.path.open("a", encoding="ascii") as stream:
                # The line end comes first, to close a line that a crash has cut short.
                stream.write("\n" + _line(entry))
        except OSError as error:
            raise InputError(f"{self.path}: cannot write it: {cause(error)}") from None

    def remove(self) -> None:
        if self._was_there and not self._heading["new"]:
            Path(self.partial_csv).unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)

    def _checksum(self, entry: dict[str, Any]) -> int:
        return zlib.crc32(f"{self._heading['sweep']}{_line(entry)}".encode())

    def _read(self, resume: bool) -> None:
        heading: Any = None
        with open_input(self.path) as stream:
            with suppress(ValueError, RecursionError):
                heading = json.loads(stream.readline(_MAX_HEADING_BYTES))
            if not isinstance(heading, dict) or heading.get("format") != _FORMAT:
                raise InputError(
                    f"{self.path}: it is damaged, or is not a sweep's journal; "
                    "remove it, or give another -o"
                )
            self._heading["new"] = heading.get("new") is True
            if not resume:
                return
            if heading.get("sweep") != self._heading["sweep"]:
                raise InputError(
                    f"{self.path}: it holds the runs of an unfinished sweep with other settings, "
                    "files or release of nova; give another -o, or --restart to discard them"
                )
            self._is_begun = True
            for line in stream:
                with suppress(ValueError, TypeError, KeyError, RecursionError):
                    entry = dict(json.loads(line))
                    if entry.pop("checksum") == self._checksum(entry):
                        self.outcomes[entry["run"]] = Outcome(
                            **{name: entry[name] for name in _PLAIN_FIELDS},
                            failures=[Failure(**failure) for failure in entry["failures"]],
                        )


def _line(entry: dict[str, Any]) -> str:
    return json.dumps(entry, default=lambda number: number.item())
