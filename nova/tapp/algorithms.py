"""The packages, as a table of capabilities. Other code asks a row, and never for one by name.

The commands read it for their options, so it loads no numpy until a twin is wanted.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

if TYPE_CHECKING:
    from estimators.square_root.textbook import SquareRootTextbook
    from estimators.square_root.twin import SquareRootTwin
    from estimators.tapp.textbook import Textbook
    from estimators.tapp.twin import Twin
    from estimators.tapp.words import Floats, Words

AnyTwin: TypeAlias = "Twin | SquareRootTwin"
AnyTextbook: TypeAlias = "Textbook | SquareRootTextbook"
FactorTwin: TypeAlias = "SquareRootTwin"  # or any with its `state` and `resume`


@dataclass(frozen=True, eq=False, kw_only=True)
class Algorithm:
    name: str
    tape: str
    twin_class: str
    textbook_class: str
    # Its one setting: the attribute of its twin and its textbook, and the Nova's symbol.
    setting: Literal["threshold", "forgetting"]
    symbol: str
    # The symbol of what it keeps in place of P during a run. Q points there, which tells its tape.
    factor: str | None = None
    holds_open_rows: bool = False  # of A, if the samples do not determine them; and it says which
    drifts: bool = False  # each stage truncates A, and that adds up
    weighted_sizes: tuple[float, float] | None = None  # of h / sqrt(V); beyond, no flag is raised
    fallback: "Algorithm | None" = None  # to try when its result is spoilt
    # In messages:
    summary: str  # for --help
    label: str  # in a menu
    whose: str  # before "package"
    known_as: str
    kept: str  # from stage to stage, beside A
    heading: str  # of all that it keeps, over a narrow column
    questions: Mapping[str, str] = field(default_factory=dict)  # help, where the thesis's is wrong

    @property
    def minimum_norm(self) -> bool:
        """Whether it starts so when it has no prior. The threshold is that start's."""
        return self.setting == "threshold"

    @property
    def forgets(self) -> bool:
        return self.setting == "forgetting"

    def twin(self, r: int, s: int, a: "Words | None", p: "Words | None") -> AnyTwin:
        """ValueError if the package would refuse P."""
        return cast(AnyTwin, resolve_name(self.twin_class)(r, s, a=a, p=p))

    def textbook(self, r: int, s: int, a: "Floats | None", p: "Floats | None") -> AnyTextbook:
        return cast(AnyTextbook, resolve_name(self.textbook_class)(r, s, a=a, p=p))

    def tune(self, recursion: "AnyTwin | AnyTextbook", value: float) -> None:
        """Set the threshold or the forgetting factor: a word for a twin."""
        setattr(recursion, self.setting, value)

    def undetermined(self, recursion: Any) -> tuple[int, ...]:
        """The rows of A, from 0, that its twin or its textbook holds open."""
        return recursion.undetermined if self.holds_open_rows else ()


SQUARE_ROOT = Algorithm(
    name="square-root",
    tape="package-square-root",
    twin_class="estimators.square_root.twin:SquareRootTwin",
    textbook_class="estimators.square_root.textbook:SquareRootTextbook",
    setting="forgetting",
    symbol="LAMBDA",
    factor="FACTOR",
    holds_open_rows=True,
    weighted_sizes=(1e-25, 1e30),  # see its manual
    summary="ours, which rounding harms far less",
    label="square-root",
    whose="the square-root",
    known_as="the square-root algorithm",
    kept="the factor",
    heading="A, D, U",
    questions={
        "COPY?": "0 no prior, 1 keep A and P, 2 punch, 3 print, 4 read, 5 type them, 6 the "
        "supply's own, 7 set V, 8 set the forgetting factor, 9 go on from the last run.",
        "CTHR, V:": "Two numbers, each ended by a space: CTHR, which is ignored, then the "
        "variance V.",
        "FORGET?": "The forgetting factor: above 0 and at most 1, ended by a space.",
    },
)
TAPP = Algorithm(
    name="tapp",
    tape="package",
    twin_class="estimators.tapp.twin:Twin",
    textbook_class="estimators.tapp.textbook:Textbook",
    setting="threshold",
    symbol="CTHR",
    drifts=True,
    fallback=SQUARE_ROOT,
    summary="the 1972 package",
    label="Tapp's of 1972",
    whose="Tapp's",
    known_as="the 1972 algorithm",
    kept="P",
    heading="A and P",
)
ALGORITHMS = {algorithm.name: algorithm for algorithm in (TAPP, SQUARE_ROOT)}
DEFAULT = TAPP
