"""The command to try next: the user's own, with the change that its verdict calls for."""

import shlex
from collections.abc import Collection, Sequence
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import NamedTuple

import click

from nova.cli.options import DATA_OPTIONS, LIVE_OPTIONS, given_options

# To repeat one of these would overwrite a result.
_FILES = {"plot", "path", "save", "log", "export", "teletype"}
_FOR_THE_SEARCH = {"states", "output", "inputs", "regressors", "period", "validate", "instruments"}
_ROWS_TO_VALIDATE = 100  # with fewer, three tenths of them tell little
REPLAY = "nova.replay"  # in click's context, after a live run with a log


class Replay(NamedTuple):
    reading: Sequence[str]  # the log, and the options that read it
    model: Sequence[str]  # further options, among them any period


def same_command(
    *added: str, without: Collection[str] = (), name: str | None = None, as_printed: bool = False
) -> str:
    """The running command, or another with its options. A live source gives way to its log."""
    context, without = click.get_current_context(), {*without, *_FILES}
    if not as_printed:
        without |= {"as_json", "details"}
    words = [as_argument(each) for each in context.params["data"]]
    if replay := context.meta.get(REPLAY):
        words, added = replay.reading[:1], (*replay.model, *replay.reading[1:], *added)
        without |= {*DATA_OPTIONS, *LIVE_OPTIONS, "period"}
    name = name or context.command.name or ""
    return _joined(["nova", name, *words, *given_options(without), *added])


def _joined(words: Sequence[str]) -> str:
    """An equation's primes read best within double quotes, where those are safe."""
    return " ".join(
        f'"{word}"' if "'" in word and not set(word) & set('"$`\\!') else shlex.quote(word)
        for word in words
    )


def as_argument(path: str) -> str:
    """A file's name that begins with a dash would be taken for an option."""
    return f"./{path}" if path.startswith("-") and path != "-" else path


def searching(name: str) -> str:
    """The same columns and data, for `--auto` of that command to choose the rest."""
    if _is_unlogged():
        return looking()
    given = set(click.get_current_context().params)
    return same_command(
        "--auto", without=given.difference(_FOR_THE_SEARCH, DATA_OPTIONS), name=name
    )


def looking() -> str:
    """Where no change is known to help."""
    if _is_unlogged():
        return same_command("--log", _unused_name("log.csv"))
    if find_spec("matplotlib") is None or click.get_current_context().params["plot"]:
        return same_command("--details")
    return same_command("--plot", _unused_name("plot.png"))


def using(rows: int, *, overrules_time: bool, can_be_saved: bool = True) -> str:
    """For a sound model: validate it, then save it, then simulate it."""
    context = click.get_current_context()
    given = context.params
    if given["save"] and not _is_unlogged():
        data = [*map(as_argument, given["data"]), *given_options(given.keys() - DATA_OPTIONS)]
        if replay := context.meta.get(REPLAY):
            data = replay.reading
        if overrules_time:
            data = [*data, "--time", "none"]
        return shlex.join(["nova", "simulate", as_argument(given["save"]), *data])
    if given["validate"] is None and rows >= _ROWS_TO_VALIDATE and not _is_unlogged():
        return same_command("--validate", "0.3")
    if given["save"] or not can_be_saved:
        return looking()
    return same_command("--save", _unused_name("model.json"))


def _is_unlogged() -> bool:
    """Whether the rows were live, and are gone."""
    context = click.get_current_context()
    return bool(context.params["follow"]) and REPLAY not in context.meta


def _unused_name(name: str) -> str:
    """In the working folder, for advice must not cost a file."""
    path = Path(name)
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(each.name for each in names if not each.exists())
