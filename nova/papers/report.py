"""A result from one of the papers: what its source says, what we measured, and where we depart."""

import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

from nova.papers.drawing import draw_slide
from nova.plots import Drawing, Figure

_VERDICTS = {True: "holds", False: "FAILS", None: "undecided"}
_MARGIN = 11


class Citation(NamedTuple):
    whose: str
    where: str
    # The source's words, with "..." for a gap and [brackets] for ours. None for printed numbers.
    quote: str | None = None

    def __str__(self) -> str:
        return f"{self.whose}, {self.where}" + (f': "{self.quote}"' if self.quote else "")


OURS = Citation("ours", "not in the source")


@dataclass(frozen=True)
class Claim:
    statement: str  # the test, in our words and with our limits
    measured: str
    holds: bool | None  # None if what we have of the source cannot decide it
    citation: Citation = OURS

    def as_dict(self) -> dict[str, Any]:
        verdict = {} if self.holds is None else {"holds": self.holds, "required": True}
        test = {"statement": self.statement, "measured": self.measured}
        return {**test, **verdict, **self.citation._asdict()}

    def __str__(self) -> str:
        lines = [self.statement, f"measured: {self.measured}"]
        if self.citation != OURS:
            lines[:1] = str(self.citation), f"our test: {self.statement}"
        leads = [_VERDICTS[self.holds], *[""] * (len(lines) - 1)]
        return "\n".join(
            _item(lead.ljust(_MARGIN), line) for lead, line in zip(leads, lines, strict=True)
        )


@dataclass(frozen=True)
class Report:
    title: str
    source: str
    body: str  # method and tables, as plain text
    claims: list[Claim]
    departures: list[str]  # from the source, and our choices where it is silent
    data: dict[str, Any]
    plot: Drawing
    bare: bool = False  # whether --json prints `data` with nothing beside it

    @property
    def passed(self) -> bool:
        return all(claim.holds for claim in self.claims if claim.holds is not None)

    def draw(self, figure: Figure) -> None:
        draw_slide(figure, self.plot, self.source)

    def as_dict(self) -> dict[str, Any]:
        if self.bare:
            return self.data
        return {
            "title": self.title,
            "passed": self.passed,
            "claims": [claim.as_dict() for claim in self.claims if claim.holds is not None],
            "undecided": [claim.as_dict() for claim in self.claims if claim.holds is None],
            "source": self.source,
            "departures": self.departures,
            **self.data,
        }

    def __str__(self) -> str:
        sections = {
            "What the source says": [str(c) for c in self.claims if c.citation != OURS],
            "Our own checks, which the source does not claim": [
                str(c) for c in self.claims if c.citation == OURS
            ],
            "Departures from the source, and our choices": [
                _item("- ", text) for text in self.departures
            ],
        }
        parts = ["\n".join([f"{name}:", *items]) for name, items in sections.items() if items]
        return "\n\n".join([f"{self.title}\n{_item('Source: ', self.source)}", self.body, *parts])


def _item(lead: str, text: str) -> str:
    margin = " " * len(lead)
    return textwrap.fill(
        text, 100, initial_indent=lead, subsequent_indent=margin, break_on_hyphens=False
    )
