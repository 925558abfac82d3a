"""Two heated rooms that share a wall. Run it for a record of them: python rooms.py > rooms.csv"""

import numpy as np

PERIOD = 60  # seconds
OUTSIDE = 8.0  # degrees


class Rooms:
    """Heaters are in kilowatts, and each has a limit. Draughts disturb both rooms."""

    def __init__(self, seed: int = 0) -> None:
        self.temperatures = np.array([18.0, 17.0])
        self._random = np.random.default_rng(seed)

    def step(self, heaters: np.ndarray) -> np.ndarray:
        """The temperatures one period later."""
        heat = np.clip(heaters, 0, 4) * [0.55, 0.4]
        excess = self.temperatures - OUTSIDE
        losses = [0.07, 0.05] * excess * (1 + 0.004 * excess)  # warm walls lose a little more
        through_the_wall = 0.04 * (self.temperatures[::-1] - self.temperatures)
        draughts = 0.01 * self._random.normal(size=2)
        self.temperatures = self.temperatures + heat - losses + through_the_wall + draughts
        return self.temperatures


if __name__ == "__main__":
    rooms, random = Rooms(), np.random.default_rng(1)
    print("time (s),stove,radiator,hall,study")
    for k, heaters in enumerate(np.repeat(random.uniform(0.5, 2.5, (40, 2)), 10, axis=0)):
        print(k * PERIOD, *(f"{x:.3f}" for x in (*heaters, *rooms.temperatures)), sep=",")
        rooms.step(heaters)
