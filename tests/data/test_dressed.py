"""A clean record, dressed in any mix of forms, gives the clean rows or names the line at fault."""

import io
import random
from datetime import datetime, timedelta

import openpyxl
import pytest

from nova.data.layout import source
from nova.errors import InputError

START = datetime(2024, 2, 29, 23, 59, 40)
TIMES = [
    ("time", lambda k: k / 4, 0.25),
    ("Zeit (ms)", lambda k: 250 * k + 7, 250),
    ("ts", lambda k: 1_700_000_000 + 2 * k, 2),
    ("Дата", lambda k: f"{START + timedelta(seconds=k):%d/%m/%Y %H:%M:%S}", 1),
    ("hora", lambda k: f"{START + timedelta(seconds=3 * k):%I:%M:%S %p}", 3),
]


def dress(rng):
    """The file, its clean rows and breaks, the period, and the line of a fault if it has one."""

    def maybe():
        return rng.random() < 0.35

    name, stamp, period = rng.choice(TIMES)
    ticks, breaks = list(range(rng.randint(12, 40))), []
    for start in [ticks[-1] + 3] * maybe() + [0] * maybe():
        breaks.append(len(ticks))
        ticks += range(start, start + rng.randint(8, 15))
    clean = [[round(rng.uniform(-3, 3), 4), round(rng.uniform(-3, 3), 4)] for _ in ticks]
    rows = [[stamp(k), u, y] for k, (u, y) in zip(ticks, clean, strict=True)]
    if maybe():
        rows.insert(at := rng.randrange(len(rows)), rows[at].copy())
    if maybe():
        rows.reverse()
    faulty = None
    if maybe():
        faulty = rng.choice([row for row in rows if rows.count(row) == 1])
        faulty[rng.choice([1, 2])] = rng.choice([-9999, "NaN", "", "#DIV/0!"])
    form = rng.choice([",", ";", "\t", "pairs", "workbook"])
    names = [name, "u", "y"]
    if form != "pairs":
        for _ in range(rng.choice([0, 0, 1, 3])):
            rows.insert(rng.randint(0, len(rows)), [rng.choice(["Max", "合計", "Ø"]), 2.5, 1])
        rows[:0] = [names] + [["-", "NTU", "gpm"]] * maybe() + [["", "Avg", "Smp"]] * maybe()
    order = rng.sample(range(3), 3)
    titles = [["Logger 7"]] * maybe() + [["Rate", 100, 5]] * maybe() + [[]] * maybe()
    line = faulty and len(titles) + 1 + next(i for i, row in enumerate(rows) if row is faulty)
    if form == "pairs":
        lines = ["Ready"] * len(titles)
        lines += [", ".join(f"{names[i]}={row[i]}" for i in order) for row in rows]
        return "\n".join(lines) + "\n", clean, breaks, period, line
    rows = titles + [[row[i] for i in order] for row in rows]
    if form == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(stream := io.BytesIO())
        return stream.getvalue(), clean, breaks, period, line
    text = "".join(form.join(map(str, row)) + "\n" for row in rows)
    text = text.replace(".", ",") if form != "," and maybe() else text
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), clean, breaks, period, line


@pytest.mark.parametrize("seed", range(150))
def test_the_clean_rows_or_the_line_at_fault(load, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(source, "BLOCK_BYTES", rng.choice([150, source.BLOCK_BYTES]))
    content, clean, breaks, period, line = dress(rng)
    if line:
        with pytest.raises(InputError, match=f"line {line},"):
            load(content)
    else:
        found = load(content)
        assert (found.values, found.breaks, found.period) == (clean, breaks, period)
