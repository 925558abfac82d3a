"""Lines that need no hindsight read the same from a file and through a pipe, in any layout."""

import os
import random

import pytest

from tests.data.test_live import Listener

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs FIFOs")

TIMES = [
    ("t", lambda k: f"{k / 4}"),
    ("Zeit [ms]", lambda k: f"{250 * k + 7}"),
    ("when", lambda k: f"2024-02-29T23:{58 + k // 60}:{k % 60:02}"),
    ("clock", lambda k: f"08:{k // 20:02}:{3 * k % 60:02}"),
]
CHATTER = ["Logger 7 starting", "ready", "firmware v2.1, build 88", "rate = 10", "", "# made 2024"]
SETTINGS = [["offset", "12"], ["gain", "3"], ["range", "10"], ["filter", "50"]]
PAIRS = [("{}={}", ", "), ("{}:{}", " "), ("{} = {}", "; "), (">{}:{}", "\n")]


def layout(rng):
    """A file's bytes, and the columns to ask for."""

    def maybe(chance=0.3):
        return rng.random() < chance

    form = rng.choice(["table", "table", "table", "arrivals", "pairs", "labview"])
    ticks = list(range(rng.randint(15, 30)))
    if form != "labview" and maybe():
        ticks += range(ticks[-1] + 4, ticks[-1] + 14)
    columns = {name: [f"{rng.uniform(-3, 3):.4f}" for _ in ticks] for name in ("u", "y")}
    if form in ("table", "pairs") and maybe(0.7):
        name, stamp = rng.choice(TIMES[:1] if form == "pairs" else TIMES)
        columns = {name: list(map(stamp, ticks))} | columns
    wanted = "u,y"
    if form == "labview":
        segment = ["Delta_X\t0.25\t0.25", "***End_of_Header***", "X_Value\tu\ty\tComment"]
        segment += [f"\t{u}\t{y}" for u, y in zip(*columns.values(), strict=True)]
        lines = ["LabVIEW Measurement\t", "Separator\tTab", *segment * rng.randint(1, 2)]
        wanted = rng.choice([wanted, "2,3"])
    elif form == "pairs":
        pair, joint = rng.choice(PAIRS)
        rows = zip(*columns.values(), strict=True)
        lines = [joint.join(map(pair.format, columns, row)) for row in rows]
        if joint != "\n" and maybe():
            lines = [f"{arrival(k)}{line}" for k, line in zip(ticks, lines, strict=True)]
        lines = [line + "\n-----" for line in lines] if maybe() else lines
        lines[:0] = rng.sample(CHATTER, rng.randint(0, 3))
    else:
        mark = rng.choice([",", ";", "\t", "|"] + [" "] * (form == "table"))
        if mark in ";\t" and maybe():
            columns = {name: [c.replace(".", ",") for c in each] for name, each in columns.items()}
        if mark != " " and form == "table" and maybe():
            notes = ["ok", f'"a{mark} b"', '"two\nlines"', '"5"" pipe"']
            columns["note"] = [rng.choice(notes) for _ in ticks]
        cell = '"{}"' if "note" not in columns and maybe(0.15) else "{}"
        end = mark if form == "table" and maybe(0.15) else ""
        rows = zip(*columns.values(), strict=True)
        lines = [mark.join(map(cell.format, row)) + end for row in rows]
        heading = [mark.join(f'"{name}"' if " " in name else name for name in columns)]
        heading += [mark.join(["[V]" if name in "uy" else "-" for name in columns])] * maybe()
        if form == "arrivals":
            lines = [arrival(k) + line for k, line in zip(ticks, lines, strict=True)]
            heading = [arrival(0) + line for line in heading]
        elif maybe():
            heading = [f"# {line}" for line in heading]
        chatter = rng.sample(CHATTER, rng.randint(0, 4))
        if maybe():
            wanted = ",".join(str(list(columns).index(name) + 1) for name in "uy")
            heading, chatter = heading * maybe(0.7), chatter * maybe()
        elif maybe():
            chatter += [mark.join(setting) for setting in SETTINGS]
        for remark in "", "# pump checked", "Calibrating", *heading[:1]:
            if maybe(0.2):
                lines.insert(rng.randint(4, len(lines) - 4), remark)
        if form == "table" and maybe(0.15) and not end and '"' not in "".join(lines):
            lines[rng.randint(4, 9)] += " # a remark"
        lines[:0] = [f"sep={mark}"] * (form == "table" and maybe(0.1)) + chatter + heading
    text = "".join(f"{line}\n" for line in lines).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), wanted


def arrival(tick):
    return f"10:{tick // 60:02}:{tick % 60:02}.120 -> "


@pytest.mark.parametrize("seed", range(120))
def test_a_pipe_gives_what_the_file_gives(load, tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    content, wanted = layout(rng)
    filed = load(content, columns=wanted)
    monkeypatch.setattr("nova.data.live.receiver._READ_BYTES", rng.choice([7, 50, 10_000]))
    os.mkfifo(path := tmp_path / "fifo")
    piped = Listener(path, wanted)
    path.write_bytes(content)
    piped.to_the_end()
    assert (piped.rows, piped.breaks) == (filed.values, filed.breaks)
    assert (piped.source.names, piped.source.period) == (filed.table.names, filed.table.period)
