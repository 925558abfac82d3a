"""What to fit, and how. Whatever is wrong regardless of the data is refused here."""

import math
from dataclasses import dataclass

from estimators.transfer.options import OPTION_NAMES, Orders, TransferOptions
from nova.errors import InputError
from nova.models.request import RecordRequest

METHODS = {
    "ls": "least squares",
    "iv": "instrumental variables",
    "la": "least absolute values",
    "iv-la": "instrumental variables with least absolute values",
    "oe": "output error",
}
MAX_PARAMETERS = 200
MAX_HISTORY = 20_000
MAX_ORDER = 8
MAX_POWER = 15
_FLAGS = {name: "--" + name.replace("_", "-") for name in OPTION_NAMES}


@dataclass(frozen=True, kw_only=True)
class FitRequest(TransferOptions, RecordRequest):
    """The fields are the options of `nova fit`. `method` stays None only under --auto."""

    output: str
    regressors: str | None = None
    intercept: bool | None = None  # None: left out, unless --auto or oe finds that it is needed
    remove_means: bool = False
    degree: int | None = None
    instruments: str | None = None
    window: int | None = None
    powers: tuple[int, ...] | None = None
    hold: bool | tuple[bool, ...] | None = None
    forgetting: float = 1.0
    recursive: bool = False

    def __post_init__(self) -> None:
        if self.auto and self.continuous is not None and self.dead_time is None:
            object.__setattr__(self, "dead_time", "auto")
        if self.method is None and not self.auto:
            simulated = self.integrator or self.dead_time == "auto" or self.high_pass is not None
            object.__setattr__(self, "method", "oe" if simulated or self.average else "ls")
        _need(self.method in (None, *METHODS), f"--method must be one of {', '.join(METHODS)}")
        _need(
            0 < self.forgetting <= 1,
            f"--forgetting must be above 0 and at most 1, such as 0.99, not {self.forgetting:g}",
        )
        self.check_record()
        if self.auto:
            _need(self.regressors is not None, "--auto needs --regressors, the plant's inputs")
            _need(self.arx is None, "give --auto or --arx, not both")
        for conflict in self.conflicts(instruments=self.instruments is not None):
            raise InputError(conflict.format_map(_FLAGS))
        _need(
            self.high_pass is None or 1 <= self.high_pass <= MAX_HISTORY,
            f"--high-pass must be from 1 to {MAX_HISTORY:,} samples",
        )
        if self.average:
            self._check_average()
        if self.continuous is None:
            given = {"--window": self.window, "--powers": self.powers}
            for option, value in (
                given | {"--dead-time": self.dead_time, "--hold": self.hold}
            ).items():
                _need(value is None, f"{option} goes with --continuous")
        else:
            self._check_continuous(self.continuous)
        if self.arx is not None:
            self._check_arx(*self.arx)
        if not self.is_dynamic:
            self._check_static()
        elif not self.is_own_equation:
            self._check_dynamic()

    @property
    def is_linear(self) -> bool:
        return self.powers in (None, (1,))

    @property
    def is_own_equation(self) -> bool:
        """Whether it is fitted as --equation is: by a simulation that is not linear."""
        return self.method == "oe" and not self.is_linear

    @property
    def is_instrumental(self) -> bool:
        return self.method in ("iv", "iv-la")

    @property
    def is_time_varying(self) -> bool:
        return self.forgetting < 1

    @property
    def is_on_line(self) -> bool:
        """Whether each estimate may use only the rows before it."""
        return self.recursive or self.is_time_varying

    @property
    def is_refined(self) -> bool:
        """Whether it asks for passes with a prefilter, over a record that is held whole."""
        possible = self.is_dynamic and self.is_linear and not self.is_on_line
        return possible and (self.method in (None, "oe", "iv") or bool(self.average))

    @property
    def needs_refining(self) -> bool:
        """Whether no recursion can stand in for those."""
        own = self.auto or self.integrator or self.method == "oe" or bool(self.average)
        return own or (self.is_dynamic and self.instruments is not None)

    @property
    def needs_all_rows(self) -> bool:
        """Whether it asks for the true least-absolute-values optimum."""
        return self.method == "la" and not self.is_on_line

    @property
    def can_be_saved(self) -> bool:
        return self.is_dynamic and self.is_linear

    def check_path(self) -> None:
        _need(
            not self.needs_all_rows,
            "the true optimum of --method la has no --path; add --recursive",
        )
        _need(not self.needs_refining, "this fit takes the record as a whole, so it has no --path")

    def _check_average(self) -> None:
        _need(self.is_dynamic, "--average goes with --arx or --auto")
        _need(self.regressors is not None, "--average needs --regressors, the plant's inputs")
        _need(self.method in (None, "oe", "ls"), "--average goes with --method oe or ls")

    def _check_dynamic(self) -> None:
        _need(self.degree is None, "--degree is for a static model")
        _need(
            self.regressors is not None or self.method in ("ls", "la"),
            f"--method {self.method} simulates the model from its inputs: give --regressors",
        )
        _need(
            self.is_refined or not self.needs_refining,
            "--auto, --method oe, --average, --high-pass, --integrator and a dynamic model's "
            "--instruments take a linear model and the whole record: leave out --recursive, "
            "--forgetting and --powers",
        )

    def _check_static(self) -> None:
        _need(self.regressors is not None or bool(self.intercept), "give --regressors COLS")
        dynamic = "goes with --continuous, --arx or --auto"
        _need(self.period is None, f"--period {dynamic}")
        _need(not self.integrator, "--integrator goes with --continuous or --arx")
        _need(self.method != "oe", f"--method oe {dynamic}")
        _need(
            self.degree is None or 1 <= self.degree <= MAX_POWER,
            f"--degree must be from 1 to {MAX_POWER}",
        )
        if self.is_instrumental:
            _need(
                self.instruments is not None,
                f"--method {self.method} needs --instruments COLS, "
                "or a dynamic model (--arx, --continuous), which simulates them",
            )
        else:
            _need(self.instruments is None, "--instruments goes with --method iv or iv-la")

    def _check_arx(self, na: int, terms: Orders, delays: Orders) -> None:
        terms, delays = (each if isinstance(each, tuple) else (each,) for each in (terms, delays))
        _need(min(na, *terms, *delays) >= 0, "--arx: NA, NB and NK cannot be negative")
        nb, nk = max(terms), max(delays)
        _need(na + nb > 0, "--arx: NA and NB cannot both be 0")
        _need(nb == 0 or self.regressors is not None, "--arx with NB above 0 needs --regressors")
        _need(nb > 0 or self.regressors is None, "--arx with NB = 0 has no use for --regressors")
        _need(
            max(na, nb + nk) <= MAX_HISTORY,
            f"--arx: a model may look back {MAX_HISTORY:,} samples",
        )

    def _check_continuous(self, order: int) -> None:
        _need(1 <= order <= MAX_ORDER, f"--continuous: the order must be from 1 to {MAX_ORDER}")
        _need(
            self.window is not None or self.is_refined or self.is_own_equation,
            "--continuous needs --window, in samples; start with about the plant's rise time",
        )
        if isinstance(self.dead_time, tuple):
            _need(
                all(0 <= each < math.inf for each in self.dead_time),
                "--dead-time cannot be negative",
            )
        _need(
            self.window is None or 1 <= self.window <= MAX_HISTORY // order,
            f"--window must be from 1 to {MAX_HISTORY // order:,} samples at this order",
        )
        if self.powers is not None:
            _need(
                all(1 <= power <= MAX_POWER for power in self.powers)
                and len(set(self.powers)) == len(self.powers),
                f"--powers must be from 1 to {MAX_POWER}, each given once",
            )


def _need(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)
