"""--arx and --prefilter: whether they fit the Nova, and the words that tell its supply."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import index
from typing import Any

import numpy as np

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.supply import Arx, Section, lag, resonance
from nova.errors import InputError
from nova.programs import built_in_symbols
from nova.text import counted

TAPE = "supply-arx"
CONSTANT = "constant"  # the name of the input of ones
Orders = tuple[int, int | tuple[int, ...], int | tuple[int, ...]]  # NA, NB and NK

_SLOWEST = 100_000  # samples: the filter's 32 bits then keep four digits of a step
_LEAST_DAMPING, _MOST_DAMPING = 0.001, 100


def symbol(name: str) -> int:
    return built_in_symbols(TAPE).values[name]


def read_prefilter(text: str) -> tuple[Section, ...]:
    """
    >>> read_prefilter("10,4")
    ((0.1, 1.0), (0.25, 1.0))
    """
    items = text.split(",")
    if len(items) > (most := symbol("MAXSECTIONS")):
        raise InputError(f"--prefilter has {len(items)} sections: the supply has room for {most}")
    return tuple(map(_section, items))


def _section(item: str) -> Section:
    samples, colon, rest = item.partition(":")
    try:
        t, damping = float(samples), float(rest) if colon else None
    except ValueError:
        raise InputError(
            "--prefilter takes lags T and resonances T:Z, with commas, such as 10,10 or 3:0.1,20; "
            f"not {item[:40]!r}"
        ) from None
    if damping is None:
        if not 1 <= t <= _SLOWEST:
            raise InputError(f"--prefilter: a lag is from 1 to {_SLOWEST:,} samples, not {t:g}")
        return lag(t)
    if not 1 / math.pi <= t <= _SLOWEST:  # a faster one would be an alias
        raise InputError(f"--prefilter: a resonance's T is from 0.32 to {_SLOWEST:,}, not {t:g}")
    if not _LEAST_DAMPING <= damping <= _MOST_DAMPING:
        raise InputError(
            f"--prefilter: a damping Z is from {_LEAST_DAMPING} to {_MOST_DAMPING}, not {damping:g}"
        )
    return resonance(t, damping)


def make_arx(
    orders: Orders | None, prefilter: str | None, outputs: int, inputs: int, constant: bool
) -> Arx:
    """One that fits the machine. Without orders they are 1 1 1."""
    try:
        given = (1, int(inputs > 0), 1) if orders is None else orders
        (na,), nb, nk = (tuple(map(index, np.ravel(np.array(each, object)))) for each in given)
    except (TypeError, ValueError):
        raise InputError("--arx takes three whole numbers; NB and NK may be lists") from None
    if min((na, *nb, *nk)) < 0:
        raise InputError("--arx: NA, NB and NK cannot be negative")
    if any(nb) and not inputs:
        raise InputError("--arx with NB above 0 needs --inputs")
    if not (na or any(nb)):
        raise InputError("--arx: NA and NB cannot both be 0")
    for name, values in ("NB", nb), ("NK", nk):
        if len(values) not in (1, inputs):
            raise InputError(
                f"--arx: {name} needs one value, or one for each input, not {len(values)}"
            )
    nb, nk = (values * inputs if len(values) == 1 else values for values in (nb, nk))
    sections = () if prefilter is None else read_prefilter(prefilter)
    arx = Arx(outputs, na, nb, nk, constant, sections, prefilter)
    if not has_room(arx):
        _check_parameters(arx)
        raise InputError(
            f"{as_option(arx)} needs {words_needed(arx):,} words for past samples and the filter, "
            f"and the 4K Nova has {free_words()} free: {_less_memory(arx)} would fit"
        )
    return arx


def has_room(arx: Arx) -> bool:
    return (
        max(arx.outputs, _parameters(arx)) <= MAX_ORDER
        and len(arx.lines) <= symbol("MAXINPUTS")
        and len(arx.sections) <= symbol("MAXSECTIONS")
        and words_needed(arx) <= free_words()
    )


def as_option(arx: Arx) -> str:
    """
    >>> as_option(Arx(1, 2, (1, 1), (0, 5)))
    '--arx 2 1 0,5'
    """
    lists = (each[:1] if len(set(each)) == 1 else each or (0,) for each in (arx.nb, arx.nk))
    return " ".join(["--arx", str(arx.na), *(",".join(map(str, each)) for each in lists)])


def _parameters(arx: Arx) -> int:
    """For each output: S."""
    return arx.past + sum(arx.nb) + arx.constant


def _check_parameters(arx: Arx) -> None:
    if arx.outputs > MAX_ORDER:
        raise InputError(f"R = {arx.outputs}: the package has room for {MAX_ORDER} states")
    if len(arx.lines) > (most := symbol("MAXINPUTS")):
        raise InputError(f"the supply has room for {most} inputs, and a constant counts as one")
    if _parameters(arx) <= MAX_ORDER:
        return
    parts = [counted(arx.past, "past output"), counted(sum(arx.nb), "input term")]
    less = replace(arx, na=min(arx.na, MAX_ORDER), nb=tuple(min(n, MAX_ORDER) for n in arx.nb))
    while _parameters(less) > MAX_ORDER and (top := max((less.na, *less.nb))) > 1:
        if top in less.nb:
            nb = list(less.nb)
            nb[nb.index(top)] -= 1
            less = replace(less, nb=tuple(nb))
        else:
            less = replace(less, na=top - 1)
    remedy = f"{as_option(less)} would fit"
    if (excess := _parameters(less) - MAX_ORDER) > 0:
        remedy = f"leave out {counted(excess, 'column')}, and make NA and NB at most 1"
    elif not has_room(less):
        remedy += f" that, and then {_less_memory(less)} would fit the memory"
    raise InputError(
        f"{as_option(arx)} needs {_parameters(arx)} parameters in each equation "
        f"({', '.join(parts + ['the constant'] * arx.constant)}), and the package has room for "
        f"{MAX_ORDER}: {remedy}"
    )


def free_words() -> int:
    return (symbol(".LIMIT") - symbol("STORE")) // 2 * 2


def words_needed(arx: Arx) -> int:
    """For the delay lines and the filter's states, as the firmware's PREPARE counts them."""
    lines = arx.outputs + arx.past + sum(nb + nk for nb, nk in arx.lines if nb)
    return 2 * (lines + 4 * (arx.outputs + _parameters(arx)) * len(arx.sections))


def _less_memory(arx: Arx) -> str:
    room, needed = free_words(), words_needed(arx)
    delays = sum(nk for nb, nk in arx.lines if nb)
    remedies = []
    if (longest := delays - (needed - room) // 2) >= 0:
        several = sum(map(bool, arx.nb)) > 1
        remedies.append(f"{'delays that add up to' if several else 'a delay of'} {longest}")
    for count in reversed(range(len(arx.sections))):
        if words_needed(replace(arx, sections=arx.sections[:count])) <= room:
            remedies.append(
                f"a prefilter of {counted(count, 'section')}" if count else "no prefilter"
            )
            break
    return ", or ".join(remedies) or "less of both"


def supply_words(arx: Arx, *, whitens: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The integers and the floating numbers to deposit, by symbol. Any 1 comes as an input."""
    words = {"NA": [arx.na], "INPUTS": [len(arx.lines)], "SECTIONS": [len(arx.sections)]}
    words |= {"NB": [nb for nb, _ in arx.lines], "NK": [nk if nb else 0 for nb, nk in arx.lines]}
    words["WHITEN"] = [int(whitens)]
    floats = {"COEFFICIENTS": [number for section in arx.sections for number in section]}
    return {k: v for k, v in words.items() if v}, {k: v for k, v in floats.items() if v}


def with_constant(arx: Arx, channels: Sequence[str]) -> Arx:
    """As the host means it, where the supply knows the 1 only as its last input."""
    if arx.constant or channels[-1] != CONSTANT or arx.lines[-1:] != [(1, 0)]:
        return arx
    return replace(arx, nb=arx.nb[:-1], nk=arx.nk[:-1], constant=True)


def term_names(arx: Arx, channels: Sequence[str]) -> tuple[str, ...]:
    """
    >>> term_names(Arx(1, 1, (2,), (0,), True), ("y", "u", CONSTANT))
    ('y(k-1)', 'u(k)', 'u(k-1)', 'constant')
    """
    measured = arx.terms[: len(arx.terms) - arx.constant]
    names = [f"{channels[i]}(k-{back})" if back else f"{channels[i]}(k)" for i, back in measured]
    return (*names, *[CONSTANT] * arx.constant)
