"""The float64 least-squares solution in bounded memory, and how far an estimate is from another."""

import numpy as np

from estimators.tapp.words import Floats

# A stage truncates A by up to 2^-20, always towards zero, so a thousand stages can lose this much.
# It is also about what a 12-bit converter resolves.
TOLERANCE = 1e-3


def triangle(*blocks: Floats) -> Floats:
    """Fold rows [h z] into one triangle that has the same least-squares solution."""
    return np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"), np.float64)


def column_norms(rows: Floats) -> Floats:
    """With 1 for a column of zeros, so that one can divide by them."""
    norms = np.linalg.norm(rows, axis=0)
    return np.where(norms > 0, norms, 1.0)


def solve(rows: Floats, s: int) -> Floats:
    """The A that fits rows [h z] best. Each column is normalised, so units do not matter."""
    norms = column_norms(rows[:, :s])
    return np.asarray(np.linalg.lstsq(rows[:, :s] / norms, rows[:, s:])[0] / norms[:, None])


def dependent_columns(h: Floats, resolution: float) -> list[int]:
    """Columns of which a mixture is zero, to a relative `resolution`; none at full rank."""
    _, strengths, mixtures = np.linalg.svd(h / column_norms(h))
    if len(strengths) == h.shape[1] and strengths[-1] > resolution * strengths[0]:
        return []
    return [int(index) for index in np.flatnonzero(np.abs(mixtures[-1]) > 1e-4)]


class DeviationMeasure:
    """Measures the deviation of one estimate from another, whatever the units of the data.

    A parameter's error counts as a share of the parameter. So that one near zero does not
    dominate, a parameter counts as no smaller than the value at which it alone would account
    for its state's spread. The deviation is the largest of these shares.
    """

    def __init__(self, r: int, s: int) -> None:
        self._rows = 0
        self._h_squares, self._h_sum = np.zeros(s), np.zeros(s)
        self._z_squares, self._z_sum = np.zeros(r), np.zeros(r)

    def add(self, h: Floats, z: Floats) -> None:
        self._rows += len(h)
        self._h_squares += np.einsum("ij,ij->j", h, h)
        self._z_squares += np.einsum("ij,ij->j", z, z)
        self._h_sum += np.einsum("ij->j", h)
        self._z_sum += np.einsum("ij->j", z)

    @property
    def means(self) -> Floats:
        return self._h_sum / self._rows

    @property
    def z_means(self) -> Floats:
        return self._z_sum / self._rows

    @property
    def sizes(self) -> Floats:
        """The root mean square of each element of h."""
        return np.sqrt(self._h_squares / self._rows)

    @property
    def spreads(self) -> Floats:
        """Their standard deviations."""
        return np.sqrt(np.maximum(self.sizes**2 - self.means**2, 0))

    def deviation(self, a: Floats, reference: Floats) -> float:
        mean_square = self._z_squares / self._rows
        # A state that hardly moves is given a spread of a hundredth of its size.
        variance = np.maximum(mean_square - self.z_means**2, 1e-4 * mean_square)
        sizes = self.sizes[:, None]
        with np.errstate(all="ignore"):
            errors = np.abs(a - reference) * sizes
            shares = errors / np.maximum(np.abs(reference) * sizes, np.sqrt(variance))
        worst = float(np.where(errors == 0, 0.0, shares).max())
        return worst if worst == worst else np.inf
