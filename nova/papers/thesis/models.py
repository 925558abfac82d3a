"""The plants of the thesis: x(k+1) = Phi x(k) + Delta u(k). Examples 1 to 4 are Tapp's figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimators.tapp.words import Floats

# The simulator supply's names for its ways of setting the inputs.
Law = Literal["HOLD", "RANDOM", "REGULATE", "POWERS"]


@dataclass(frozen=True)
class ExamplePlant:
    phi: Sequence[Sequence[float]]
    delta: Sequence[Sequence[float]]
    x0: Sequence[float]
    u0: Sequence[float]

    @property
    def r(self) -> int:
        return len(self.x0)

    @property
    def s(self) -> int:
        return len(self.x0) + len(self.u0)

    @property
    def a(self) -> Floats:
        """What the package estimates: Phi' above Delta'."""
        return np.hstack([self.phi, self.delta], dtype=np.float64).T

    def open_loop(self, count: int) -> Floats:
        """`count` samples (x, u) in float64, with the inputs held."""
        a = self.a
        samples = np.tile(np.array([*self.x0, *self.u0], np.float64), (count, 1))
        for k in range(1, count):
            samples[k, : self.r] = samples[k - 1] @ a
        return samples

    def errors(self, estimates: Floats) -> Floats:
        """The thesis's equation 126: the sum of the squares of each estimate's errors."""
        errors: Floats = ((estimates - self.a) ** 2).sum(axis=(-2, -1))
        return errors


# Example 4 is this plant again, measured with noise.
EXAMPLE1 = ExamplePlant(
    phi=[[0.995, 0.5, 0], [0, 1, 0.5], [0, -1.13, 0.9]],
    delta=[[0], [0], [1.25]],
    x0=[0, 1.5, 3.95],
    u0=[1],
)
EXAMPLE2 = ExamplePlant(
    phi=[[0.995, 0.5, 0], [0, 1, 0.5], [0, -1.13, -0.9]],
    delta=[[0], [0], [1.25]],
    x0=[0, 1.5, -1.45],
    u0=[1],
)
EXAMPLE3 = ExamplePlant(
    phi=[[0, 0, 0.9], [2, 0, 0], [0, 0.7, 0]],
    delta=[[0], [0], [0]],
    x0=[2.7, 10, 4.9],
    u0=[0],
)
# x(k+1) = 0.1 + 2.5 x - 0.1 x^2 - x^3, with "inputs" 1, x^2 and x^3. The thesis gives the form
# and no numbers. Ours keep x bounded and never repeating, so that new samples tell something new.
CUBIC = ExamplePlant(phi=[[2.5]], delta=[[0.1, -0.1, -1]], x0=[0.3], u0=[1, 0.09, 0.027])
