"""What to fit, and how. Whatever is wrong regardless of the data is refused here."""

import math
from dataclasses import dataclass

from nova.errors import InputError

METHODS = {
    "ls": "least squares",
    "iv": "instrumental variables",
    "la": "least absolute values",
    "iv-la": "instrumental variables with least absolute values",
}
MAX_PARAMETERS = 200
MAX_HISTORY = 20_000
MAX_ORDER = 8
MAX_POWER = 15


@dataclass(frozen=True, kw_only=True)
class FitRequest:
    """The fields are the options of `nova fit`, and the messages name them as such."""

    output: str
    regressors: str | None = None
    intercept: bool = False
    remove_means: bool = False
    degree: int | None = None
    instruments: str | None = None
    arx: tuple[int, int, int] | None = None
    continuous: int | None = None
    period: float | None = None
    window: int | None = None
    powers: tuple[int, ...] | None = None
    method: str = "ls"
    forgetting: float = 1.0
    recursive: bool = False

    def __post_init__(self) -> None:
        _need(self.method in METHODS, f"--method must be one of {', '.join(METHODS)}")
        _need(
            0 < self.forgetting <= 1,
            f"--forgetting must be above 0 and at most 1, such as 0.99, not {self.forgetting:g}",
        )
        _need(self.arx is None or self.continuous is None, "give --arx or --continuous, not both")
        if self.continuous is None:
            given = {"--period": self.period, "--window": self.window, "--powers": self.powers}
            for option, value in given.items():
                _need(value is None, f"{option} goes with --continuous")
        else:
            self._check_continuous(self.continuous)
        if self.arx is not None:
            self._check_arx(*self.arx)
        if self.is_dynamic:
            _need(self.degree is None, "--degree is for a static model")
            _need(
                self.instruments is None,
                "--instruments is for a static model; a dynamic one simulates its own",
            )
        else:
            self._check_static()

    @property
    def is_dynamic(self) -> bool:
        return self.arx is not None or self.continuous is not None

    @property
    def is_instrumental(self) -> bool:
        return self.method.startswith("iv")

    @property
    def is_time_varying(self) -> bool:
        return self.forgetting < 1

    @property
    def is_on_line(self) -> bool:
        """Whether each estimate may use only the rows before it."""
        return self.recursive or self.is_time_varying

    @property
    def needs_all_rows(self) -> bool:
        """Whether it asks for the true least-absolute-values optimum."""
        return self.method == "la" and not self.is_on_line

    def _check_static(self) -> None:
        _need(self.regressors is not None or self.intercept, "give --regressors COLS")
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

    def _check_arx(self, na: int, nb: int, nk: int) -> None:
        _need(min(na, nb, nk) >= 0, "--arx: NA, NB and NK cannot be negative")
        _need(na + nb > 0, "--arx: NA and NB cannot both be 0")
        _need(nb == 0 or self.regressors is not None, "--arx with NB above 0 needs --regressors")
        _need(nb > 0 or self.regressors is None, "--arx with NB = 0 has no use for --regressors")
        _need(
            max(na, nb + nk) <= MAX_HISTORY,
            f"--arx: a model may look back {MAX_HISTORY:,} samples",
        )
        self._check_input_for_instruments()

    def _check_continuous(self, order: int) -> None:
        _need(1 <= order <= MAX_ORDER, f"--continuous: the order must be from 1 to {MAX_ORDER}")
        _need(
            self.window is not None,
            "--continuous needs --window, in samples; start with about the plant's rise time",
        )
        _need(
            self.period is None or 0 < self.period < math.inf,
            "--period must be above 0, and finite",
        )
        _need(
            1 <= (self.window or 0) <= MAX_HISTORY // order,
            f"--window must be from 1 to {MAX_HISTORY // order:,} samples at this order",
        )
        if self.powers is not None:
            _need(
                all(1 <= power <= MAX_POWER for power in self.powers)
                and len(set(self.powers)) == len(self.powers),
                f"--powers must be from 1 to {MAX_POWER}, each given once",
            )
        self._check_input_for_instruments()

    def _check_input_for_instruments(self) -> None:
        _need(
            self.regressors is not None or not self.is_instrumental,
            f"--method {self.method} simulates its instruments from the inputs: give --regressors",
        )


def _need(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)
