"""The forms in which dates, clock times and durations are written.

Stamps that differ only in their digits share a skeleton, such as 0000-00-00 00:00. It is parsed
once, into what each digit is worth. Digits of no known meaning beside a clock time are its *tag*,
which only the column can show to be a date. Any other skeleton with such a digit is no stamp.
"""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.period import SECONDS_IN

DAY = 86_400
ENDLESS = 1e30  # the cycle of a duration, which never starts again
NO_YEAR = 9999
# A stamp's fields. Its date is three numbers as written: AAAABBBBCCCC. Its cycle is the seconds
# after which its clock starts again.
FIELDS = DATE, SECONDS, CYCLE, HOUR, HAS_ZONE, TAG = range(6)

_MONTHS = (
    *("jan|jän|ene|gen|sty|янв", "f[eé][bv]|lut|фев", "m[aä]r|mrz|mrt|maa|мар", "a[pvb]r|kwi|апр"),
    *("ma[yigj]|mei|ма[йя]", "jui?n|giu|cze|июн", "jui?l|lug|lip|июл", "aug|ao[uû]|ago|sie|авг"),
    *("se[pt]|wrz|сен", "o[cktu]t|paź|окт", "nov|lis|ноя", "d[eé][czs]|dic|gru|дек"),
)
_WEEKDAYS = "mon", "tue", "wed", "thu", "fri", "sat", "sun"
# Hours east of Greenwich. Any other zone is taken as local time.
_ZONES = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "ist": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_AMOUNT = r"(0+)(?:[.,](0+))? ?(ns|[uµμ]s|ms|s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?"
_AMOUNT += r"|d(?:ays?)?)"
_AMOUNTS = rf" *(?!0+(?:[.,]0+)? ?[md]$)[-+]?p?(?:t?{_AMOUNT}[, ]*)+"  # but 5m may be a length
_SECONDS = r"(?::(?P<s>00?))?(?:(?:[.,]|[: ](?=000(?!0))|:(?=000))(?P<f>0+){})?(?!:?0)"
_DAYS = rf"(?:(?:day|{'|'.join(_WEEKDAYS)}) )?(?P<d>0{{1,5}})"
_DAYS += r"(?: ?d(?:ays?)?[, t]*\+?|[ .-]|(?<=000):(?=00:00:00))"
_DURATION = rf" *(?P<minus>-)?\+?(?:{_DAYS})?(?P<h>0+):"
# The hour is not the year of 01MAR24:11:30, nor part of an offset.
_CLOCK = r"(?<!0)(?<![^t]\+)(?<![-0/ ][a-z]{3})(?<![a-z]{3}[-/])(?P<h>00?):"
_LETTERED = r"(?<!0)(?P<h>00?) ?[h时時시] ?(?P<m>00?)(?: ?(?:min|[m分분]) ?"
_LETTERED += r"(?:(?P<s>00?)(?:[.,](?P<f>0+))? ?[s秒초]?)?)?"
_AFTER_DATE = (
    r"[-t_ ,]*(?P<h>00?)(?:[-._ ]?(?P<m>00?)(?:[-._ ]?(?P<s>00?)(?:[-._, ]?(?P<f>0+))?)?)?"
)
_HALF = r"(?<![a-z])(?:a\.? ?m|(?P<pm>p)\.? ?m)(?![a-z])|上午|午前|오전|(?P<late>下午|午後|오후)"
_OFFSET = r"(?P<sign>[-+−])(?P<zh>00?)(?::?(?P<zm>00)(?::00)?)?(?![-/.0])"
_NAME = (
    rf"[-/., ]*(?:de |of )?(?<![^\W\d])(?P<name>(?:{'|'.join(_MONTHS)})[^\W\d]*)[-/., ]*(?:de )?"
)
_NAMED_DAY, _YEAR = r"(?<!0)(?P<c>00?)(?!0)(?:st|nd|rd|th|er)?", r"(?P<a>0000|00)(?!0)"
_DATES = (
    rf"(?P<a>0000){_NAME}{_NAMED_DAY}",
    rf"{_NAMED_DAY}{_NAME}{_YEAR}",
    rf"{_NAME}{_NAMED_DAY}[-/., ]*(?:at +)?{_YEAR}",
    r"(?<!0)(?P<a>0{1,4}) ?[-/.:_,\\ 年년] ?(?P<b>00?) ?[-/.:_,\\ 月월] ?(?P<c>0{1,4})(?!0)[日일]?",
    r"(?<!0)(?P<a>0000)(?P<b>00)(?P<c>00)",
    r"(?<!0)(?P<a>0000)[-/.: ](?P<day>000)(?=[^0]* {4})",
    r"^ *(?P<a>0000)[-/](?P<b>00)$",
)
_DATES_BESIDE_A_CLOCK = (
    r"(?<!0)(?P<a>00)(?P<b>00)(?P<c>00)",
    _NAMED_DAY + _NAME,
    _NAME + _NAMED_DAY,
    r"(?<!0)(?P<a>00?)[-/.月](?P<b>00?)",
)


class Habits(NamedTuple):
    """What a single stamp does not show of its column."""

    minutes_first: bool  # 12:30 is minutes and seconds
    counts_milliseconds: bool  # 12:30:05:7 ends in 7 ms
    is_named: bool  # its heading says that it is the time


class StampForm(NamedTuple):
    weights: NDArray[np.float64]  # what each byte's digit adds to each field; all 0 if no stamp
    constants: NDArray[np.float64]  # what the words add
    has_half: bool  # AM or PM


@lru_cache(maxsize=256)
def form_of(skeleton: bytes, habits: Habits) -> StampForm:
    text = skeleton.decode(errors="replace").lower().rstrip()
    parser, weights = _Parser(text, habits), np.zeros((len(skeleton), len(FIELDS)))
    if not (parser.duration() or parser.instant()):
        return StampForm(weights, np.zeros(len(FIELDS)), False)
    digits = [at for at, char in enumerate(text) if char == "0"]
    weights[np.frombuffer(skeleton, np.uint8) == ord("0")] = parser.weights[digits]
    return StampForm(weights, parser.constants, parser.has_half)


class _Parser:
    """Each part that is understood is blanked out of the text."""

    def __init__(self, text: str, habits: Habits) -> None:
        interval = re.fullmatch(r"(.+:.+?) ?[-–/] ?\1", text)  # it counts by its start
        self._text, self._habits = interval[1] if interval else text, habits
        milliseconds = "|:(?P<ms>00?)" if habits.counts_milliseconds else ""
        self._after_hour = "(?P<m>00?)" + _SECONDS.format(milliseconds)
        self.weights, self.constants = np.zeros((len(text), len(FIELDS))), np.zeros(len(FIELDS))
        self.has_half = False

    def duration(self) -> bool:
        """A bare clock time too, for only its column can tell the two apart."""
        text = self._text
        sign = -1 if text.lstrip().startswith("-") else 1
        if re.fullmatch(_AMOUNTS, text) and not re.fullmatch(" *00h ?00m(in)? ?00[.,0]*s", text):
            for amount in re.finditer(_AMOUNT, text):
                unit = re.sub("[µμ]", "u", amount[3])
                worth = SECONDS_IN.get(unit) or SECONDS_IN.get(unit[0], 60)
                self._add(amount.span(1), SECONDS, sign * worth)
                self._add(amount.span(2), SECONDS, sign * worth / 10 ** len(amount[2] or ""))
            self.constants[CYCLE] = ENDLESS
            return True
        if not (clock := re.fullmatch(_DURATION + self._after_hour, text)):
            return False
        self._add_clock(clock, may_be_minutes=not clock["d"])
        if "day" not in text:  # Python writes a second before zero as -1 day, 23:59:59
            self.weights[:, SECONDS] *= sign
        self._add(clock.span("d"), SECONDS, sign * DAY)
        if clock["d"] or clock["minus"] or len(clock["h"]) > 2:
            self.constants[CYCLE] = ENDLESS
        return True

    def instant(self) -> bool:
        self._take(r"(?<=[0z ])[\[(][a-z]+/.*")  # [Europe/Berlin], after the offset that it implies
        clocks = list(re.finditer(_CLOCK + self._after_hour, self._text))[::-1]
        clock = max(clocks, key=lambda each: len(each[0]), default=None)
        clock = self._blank(clock) or self._take(_LETTERED)
        if clock:
            self._take_half_and_zone(clock.end())
        beside = self._text
        patterns = _DATES + _DATES_BESIDE_A_CLOCK * bool(clock)
        date = next(filter(None, map(self._take, patterns)), None)
        if clock and clock["s"] and date and "0000" in date[0]:
            self._take(r"(?<= )[ .#]*0+$")  # a count, or the digits after the milliseconds
        if clock and "0" in self._text:
            return self._tagged(clock, beside)
        if date:
            self._add_date(date)
        if date and not clock and (clock := self._take(_AFTER_DATE, date.end())):
            if not clock["m"] and len(date["a"]) < 4:
                return False  # such as 10.1.1.5
            self._take_half_and_zone(clock.end())
        if clock:
            self._add_clock(clock, may_be_minutes=not date)
        if (day := self._take(rf"\b({'|'.join(_WEEKDAYS)})[a-z]*")) and clock and not date:
            self.constants[[SECONDS, CYCLE]] += _WEEKDAYS.index(day[1]) * DAY, 6 * DAY
        # Beside a full clock time or a named month, other words are a weekday, a zone or a label.
        is_plain = not re.search(r"\b(?!(uhr|h|hrs|t|z|г|[a-z]{2,4}t)\b)[^\W_]", self._text)
        is_clock = clock and (date or clock["s"] or self._habits.is_named)
        is_whole = is_clock or (date and "name" in date.groupdict())
        return "0" not in self._text and bool(is_whole or (is_plain and (date or clock)))

    def _tagged(self, clock: re.Match[str], beside: str) -> bool:
        """Such as 2024-W50-2 23:59:30. But 1:02:03:04 and `mix 1:02` may be anything."""
        digits = [at for at, char in enumerate(beside) if char == "0"]
        for place, at in enumerate(reversed(digits)):
            self.weights[at, TAG] = 10 ** (place % 12)
        self._add_clock(clock, may_be_minutes=False)
        is_apart = not beside[: clock.start()].endswith("0:")
        return is_apart and bool(clock["s"] or self._habits.is_named or len(digits) > 3)

    def _take(self, pattern: str, at: int | None = None) -> re.Match[str] | None:
        compiled = re.compile(pattern)
        return self._blank(
            compiled.search(self._text) if at is None else compiled.match(self._text, at)
        )

    def _blank(self, found: re.Match[str] | None) -> re.Match[str] | None:
        if found:
            self._text = self._text[: found.start()].ljust(found.end()) + self._text[found.end() :]
        return found

    def _add(self, span: tuple[int, int], field: int, worth: float) -> None:
        for place in range(*span):
            self.weights[place, field] += worth * 10.0 ** (span[1] - 1 - place)

    def _add_clock(self, clock: re.Match[str], may_be_minutes: bool) -> None:
        parts = {name: text for name, text in clock.groupdict().items() if text}
        is_minutes = "s" not in parts and (self._habits.minutes_first or "f" in parts)
        first = 60 if is_minutes and may_be_minutes else 3600
        fraction = 10.0 ** -len(parts.get("f", ""))
        for name, worth in ("h", first), ("m", first / 60), ("s", 1), ("f", fraction), ("ms", 1e-3):
            if name in parts:
                self._add(clock.span(name), SECONDS, worth)
        self._add(clock.span("h"), HOUR, 1 if first == 3600 else 24 / 60)
        self.constants[CYCLE] = DAY if first == 3600 else 3600

    def _add_date(self, date: re.Match[str]) -> None:
        parts = {name: text for name, text in date.groupdict().items() if text}
        for name, worth in ("a", 1e8), ("b", 1e4), ("c", 1):
            if name in parts:
                self._add(date.span(name), DATE, worth)
        if name := parts.get("name", ""):
            month = next(at for at, each in enumerate(_MONTHS, 1) if re.match(each, name))
            year = {0: NO_YEAR, 2: 2000, 4: 0}[len(parts.get("a", ""))]
            self.constants[DATE] = year * 1e8 + month * 1e4
        elif "day" in parts:
            self._add(date.span("day"), SECONDS, DAY)
            self.constants[DATE] = 1e4 + 1
        elif "c" not in parts:
            self.constants[DATE] = 1 if len(parts["a"]) == 4 else NO_YEAR

    def _take_half_and_zone(self, end: int) -> None:
        if half := self._take(_HALF):
            self.has_half = True
            self.constants[SECONDS] = DAY / 2 * bool(half["pm"] or half["late"])
        name = self._take(rf"(?<![a-z])({'|'.join(_ZONES)})(?![a-z])")
        if offset := self._take(f"[ (]*{_OFFSET}", end) or self._take(f" {_OFFSET}$"):
            west = -1 if offset["sign"] == "+" else 1
            self._add(offset.span("zh"), SECONDS, 3600 * west)
            self._add(offset.span("zm"), SECONDS, 60 * west)
        elif name:
            self.constants[SECONDS] -= 3600 * _ZONES[name[1]]
        self.constants[HAS_ZONE] = bool(name or offset)
