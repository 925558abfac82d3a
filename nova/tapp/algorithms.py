"""The two packages, and all that the host must do differently for each."""

from dataclasses import dataclass

from estimators.square_root.textbook import SquareRootTextbook
from estimators.square_root.twin import SquareRootTwin
from estimators.tapp.textbook import Textbook
from estimators.tapp.twin import Twin
from estimators.tapp.words import Floats, Words

AnyTwin = Twin | SquareRootTwin
AnyTextbook = Textbook | SquareRootTextbook


@dataclass(frozen=True)
class Algorithm:
    name: str
    tape: str
    kept: str  # what it keeps from stage to stage, beside A
    # Its one setting: the attribute of its twin and its textbook, and the Nova's symbol.
    setting: str
    symbol: str
    twin_class: type[AnyTwin]
    textbook_class: type[AnyTextbook]

    def twin(self, r: int, s: int, a: Words | None, p: Words | None) -> AnyTwin:
        """ValueError if the package would refuse P."""
        return self.twin_class(r, s, a=a, p=p)

    def textbook(self, r: int, s: int, a: Floats | None, p: Floats | None) -> AnyTextbook:
        return self.textbook_class(r, s, a=a, p=p)

    def tune(self, recursion: AnyTwin | AnyTextbook, value: float) -> None:
        """Set the threshold or the forgetting factor: a word for a twin."""
        setattr(recursion, self.setting, value)


TAPP = Algorithm("tapp", "package", "P", "threshold", "CTHR", Twin, Textbook)
SQUARE_ROOT = Algorithm(
    "square-root",
    "package-square-root",
    "the factor",
    "forgetting",
    "LAMBDA",
    SquareRootTwin,
    SquareRootTextbook,
)
ALGORITHMS = {algorithm.name: algorithm for algorithm in (TAPP, SQUARE_ROOT)}


def undetermined(recursion: AnyTwin | AnyTextbook) -> tuple[int, ...]:
    """The rows of A, from 0, that the samples leave open. Tapp's package does not know."""
    return () if isinstance(recursion, Twin | Textbook) else recursion.undetermined
