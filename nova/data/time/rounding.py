"""Even samples whose stamps are rounded to a clock's tick of about a period, or more.

A sample every 0.93 s, stamped to the second, sometimes shares its stamp, and one every 1.07 s
sometimes skips one. A single such step cannot be told from a fault or a gap, but many of them can.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from nova.data.chunks import Rows, regrouped
from nova.data.time.steps import JITTER, StepSummary, rounded, steps_of

_FEWEST_SHARED, _FEWEST_SKIPPED = 4, 8  # stamps, that show a pattern
_ROWS_ON_A_LINE = 1_024  # over more, a real clock drifts
_SLOW_CHANGE = 1.6  # the ratio of one beat to the next


def find_tick(steps: StepSummary, conflicts: int, rows: Callable[[], Iterable[Rows]]) -> float:
    """The tick, or 0 if there is none. `conflicts` counts the rows that differ under one stamp."""
    short = steps.shortest()
    shared = conflicts > max(1, steps.zero / 10)  # and not only by rows that are written twice
    is_digit = f"{short:.1e}".startswith("1.0") or short in (60, 3600, 86400)
    if shared and is_digit and steps.zero > steps.total / 4:
        return short
    if steps.zero and not (shared and conflicts >= _FEWEST_SHARED):
        return 0
    if not (steps.zero or steps.is_uneven or steps.beyond(0.9 * JITTER)):
        return 0  # a finer tick passes for jitter
    # The steps are some ticks long, or one tick longer.
    for tick in short / np.arange(1, 2 if steps.zero else 5):
        counts = steps.near(short, tick / 5), steps.near(short + tick, tick / 5)
        if sum(counts) > 0.95 * steps.forward and (steps.zero or min(counts) >= _FEWEST_SKIPPED):
            # To lose every tenth row looks like a period of 1.11 ticks. A gap suits both.
            doubtful = not (shared and is_digit) and _recur_exactly(rows(), steps.usual, tick)
            is_even = _beat(rows(), steps.usual, tick) or _lie_on_a_line(rows(), tick, short + tick)
            return tick if is_even and not doubtful else 0
    return 0


def period_of_few_digits(steps: StepSummary, rows: Callable[[], Iterable[Rows]]) -> float:
    """The period, or 0, of even times that are written to a few digits: 9.88, 10, 10.1, 10.2, 10.4.

    The small stamps fix the period, and every other must be its multiple, rounded.
    """
    if not steps.forward or steps.backward or steps.zero + steps.beyond(0.2) < _FEWEST_SKIPPED:
        return 0
    for digits in range(3, 8):
        low, high, count = 0.0, np.inf, 0
        for times in (piece.times for piece in rows()):
            tick = 10 ** (np.floor(np.log10(np.maximum(abs(times), 1e-30))) + 1 - digits)
            if not count:
                start, start_tick = times[0], tick[0]
            periods = count + np.arange(len(times))
            count += len(times)
            error = 0.501 * (tick + start_tick)
            with np.errstate(all="ignore"):  # the first row sets no bound
                low = max(low, ((times - start - error) / periods).max())
                high = min(high, ((times - start + error) / periods).min())
            if low > high or (abs(times / tick - np.round(times / tick)) > 1e-3).any():
                break
        else:
            is_fixed = start_tick < tick[-1] / 50
            return rounded((low + high) / 2, (high - low) / 2) if is_fixed else 0
    return 0


def _lie_on_a_line(pieces: Iterable[Rows], tick: float, longest: float) -> bool:
    """Whether the stamps may be even times, rounded to a clock's `tick`.

    Rounding keeps them in a band one tick wide about a straight line. Rows that are lost or added
    by chance take them out of it.
    """
    for rows in regrouped(pieces, _ROWS_ON_A_LINE):
        steps = steps_of(rows, None) / tick
        for run in np.split(
            steps, np.flatnonzero(~((steps >= 0) & (steps < longest / tick + JITTER)))
        ):
            if len(run) > 2:
                times, count = np.append(0, run[1:].cumsum()), np.arange(len(run))
                slope = np.polyfit(count, times, 1)[0]
                # Jitter tilts the fitted line, so a period of whole ticks is tried too.
                band = min(np.ptp(times - count * each) for each in (slope, round(slope)))
                # The line fitted to a sawtooth of n teeth is tilted by about 1/n.
                teeth = int(np.sum(abs(run - np.median(run[1:])) >= JITTER))
                if band > 1.1 + 1 / max(teeth, 2):
                    return False
    return True


def _recur_exactly(pieces: Iterable[Rows], usual: float, tick: float) -> bool:
    """Whether the odd steps are all equally many rows apart. Two clocks seldom beat so."""
    return len(set(_spacings(pieces, usual, tick))) < 2


def _beat(pieces: Iterable[Rows], usual: float, tick: float) -> bool:
    """Whether the odd steps recur at a rate that changes only slowly, as a drifting clock's do.

    Of rows that are lost by chance, only one spacing in four is so near to the one before.
    """
    spacings = _spacings(pieces, usual, tick)
    if len(spacings) < _FEWEST_SKIPPED:
        return False
    return bool((abs(np.diff(np.log(spacings))) < np.log(_SLOW_CHANGE)).all())


def _spacings(pieces: Iterable[Rows], usual: float, tick: float) -> NDArray[np.intp]:
    """The rows from each odd step to the next."""
    steps = steps_of(next(regrouped(pieces, 8 * _ROWS_ON_A_LINE)), None)
    return np.diff(np.flatnonzero(abs(steps - usual) > tick / 2))
