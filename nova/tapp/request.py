"""What a user asks of `nova identify`, and the checks that need no samples. It loads no numpy."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from nova.data.layout.names import Columns
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.models.request import RecordRequest
from nova.tapp.algorithms import ALGORITHMS, DEFAULT, Algorithm

ENGINES = ("nova", "exact", "float64")


@dataclass(frozen=True, kw_only=True)
class IdentifyRequest(RecordRequest):
    """The fields are the command's options. None stands for one that was not given."""

    states: Columns | None = None
    inputs: Columns | None = None
    constant: bool | None = None
    auto: bool = False
    arx: tuple[int, int | tuple[int, ...], int | tuple[int, ...]] | None = None  # NA, NB, NK
    prefilter: str | float | None = None
    algorithm: str | None = None
    forgetting: float | None = None
    p0: str | float | None = None
    prior: str | None = None
    threshold: float | None = None
    variance: float | None = None
    variance_column: str | None = None
    package: str | None = None
    engine: str = "nova"

    def __post_init__(self) -> None:
        if self.algorithm not in (None, *ALGORITHMS):
            names = ", ".join(ALGORITHMS)
            raise InputError(f"the algorithm is one of {names}, not {self.algorithm!r}")
        if self.package is not None and self.engine != "nova":
            raise InputError(f"--package is for --engine nova: {self.engine} runs no tape")

    @property
    def wanted(self) -> tuple[Columns | None, ...]:
        """The columns to be read."""
        return self.states, self.inputs or None, self.variance_column

    @property
    def float64(self) -> bool:
        return self.engine == "float64"

    @property
    def chosen_algorithm(self) -> Algorithm:
        return ALGORITHMS[self.algorithm] if self.algorithm else DEFAULT

    @property
    def prior_variances(self) -> list[float] | None:
        if self.p0 is None:
            return None
        try:
            return [float(item) for item in str(self.p0).split(",")]
        except ValueError:
            raise InputError(
                f"--p0 must be a number, or numbers with commas, not {self.p0!r}"
            ) from None

    @property
    def may_fall_back(self) -> bool:
        """Whether another package may stand in. None may for one that was asked for."""
        return (self.algorithm, self.threshold, self.package) == (None, None, None)

    def check_live(self, files: Sequence[str]) -> None:
        """The same as `check`, for rows that have yet to come."""
        if self.auto:
            raise InputError(
                "with --follow, --auto cannot work, as it needs the whole record: run it on a "
                "file or a --log, and add --follow to the command that it prints"
            )
        self.check(files)

    def check(self, files: Sequence[str]) -> None:
        """Before a run on these files. Until then a request may be incomplete, as in a dialog."""
        from nova.tapp.arx import read_prefilter
        from nova.tapp.settings import check_forgetting, check_number

        if self.states is None:
            raise InputError("--states is missing: name the columns that hold the state x")
        self.check_record(files)
        for name in ("arx", "prefilter", "p0", "prior") if self.auto else ():
            if getattr(self, name) is not None:
                raise InputError(
                    f"--auto chooses the model's terms and prefilter, so it takes no --{name}: "
                    "run it without, and then change the command that it prints"
                )
        if self.prefilter is not None:
            read_prefilter(str(self.prefilter))
        for value in self.prior_variances or ():
            check_number("--p0", value)
        for name in "threshold", "variance":
            if (value := getattr(self, name)) is not None:
                check_number(f"--{name}", value, zero_allowed=name == "threshold")
        if self.forgetting is not None:
            check_forgetting("--forgetting", self.forgetting)
        if self.forgetting not in (None, 1) and not self.chosen_algorithm.forgets:
            others = " or ".join(name for name, each in ALGORITHMS.items() if each.forgets)
            raise InputError(
                f"--forgetting needs --algorithm {others}: "
                f"{self.chosen_algorithm.whose} package never forgets"
            )
        if self.variance is not None and self.variance_column is not None:
            raise InputError("give --variance or --variance-column, not both")
        sources = {"the data": files, "--package": [self.package], "--prior": [self.prior]}
        if len(piped := [name for name, paths in sources.items() if "-" in paths]) > 1:
            raise InputError(f"{piped[0]} and {piped[1]} cannot both come from standard input")


def given_flags(request: IdentifyRequest, options: DataOptions) -> dict[str, object]:
    """Those that differ from their defaults, each with its value."""
    return {
        ("--no-" if value is False else "--") + field.name.replace("_", "-"): value
        for group in (request, options)
        for field in fields(group)
        if field.compare and (value := getattr(group, field.name)) != field.default
    }
