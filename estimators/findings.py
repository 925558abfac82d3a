"""A finding: anything that the user should know of the data, a run or a model.

Code decides by a finding's kind and severity, and never by its words.
"""

from dataclasses import dataclass
from enum import IntEnum


class Severity(IntEnum):
    NOTE = 0  # says what was assumed or done
    WARNING = 1  # the result may not be what the user expects
    FAULT = 2  # the result is of no use


@dataclass(frozen=True)
class Finding:
    """Its message is the place, the text and the remedy.

    >>> print(Finding("gap", "3 rows are missing", place="a.csv, line 9", remedy="try --resample"))
    a.csv, line 9: 3 rows are missing; try --resample

    A text that ends with its own mark keeps it.

    >>> print(Finding("quiet", "'u' hardly moves:", remedy="step it"))
    'u' hardly moves: step it
    """

    kind: str
    text: str
    remedy: str = ""
    place: str = ""  # a file, with a line or a column if it is about one
    severity: Severity = Severity.WARNING

    def __str__(self) -> str:
        message = f"{self.place}: {self.text}" if self.place else self.text
        if not self.remedy:
            return message
        joint = " " if message.endswith((".", ":")) else "; "
        return message + joint + self.remedy
