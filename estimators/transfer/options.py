"""The options that `fit_model` and `nova fit` share, and which of them go together."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Literal

Orders = int | tuple[int, ...]  # for all inputs, or for each


@dataclass(frozen=True)
class TransferOptions:
    auto: bool = False
    arx: tuple[int, Orders, Orders] | None = None
    continuous: int | None = None
    method: str | None = None
    integrator: bool = False
    dead_time: float | tuple[float, ...] | Literal["auto"] | None = None
    high_pass: int | None = None
    average: bool | None = None  # None: only if the search finds that it helps

    def conflicts(self, *, instruments: bool) -> Iterator[str]:
        """Each message has the names of options in braces, for the caller to spell as it does."""
        by_output_error = self.method in (None, "oe") and not instruments
        if self.arx is not None and self.continuous is not None:
            yield "give {arx} or {continuous}, not both"
        if self.auto and self.integrator and self.continuous is None:
            yield "{auto} decides on an integrator; give {arx} with {integrator}"
        if self.auto and self.method not in (None, only := "iv" if instruments else "oe"):
            yield f"{{auto}} chooses the method; only {only} can be set"
        if self.high_pass is not None and self.arx is None and self.continuous is None:
            yield "{high_pass} goes with {arx} or {continuous}; {auto} decides on a filter itself"
        if self.high_pass is not None and not by_output_error:
            yield "{high_pass} goes with {method} oe, and no {instruments}"
        if self.average and self.continuous is not None:
            yield "{average} takes no {continuous}, for it makes a discrete model"
        if self.average and (instruments or self.high_pass is not None or self.integrator):
            yield "{average} takes no {instruments}, {high_pass} or {integrator}"
        if self.dead_time == "auto" and self.continuous is not None and not by_output_error:
            yield "only {method} oe estimates a dead time; or give it, as in {dead_time} 0.5"
        if self.is_dynamic and instruments and self.method not in (None, "iv"):
            yield "a dynamic model's {instruments} goes with {method} iv"
        if self.is_dynamic and self.integrator and self.method not in (None, "oe", "iv"):
            yield "{integrator} goes with {method} oe or iv"

    @property
    def is_dynamic(self) -> bool:
        return self.auto or self.arx is not None or self.continuous is not None


OPTION_NAMES = (*(each.name for each in fields(TransferOptions)), "instruments")
