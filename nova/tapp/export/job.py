"""The folder that `nova identify --export` writes. It needs nothing outside itself."""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.words import to_bytes, to_floats, to_words
from nova.errors import InputError
from nova.files import check_new_files, file_digest, read_text, write_new_files
from nova.machine.typist import MAX_TELETYPE_TAPE
from nova.programs import open_program
from nova.running.boot import self_loading_tape
from nova.tape import MAX_TAPE_BYTES, Image, write_absolute
from nova.tapp import arx
from nova.tapp.diagnosis import Diagnosis
from nova.tapp.dialogue import Copy, answers, keystrokes
from nova.tapp.engines import HostEngine
from nova.tapp.export import simh
from nova.tapp.export.simh import DATA, PROGRAM, PUNCHED
from nova.tapp.memory import address
from nova.tapp.plan import Plan
from nova.tapp.report import as_json_object, as_text
from nova.tapp.request import IdentifyRequest
from nova.tapp.supply import data_tape, tapes_for
from nova.text import json_text

FORMAT, VERSION = "nova-job", 1
KEYS, SCRIPT, INSTRUCTIONS, JOB = "keys.txt", "simh.ini", "README.txt", "job.json"
_NAMES = PROGRAM, DATA, KEYS, SCRIPT, INSTRUCTIONS, JOB, PUNCHED
_MAX_JOB_BYTES = 2**22

_INSTRUCTIONS = """\
A job for a Data General Nova with 4K of memory or more. It has run on emulators
only: no real hardware has been tried. Switches are octal.

On SIMH, in this folder:

    dgnova simh.ini > printed.txt
    nova compare . --printed printed.txt{also_punched}

SIMH's own lines about breakpoints may be many, and do no harm.

On a real machine:

1. Put program.tape ({program:,} bytes) in the {reader}.
   Set the switches to {switches}, and press RESET and PROGRAM LOAD.
   The same tapes serve the {other}, with the switches at {other_switches}.
2. When it prints "R =", put data.tape ({data:,} bytes) in that reader.
3. Keep what is printed from here on, as printed.txt. Type the keys of keys.txt,
   each when it is asked for, with the space and with no RETURN:

       {keys}

4. It prints PARAMS, the estimate and "R =". Those numbers may be for shifted and
   scaled columns. This checks them, and gives the model in the data's own units:

       nova compare . --printed printed.txt

5. With a high-speed punch, every bit can be checked. Type the keys below, read
   the punched tape into a file, and give that to --punched.

       {punch_keys}

A serial line in place of a teletype must pass all eight bits, with no XON/XOFF.
It must send a byte of data.tape only when the Nova starts the reader, because
the Nova does not listen while it computes.

If the loader halts near the top of memory, the tape was misread: begin again.
To repeat the run, begin again too, since a run changes its starting values.
"""


@dataclass(frozen=True)
class ExportedJob:
    """What the twin says that the other Nova must give, and what that means to the user."""

    a: list[list[int]]  # 32-bit words, as the package holds them
    p: list[list[int]]
    unknown: list[int]  # the rows of A, from 1, that the package calls so
    digests: dict[str, str]  # of the tapes
    report: str
    result: dict[str, Any]

    def changed_tapes(self, folder: str) -> list[str]:
        return [
            f"{Path(folder, name)} has changed since the export"
            for name in (PROGRAM, DATA)
            if file_digest(Path(folder, name)) not in (None, self.digests.get(name))
        ]


def check_export(folder: str, request: IdentifyRequest, outputs: Iterable[str | None]) -> None:
    """Before any work. No file is ever replaced, so no input can be."""
    if request.float64:
        raise InputError("--export is for a Nova, which has no --engine float64")
    if request.package == "-":
        raise InputError("with --export, --package must be a file")
    check_new_files(folder, _NAMES)
    ours = {os.path.realpath(Path(folder, name)) for name in ("", *_NAMES)}
    for path in filter(None, outputs):
        if os.path.realpath(path) in ours:
            raise InputError(f"{path}: will not write it: it is also a part of the --export")


def export(folder: str, diagnosis: Diagnosis, package: str | None, *, teletype: bool) -> None:
    plan, estimate = diagnosis.result.plan, diagnosis.result.estimate
    data = _data(plan, MAX_TELETYPE_TAPE if teletype else MAX_TAPE_BYTES)
    twin = HostEngine(plan.settings)
    twin.extend(plan.pieces())
    if not np.array_equal(to_floats(twin.recursion.a), estimate.a):
        raise InputError(
            f"{package}: not exported: its result is not the twin's, so nothing could check it "
            "on another Nova; nova compare shows where the two part"
        )
    image, keys = _program(plan, package)
    program = self_loading_tape(either_reader=True) + write_absolute(image)
    # Any count of samples will do. The last key, READY?, would start another run.
    punch_keys = keystrokes(plan.settings.r, plan.settings.s, 1, Copy.PUNCH)[:-1]
    if teletype:
        script = simh.teletype_script(image.words, program, keys, data)
    else:
        script = simh.reader_script(image.words, keys + punch_keys)
    readers = [("high-speed reader", "000012"), ("teletype's reader", "000010")]
    (reader, switches), (other, other_switches) = readers[::-1] if teletype else readers
    tapes = {PROGRAM: program, DATA: data}
    job = ExportedJob(
        twin.recursion.a.tolist(),
        twin.recursion.p.tolist(),
        [row + 1 for row in estimate.undetermined],
        {name: hashlib.sha256(tape).hexdigest() for name, tape in tapes.items()},
        as_text(diagnosis),
        as_json_object(diagnosis),
    )
    instructions = _INSTRUCTIONS.format(
        also_punched="" if teletype else f" --punched {PUNCHED}",
        program=len(program),
        data=len(data),
        reader=reader,
        switches=switches,
        other=other,
        other_switches=other_switches,
        keys=keys,
        punch_keys=punch_keys,
    )
    files: dict[str, bytes | str] = {
        PROGRAM: program,
        DATA: data,
        KEYS: keys,  # with no line end, which the teletype would pass on as data
        SCRIPT: "\n".join([*script, ""]),
        INSTRUCTIONS: instructions,
        JOB: json_text({"format": FORMAT, "version": VERSION, **asdict(job)}) + "\n",
    }
    write_new_files(folder, files)


def _data(plan: Plan, limit: int) -> bytes:
    pieces, numbers = [], 0
    for samples, variances in plan.pieces():
        pieces.append(to_words(np.column_stack([variances, samples])))
        if 4 * (numbers := numbers + samples.size) > limit:
            break
    tape = data_tape(np.concatenate(pieces), plain=plan.plain_count is not None)
    if len(tape) > limit:
        raise InputError(f"too long to export: the data tape may have {limit:,} bytes")
    return tape


def _program(plan: Plan, package: str | None) -> tuple[Image, str]:
    """All the firmware, with what `TapeRun` puts straight into memory; and the keys."""
    settings, words = plan.settings, dict[int, int]()
    for tape in *tapes_for(settings, plan.plain_count, package), "reader-switch":
        image = open_program(tape).image
        if tape == "reader-switch" and (shared := words.keys() & image.words.keys()):
            raise InputError(f"{package}: not exported: {tape} needs its address {min(shared):o}")
        words |= image.words

    def store(first: int, values: Any) -> None:
        words.update(enumerate(np.frombuffer(to_bytes(to_words(values)), ">u2").tolist(), first))

    numbers, keys = answers(settings, plan.plain_count or 1)
    for name, values in numbers.items():
        is_pointer = name.startswith("@")
        store(words[address(name[1:])] if is_pointer else address(name, settings.algorithm), values)
    if settings.arx:
        integers, floats = arx.supply_words(settings.arx, whitens=settings.whitens)
        for name, values in integers.items():
            words.update(enumerate(values, arx.symbol(name)))
        for name, values in floats.items():
            store(arx.symbol(name), values)
    return Image(dict(sorted(words.items())), image.start), keys


def read_job(folder: str) -> ExportedJob:
    if not (path := Path(folder, JOB)).is_file():
        raise InputError(f"{folder}: not a folder that nova identify --export wrote: no {JOB}")
    try:
        entries = json.loads(read_text(path, _MAX_JOB_BYTES, "a job"))
        if entries.pop("format") != FORMAT:
            raise ValueError
        if entries.pop("version") > VERSION:
            raise InputError(f"{path}: a job of this version needs a newer nova")
        job = ExportedJob(**entries)
        a, p = np.array(job.a, np.uint32), np.array(job.p, np.uint32)
        s, r = a.shape
        kinds = [type(each) for each in (job.unknown, job.digests, job.report, job.result)]
        words = {type(word) for row in job.a + job.p for word in row}
        if not (1 <= min(r, s) <= max(r, s) <= MAX_ORDER and p.shape == (s, s)):
            raise ValueError
        if kinds != [list, dict, str, dict] or words != {int}:
            raise ValueError
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: damaged: {error.msg.lower()}") from None
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{path}: damaged, or not written by nova identify --export") from None
    return job
