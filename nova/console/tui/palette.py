"""The console's colours: amber lamps and yellow paper. They also suit a terminal of 256."""

from textual.theme import Theme

TEXT = "#d8dee6"
DIM = "#7f8c9b"
ACCENT = "#6cb6e8"
LAMP = "#ffb52e"
UNLIT = "#4c5560"
GOOD = "#7fd08a"
BAD = "#ff7b72"
PAPER = "#f5e6ad"
INK = "#2b2620"
TAPE = "#e3c88f"
CABINET = "#16181c"
HIGHLIGHT = "#1f4f80"
CURVES = (LAMP, ACCENT, GOOD, "#f78fb3", "#b79cf2", "#5fd7d0", "#e8e8e8", "#d7875f")
TRACES = (ACCENT, GOOD)

THEME = Theme(
    name="nova",
    primary="#3a78a8",
    secondary=ACCENT,
    accent=LAMP,
    foreground=TEXT,
    background=CABINET,
    surface="#1f2227",
    panel="#2d3239",
    success=GOOD,
    warning=LAMP,
    error=BAD,
    variables={"paper": PAPER, "ink": INK, "dim": DIM, "frame": "#4c5560"},
)
