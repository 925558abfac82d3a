"""What is known of A before the samples: from --p0, a file of the user's, or an earlier run."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimators.findings import Finding, Severity
from estimators.period import Period, period_in
from estimators.tapp.words import Floats
from nova.errors import InputError
from nova.files import display_name, read_text
from nova.tapp.arx import as_option, read_prefilter
from nova.tapp.samples import Samples
from nova.text import counted, suggestion

MAX_PRIOR_BYTES = 1 << 20
_KEYS = "phi", "delta", "constant", "p", "states", "inputs"
_ASYMMETRY = 1e-4  # allowed in a correlation: a P that the Nova has printed has some


class Residuals(NamedTuple):
    """Each is divided by the standard deviation that its stage was given."""

    sum_of_squares: Floats  # for each state
    degrees_of_freedom: float


@dataclass(frozen=True, eq=False)
class Prior:
    """In the units of the data."""

    a: Floats
    p: Floats
    p0: tuple[float, ...] | None = None  # if that is where P comes from
    file: str | None = None
    earlier: Residuals | None = None  # these two if it is the result of an earlier run
    variance: float | None = None
    period: Period | None = None

    def rows(self) -> Floats:
        """S rows [h z] that say the same as the prior: h'h = P^-1, and z = h A."""
        spreads = np.sqrt(np.diag(self.p))
        h = np.linalg.inv(np.linalg.cholesky(correlations(self.p))) / spreads
        return np.hstack([h, h @ self.a])

    def describe(self) -> str:
        a = f"A from {self.file}" if self.file else "A = 0"
        if self.p0 is None:
            return f"A and P from {self.file}"
        listed = ", ".join(f"{value:g}" for value in self.p0)
        return f"{a}, P = {listed} I" if len(self.p0) == 1 else f"{a}, P = diag({listed})"


def correlations(p: Floats) -> Floats:
    spreads = np.sqrt(np.diag(p))
    return np.asarray(p / spreads / spreads[:, None])


def zero_prior(p0: Sequence[float], samples: Samples) -> Prior:
    if len(p0) not in (1, samples.s):
        raise InputError(
            f"--p0 has {len(p0)} variances: give one, or one for each of the {samples.s} rows "
            f"of A ({', '.join(samples.names)})"
        )
    return Prior(np.zeros((samples.s, samples.r)), np.eye(samples.s) * p0, tuple(p0))


def read_prior(
    path: str,
    samples: Samples,
    *,
    p0: Sequence[float] | None,
    variance: float | None,
    warn: Callable[[Finding], None],
) -> Prior:
    """`p0` takes the place of the file's P. `variance` is that of the new samples, if given."""
    name = display_name(path)
    text = read_text(path, MAX_PRIOR_BYTES, "a prior")
    given = None if p0 is None else zero_prior(p0, samples)
    try:
        entries = _parse(text)
        channels = _order(
            entries, samples, lambda text: warn(Finding("prior-names", text, place=name))
        )
        order = _rows_of_a(entries, samples, channels)
        values = entries
        if entries.get("spoilt") is True and isinstance(entries.get("check"), dict):
            taken = "that run was spoilt, so its float64 values are taken"
            warn(Finding("spoilt-prior", taken, place=name, severity=Severity.NOTE))
            values = entries["check"]
        a = _parameters(values, samples)[np.ix_(order, channels[: samples.r])]
        period = period_in(entries)
        if given:
            return replace(given, a=a, file=name, period=period)
        p = _covariance(entries, samples)[np.ix_(order, order)]
        prior = Prior(a, p, file=name, period=period)
        if not _is_run(entries):
            return prior
        return _going_on(prior, entries, channels, samples, variance)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _is_run(entries: dict[str, Any]) -> bool:
    return "engine" in entries


def _parse(text: str) -> dict[str, Any]:
    try:
        entries = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: a prior must be JSON: {error.msg.lower()}"
        ) from None
    except RecursionError:
        raise InputError("its lists are nested too deeply") from None
    if not isinstance(entries, dict):
        raise InputError('a prior is a JSON object, such as {"phi": [[0.8]], "p": [0.01]}')
    for key in entries:
        if key not in _KEYS and not _is_run(entries):
            known = suggestion(key, _KEYS) or f"; the keys are {', '.join(_KEYS)}"
            raise InputError(f"unknown key {key[:40]!r}{known}")
    return entries


def _numbers(entries: dict[str, Any], key: str, wanted: str, *shapes: tuple[int, ...]) -> Floats:
    if entries.get(key) is None:
        raise InputError(f"{key!r} is missing: it must be {wanted}")
    try:
        cells = np.array(entries[key], object)
        numbers = cells.ndim <= 2 and all(isinstance(cell, float) for cell in cells.flat)
    except ValueError:  # lists of unequal depth
        numbers = False
    if not numbers or cells.shape not in shapes:
        found = f", not {' by '.join(map(str, cells.shape or (1,)))}" if numbers else ""
        raise InputError(f"{key!r} must be {wanted}{found}")
    values = cells.astype(np.float64)
    if not (np.abs(values) < 1e200).all():
        raise InputError(f"{key!r} has a value that is not finite, or too large")
    return values


def _parameters(entries: dict[str, Any], samples: Samples) -> Floats:
    r, inputs = samples.r, len(samples.names[samples.inputs])
    if entries.get("constant") is not None and not samples.constant:
        raise InputError("it has a constant term: add --constant")
    if entries.get("constant") is None and samples.constant:
        raise InputError("it has no 'constant': add one, or leave --constant out")
    blocks = []
    widths = {"phi": samples.past.stop, "delta": inputs, "constant": int(samples.constant)}
    for key, columns in widths.items():
        if not columns and entries.get(key) in (None, [], [[]] * r):
            continue
        if not columns:
            lack = "NA is 0" if key == "phi" else "no --inputs are named"
            raise InputError(f"it has a {key!r}, but {lack}")
        wanted = f"{counted(r, 'row')} of {counted(columns, 'number')}, a row for each state"
        shapes: list[tuple[int, ...]] = [(r, columns)]
        if 1 in (r, columns):  # one row or column needs no inner brackets
            shapes += [(r * columns,), *[()] * (r == columns)]
        blocks.append(_numbers(entries, key, wanted, *shapes).reshape(r, columns))
    return np.hstack(blocks).T


def _covariance(entries: dict[str, Any], samples: Samples) -> Floats:
    s = samples.s
    if _is_run(entries) and entries.get("p") is None:
        raise InputError("that run gives no 'p': give the variances with --p0")
    wanted = f"one variance, or one for each of the {s} rows of A, or a matrix {s} by {s}"
    p = _numbers(entries, "p", wanted, (), (1,), (s,), (s, s))
    p = p if p.ndim == 2 else np.eye(s) * p
    for row, variance in enumerate(np.diag(p), 1):
        if variance <= 0:
            raise InputError(f"'p', row {row}: a variance must be positive, not {variance:g}")
    with np.errstate(over="ignore"):
        scaled = np.clip(correlations(p), -2, 2)
    if np.abs(scaled - scaled.T).max() > _ASYMMETRY:
        raise InputError("'p' is not symmetric, so it is no covariance")
    if np.linalg.eigvalsh(scaled + scaled.T)[0] < 1e-14:
        raise InputError("'p' is not positive definite, so it is no covariance")
    return (p + p.T) / 2


def _order(entries: dict[str, Any], samples: Samples, warn: Callable[[str], None]) -> list[int]:
    """The prior's channel for each of the run's: by name, where it has the names."""
    order: list[int] = []
    for key, group in ("states", samples.states), ("inputs", samples.record.inputs):
        ours = list(group)
        theirs = entries.get(key, ours)
        if not isinstance(theirs, list) or not all(isinstance(name, str) for name in theirs):
            raise InputError(f"{key!r} must be a list of names")
        both = f"its {key} are {_listed(theirs)}, and those of this run {_listed(ours)}"
        ours, theirs = ([name.casefold() for name in names] for names in (ours, theirs))
        known = [name.casefold() for name in samples.channels]
        places = list(range(len(ours)))
        if sorted(ours) == sorted(theirs) and len(set(ours)) == len(ours):
            places = [theirs.index(name) for name in ours]
        elif len(ours) != len(theirs):
            raise InputError(both)
        elif any(old != new and old in known for old, new in zip(theirs, ours, strict=True)):
            raise InputError(f"{both}: name the columns in its order")
        elif ours != theirs:
            warn(f"{both}; they are matched in that order")
        order += [len(order) + index for index in places]
    return order + [len(order)] * samples.constant


def _rows_of_a(entries: dict[str, Any], samples: Samples, channels: list[int]) -> list[int]:
    """The prior's row for each row of A. An earlier run must have had the same stages."""
    ours, r = samples.structure, samples.r
    inputs = np.argsort(channels[r : r + len(ours.nb)])
    nb, nk = (tuple(each[i] for i in inputs) for each in (ours.nb, ours.nk))
    theirs = replace(ours, nb=nb, nk=nk)
    if _is_run(entries):
        ones = [1] * len(nb)
        orders = entries.get("orders", {"na": 1, "nb": ones, "nk": ones})
        if orders != {"na": ours.na, "nb": list(nb), "nk": list(nk)}:
            had = json.dumps(orders).replace(".0", "")[:120]
            raise InputError(
                f"that run had other orders, {had}, than this one's {as_option(ours)}: give the "
                "same --arx to both"
            )
        prefilter = entries.get("prefilter")
        sections = () if prefilter is None else read_prefilter(str(prefilter))
        if sorted(sections) != sorted(ours.sections):
            had = "no prefilter" if prefilter is None else f"--prefilter {str(prefilter)[:80]}"
            raise InputError(f"that run had {had}, and this one must have the same")
    return [theirs.terms.index((channels[channel], lag)) for channel, lag in ours.terms]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:9]) or "none"


def check_period(prior: Prior, samples: Samples, warn: Callable[[Finding], None]) -> None:
    earlier, period = prior.period, samples.period
    if not (earlier and period) or earlier.agrees_with(period):
        return
    text = (
        f"its period is {earlier}, and that of these samples {period}: "
        "Phi and Delta hold for one period only"
    )
    finding = Finding("period", text, place=prior.file or "")
    # Where only one has a unit, the other may be in any unit at all.
    if bool(earlier.unit) == bool(period.unit):
        raise InputError(str(finding))
    warn(finding)


def _going_on(
    prior: Prior,
    entries: dict[str, Any],
    order: list[int],
    samples: Samples,
    variance: float | None,
) -> Prior:
    """Make the earlier run's P fit the variances of the new samples, as in one run over both."""
    noise = entries["noise"] if isinstance(entries.get("noise"), dict) else {}
    wanted = f"{counted(samples.r, 'number')} in 'noise'"
    squares = _numbers(noise, "sum_of_squares", wanted, (samples.r,))[order[: samples.r]]
    freedom = float(_numbers(noise, "degrees_of_freedom", "a number in 'noise'", ()))
    if (squares < 0).any():
        raise InputError("'sum_of_squares' cannot be negative")
    prior = replace(prior, earlier=Residuals(squares, freedom))
    if noise.get("given") is not True:  # its P is for a variance of 1
        if samples.variance_name:
            raise InputError(
                "that run was given no variance, so it cannot be weighed against "
                "--variance-column: repeat it with --variance"
            )
        scale = variance or 1.0
        return replace(prior, p=prior.p * scale, earlier=Residuals(squares / scale, freedom))
    if variance is not None or samples.variance_name:
        return prior
    if entries.get("variance_column") is not None:
        raise InputError(
            "that run had a column of variances: give --variance or --variance-column for this one"
        )
    inherited = float(_numbers(entries, "variance", "a positive number", ()))
    if inherited <= 0:
        raise InputError(f"'variance' must be a positive number, not {inherited:g}")
    return replace(prior, variance=inherited)
