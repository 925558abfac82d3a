"""A period that a file states beside its rows, such as `Sample rate: 50 Hz` or a variable `Ts`."""

import math
import re
from collections.abc import Iterable

from estimators.period import Period
from nova.data.layout.names import UNIT, bare
from nova.data.layout.numbers import NumberStyle
from nova.data.time.column import time_unit

_SYMBOL = re.compile("ts|dt|deltat|interval")  # without a unit of time, it may be a temperature
_PERIOD = re.compile("x?increment|(sampl(e|ing)|time|t)(interval|period|time|step)")
_RATE = re.compile("fs|s(ampl(e|ing))?(rate|freq(uency)?)")
_PER_SECOND = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sps|samples/s)|")
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_SETTING = re.compile(
    r"(?:^|[,;\t]|  )\W{0,8}([^\W\d][\w ]{1,24}(?:[(\[][\w/]+[)\]])?)[\"\s]*[:=,;\t][\"\s]*"
    r"(\d[\d.]*(?:,\d+)?(?:[eE][-+]?\d+)?)(?:[ \t,;\"]*([^\W\d][\w/]*))?(?=[\"\s]*(?:$|[,;\t]|  ))"
)

Setting = tuple[str, str, str]  # a name, a value and a unit


def settings_in(line: str) -> list[Setting]:
    """
    >>> settings_in("# Gain: 2, Sample rate: 50 Hz")
    [('Gain', '2', ''), ('Sample rate', '50', 'Hz')]
    """
    return _SETTING.findall(line[:1_000])


def stated_period(settings: Iterable[Setting], style: NumberStyle) -> tuple[str, Period] | None:
    """The first setting that gives one, with its name."""
    for name, text, unit in settings:
        bracketed, key, value = UNIT.search(name.strip()), bare(name), style.guess(text)
        unit = bracketed[1] if bracketed else unit
        if not 1e-30 < value < math.inf:
            continue
        if _RATE.fullmatch(key) and (rate := _PER_SECOND.fullmatch(unit)):
            return name.strip(), Period(1 / value / _PREFIXES.get(rate[1], 1), "s")
        if (_PERIOD.fullmatch(key) or (_SYMBOL.fullmatch(key) and unit)) and (
            time_unit(unit) or not unit
        ):
            return name.strip(), Period(value, time_unit(unit))
    return None
