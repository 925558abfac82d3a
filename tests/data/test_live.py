"""Live rows: every kind of source, and every kind of line that must not end a run."""

import os
import time
from itertools import pairwise

import numpy as np
import pytest

from nova.data.live.options import LiveOptions
from nova.data.live.source import LiveSource
from nova.data.options import DataOptions
from nova.data.table import open_table
from nova.errors import InputError

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs FIFOs and pseudo-terminals")


class Listener:
    def __init__(self, path, wanted="y,u", live=None, **options):
        self.notes, self.rows, self.breaks = [], [], []
        options = DataOptions(warn=lambda note: self.notes.append(str(note)), **options)
        self.source = LiveSource(str(path), [wanted], options, LiveOptions(**live or {}))

    def until(self, done):
        deadline = time.monotonic() + 20
        while not done():
            assert time.monotonic() < deadline, (self.rows, self.notes)
            if chunk := self.source.poll(0.01):
                self.breaks += (len(self.rows) + np.flatnonzero(chunk.breaks)).tolist()
                self.rows += chunk.values.tolist()
        return self

    def until_rows(self, count):
        return self.until(lambda: len(self.rows) >= count)

    def to_the_end(self):
        with self.source:
            return self.until(lambda: self.source.ended)

    def said(self, words):
        return any(words in note for note in self.notes)


@pytest.fixture(params=["at once", "byte by byte"])
def piped(request, tmp_path, monkeypatch):
    """What a listener makes of a text that comes through a FIFO."""
    if request.param == "byte by byte":
        monkeypatch.setattr("nova.data.live.receiver._READ_BYTES", 1)

    def run(text, *arguments, **options):
        os.mkfifo(path := tmp_path / "fifo")
        listener = Listener(path, *arguments, **options)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return listener.to_the_end()

    return run


ROWS = [[21.5, 1], [21.75, 0], [22.25, 1], [22.5, 1], [22.0, 0], [21.25, 1]]


def lines(form, rows=ROWS, start=0):
    return "".join(form.format(t=t / 2, y=y, u=u) for t, (y, u) in enumerate(rows, start))


PLAIN, TIMED = "{y:.2f},{u}\n", "{t},{y},{u}\n"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("y,u\n" + lines(PLAIN), "y,u"),
        ("y,u\n" + lines(PLAIN).rstrip(), "y,u"),
        (lines(PLAIN), "1,2"),
        ("\ufeffy,u\r\n" + lines("{y},{u}\r\n"), "y,u"),
        ("y u\r" + lines("{y} {u}\r"), "Y,U"),
        ("# t\ty\tu\n" + lines("{t}\t{y}\t{u}\n\n"), "y,u"),
        ("t;y;u\ns;K;V\n" + lines("{t};{y};{u}\n").replace(".", ","), "2,3"),
        (lines("t={t}, y={y}C, u={u}\n"), "y,u"),
        (lines("u:{u} y:{y}\n"), "y,u"),
        (("y,u\n" + lines(PLAIN)).encode("utf-16"), "y,u"),
    ],
)
def test_clean_rows_come_whole_and_without_a_word(piped, text, wanted):
    heard = piped(text, wanted)
    assert (heard.rows, heard.breaks, heard.notes) == (ROWS, [], [])


@pytest.mark.parametrize("half", ["1", ",1", "5,1", ".25,1", "25,1", "1.25,1", "\xff\0x"])
def test_a_half_first_line_is_left_out(piped, half):
    heard = piped(f"{half}\n".encode("latin-1") + lines(PLAIN).encode(), "1,2")
    assert heard.rows == ROWS
    assert heard.said("left out")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("5,1\n3.5,0\n" * 4 + "y,u\n" + lines(PLAIN), "y,u"),
        ("Rig 2 starting\nrate = 10\ny,u\n" + lines(PLAIN), "y,u"),
        ("25, u=1\n" + lines("y={y}, u={u}\n"), "y,u"),
        ("u=1\n" + lines("y={y}, u={u}\n"), "1,2"),
    ],
)
def test_what_comes_before_the_table_is_reported(piped, text, wanted):
    heard = piped(text, wanted)
    assert (heard.rows, heard.breaks) == (ROWS, [])
    assert heard.said("left out")


BAD = ["22.1", "22.1,1,22.3,0", "nan,1", "2#.1,0", "ERROR 5", "-9999,1", "9.9e37,0", "#22,1", "y,u"]


@pytest.mark.parametrize("bad", [*BAD, ",", "22.y,u", "7" * 10_050])
def test_no_equation_spans_a_bad_line(piped, bad):
    heard = piped("y,u\n" + lines(PLAIN, ROWS[:4]) + f"{bad}\n" + lines(PLAIN, ROWS[4:]))
    assert (heard.rows, heard.breaks) == (ROWS, [4])
    assert len(heard.notes) == 1
    assert "line 6" in heard.notes[0]


def test_the_time_shows_that_a_remark_hides_no_sample(piped):
    heard = piped("t,y,u\n" + lines(TIMED, ROWS[:4]) + "fan on\n" + lines(TIMED, ROWS[4:], 4))
    assert (heard.rows, heard.breaks, heard.source.period.value) == (ROWS, [], 0.5)


@pytest.mark.parametrize(
    ("cut", "start", "words"),
    [(1, 7, "new experiment"), (4, 5, "samples are missing"), (4, 0, "new experiment")],
)
def test_a_gap_or_a_restart_in_time_is_a_break(piped, cut, start, words):
    heard = piped("t,y,u\n" + lines(TIMED, ROWS[:cut]) + lines(TIMED, ROWS[cut:], start))
    assert (heard.rows, heard.breaks) == (ROWS, [cut])
    assert heard.said(words)


@pytest.mark.parametrize(("later_step", "uneven"), [(1.0, False), (1.3, True)])
def test_jitter_passes_and_a_change_of_rate_is_pointed_out(piped, later_step, uneven):
    jitter = np.random.default_rng(0).uniform(-0.05, 0.05, 100)
    times = np.cumsum([1.0] * 60 + [later_step] * 40) + jitter
    heard = piped("t,y,u\n" + "".join(f"{t:.3f},1,2\n" for t in times))
    assert (len(heard.rows), heard.breaks, heard.said("uneven")) == (100, [], uneven)


def test_a_later_header_may_change_the_order(piped):
    heard = piped("y,u\n" + lines(PLAIN, ROWS[:4]) + "u,y\n" + lines("{u},{y}\n", ROWS[4:]))
    assert (heard.rows, heard.breaks) == (ROWS, [4])


def test_rows_under_another_header_are_left_out(piped):
    other = "p,u\n21.00,1\n"
    heard = piped("y,u\n" + lines(PLAIN, ROWS[:4]) + other + "y,u\n" + lines(PLAIN, ROWS[4:]))
    assert (heard.rows, heard.breaks) == (ROWS, [4])
    assert heard.said("line 7: it stands under a header with other columns")


def test_a_sample_of_several_lines_is_never_mixed_with_the_next(piped):
    form = "y={y}\nu={u}\n"
    heard = piped(lines(form, ROWS[:4]) + "y=30\n" + lines(form, ROWS[4:]))
    assert (heard.rows, heard.breaks) == (ROWS, [4])


def test_a_sample_of_several_lines_begins_after_the_silence():
    board, port = os.openpty()
    heard = Listener(os.ttyname(port))
    os.write(board, b"u=7\n")
    for y, u in ROWS:
        time.sleep(0.06)
        os.write(board, f"y={y}\nu={u}\n".encode())
    heard.until_rows(len(ROWS)).source.stop()
    assert (heard.to_the_end().rows, heard.breaks) == (ROWS, [])
    os.close(board)
    os.close(port)


@pytest.mark.parametrize(("lost", "remark"), [((1,), ""), ((1, 3), "?\n"), ((1, 3, 4, 6), "")])
def test_gaps_among_the_first_rows_do_not_set_the_period(piped, lost, remark):
    rows = (remark if k in lost else f"{k / 2},{k % 3},{k % 2}\n" for k in range(24))
    heard = piped("".join(rows), "2,3")
    assert heard.breaks == [1, 2, 3][: len(lost)]


def test_a_last_number_that_is_cut_is_left_out(piped):
    heard = piped("u,y\n" + lines("{u},{y:.2f}\n") + "1,2")
    assert heard.rows == ROWS
    assert heard.said("cut short")


def test_whole_numbers_at_either_end_are_not_taken_for_cut_ones(piped):
    heard = piped("53,1.5\n53.6,2.5\n53.2,1.2\n52.8,2.1\n53.1,2", "1,2")
    assert (len(heard.rows), heard.notes) == (5, [])


def test_a_decimal_comma_may_show_late(piped):
    assert piped("y;u\n" + "0;0\n" * 4 + "0,5;1\n").rows[-1] == [0.5, 1]


def test_a_flood_of_bad_lines_is_counted(piped):
    heard = piped("y,u\n" + lines(PLAIN) + "x\n" * 150)
    assert len(heard.notes) == 12
    assert "150 bad lines" in heard.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("yy,u\n" + lines(PLAIN), "no column 'y'"),
        (lines("yy={y} u={u}\n"), "no column 'y'"),
        (lines(PLAIN), "no header has come"),
        ("t,y,u\n" + lines("-{t},{y},{u}\n"), "counts down"),
        ("", "no row of numbers"),
    ],
)
def test_columns_that_are_not_there_are_refused(piped, text, message):
    with pytest.raises(InputError, match=message):
        piped(text)


def test_the_log_reads_back_with_its_breaks(piped, tmp_path):
    log = tmp_path / "log.csv"
    text = (
        "t;y;u\n" + lines("{t};{y};{u}\n", ROWS[:4]) + "?\n" + lines("{t};{y};{u}\n", ROWS[4:], 5)
    )
    heard = piped(text.replace(".", ","), live={"log": str(log)})
    with open_table(log, DataOptions(warn=lambda _: None), ["y,u"]) as table:
        chunk = table.read(table.columns("y,u"), in_time=True)
    assert chunk.values.tolist() == heard.rows == ROWS
    assert np.flatnonzero(chunk.breaks).tolist() == heard.breaks == [4]
    with pytest.raises(InputError, match="the file exists"):
        Listener(log, live={"log": str(log)})


@pytest.mark.parametrize("change", ["truncated", "replaced"])
def test_a_growing_file(tmp_path, change):
    path = tmp_path / "rows.csv"
    path.write_text("y,u\n" + lines(PLAIN, ROWS[:3]) + "22.")
    heard = Listener(path).until_rows(3)
    with path.open("a") as file:
        file.write("50,1\n")
    heard.until_rows(4)
    if change == "replaced":
        path.rename(tmp_path / "old.csv")
    path.write_text("y,u\n" + lines(PLAIN, ROWS[::-1]))
    heard.until_rows(10).source.stop()
    assert (heard.to_the_end().rows, heard.breaks) == (ROWS[:4] + ROWS[::-1], [4])
    assert heard.said(change)


def append(path, rows):
    with path.open("a") as file:
        file.write(lines(PLAIN, rows))


def test_a_rotated_file_is_read_until_its_successor_begins_and_later_rows_are_counted(tmp_path):
    path, old = tmp_path / "rows.csv", tmp_path / "old.csv"
    path.write_text("y,u\n" + lines(PLAIN, ROWS[:3]))
    heard = Listener(path).until_rows(3)
    path.rename(old)
    path.touch()
    time.sleep(0.06)
    append(old, ROWS[3:])
    heard.until_rows(6)
    append(path, ROWS[::-1])
    heard.until_rows(12)
    append(old, ROWS * 2)
    heard.until(lambda: heard.said("went to the old file")).source.stop()
    assert (heard.to_the_end().rows, heard.breaks) == (ROWS + ROWS[::-1], [6])
    assert heard.said("in all there were 12 late lines")


@pytest.mark.parametrize("way", ["renamed", "in place"])
def test_a_longer_copy_of_the_file_is_read_on_from_the_same_place(tmp_path, way):
    path, text = tmp_path / "rows.csv", "y,u\n" + lines(PLAIN)
    path.write_text(text[:30])
    heard = Listener(path).until_rows(3)
    if way == "renamed":
        (copy := tmp_path / "copy").write_text(text)
        copy.replace(path)
    else:
        with path.open("wb", buffering=0) as file:
            file.write(text[:15].encode())
            time.sleep(0.06)
            file.write(text[15:].encode())
    heard.until_rows(6).source.stop()
    assert (heard.to_the_end().rows, heard.breaks) == (ROWS, [])


def test_a_shorter_file_that_begins_alike_is_new(tmp_path, monkeypatch):
    monkeypatch.setattr("nova.data.live.receiver._COPY_SECONDS", 0.05)
    (path := tmp_path / "rows.csv").write_text("y,u\n" + lines(PLAIN))
    heard = Listener(path).until_rows(6)
    path.write_text("y,u\n" + lines(PLAIN, ROWS[:3]))
    heard.until_rows(9).source.stop()
    assert (heard.to_the_end().rows, heard.breaks) == (ROWS + ROWS[:3], [6])


def test_a_port_with_a_pause_and_a_loss():
    board, port = os.openpty()
    heard = Listener(os.ttyname(port), "1,2", {"baud": 115200, "pause": 0.3})
    with pytest.raises(InputError, match="another program is using it"):
        Listener(os.ttyname(port))
    os.write(board, b"21.00,1\n" + lines(PLAIN, ROWS[:4]).encode() + b"2")
    heard.until_rows(4).until(lambda: heard.said("a pause after line 5"))
    time.sleep(0.05)
    os.write(board, b"3.00,1\n" + lines(PLAIN, ROWS[4:]).encode() + b"21.5,1")
    heard.until_rows(6)
    os.close(board)
    os.close(port)
    assert (heard.to_the_end().rows, heard.breaks) == (ROWS, [4])
    assert heard.said("the port was lost")


@pytest.mark.parametrize(("size", "breaks"), [(1, [12]), (4, [])])
def test_a_pause_on_a_pipe_is_a_break_unless_rows_come_in_bursts(
    tmp_path, monkeypatch, size, breaks
):
    monkeypatch.setattr("nova.data.live.source._SHORTEST_PAUSE", 0.4)
    os.mkfifo(path := tmp_path / "fifo")
    heard, text = Listener(path, "1,2"), lines(PLAIN, ROWS * 3).splitlines(keepends=True)
    with path.open("wb", buffering=0) as pipe:
        for start, end in pairwise([0, *range(4, 13, size)]):
            pipe.write("".join(text[start:end]).encode())
            heard.until_rows(end)
        heard.until(lambda: heard.said("a pause after line 12"))
        time.sleep(0.05)
        pipe.write("".join(text[12:]).encode())
    assert (heard.to_the_end().rows, heard.breaks) == (ROWS * 3, breaks)


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ("loop://", {}, "no such file"),
        (os.devnull, {}, "no serial port"),
        (__file__, {"live": {"baud": 300}}, "no --baud"),
        (__file__, {"resample": "auto"}, "--resample needs the whole record"),
    ],
)
def test_refusals(path, options, message):
    with pytest.raises(InputError, match=message):
        Listener(path, **options)


def test_a_table_in_the_banner_is_no_reason_to_refuse(piped):
    heard = piped("channel,gain\n1,2\n2,4\n3,8\n4,8\ny,u\n" + lines(PLAIN))
    assert (heard.rows, heard.breaks) == (ROWS, [])


@pytest.mark.parametrize("more", [lines(PLAIN, ROWS * 3), ""], ids=["more rows", "a pause"])
def test_a_wrong_name_is_refused_before_the_source_ends(tmp_path, more):
    (path := tmp_path / "rows.csv").write_text("yy,u\n" + lines(PLAIN))
    heard = Listener(path, live={"pause": 60 if more else 0.2})
    with heard.source, pytest.raises(InputError, match="no column 'y'"):
        heard.source.poll(0.1)
        with path.open("a") as file:
            file.write(more)
        heard.until(lambda: False)


def test_a_code_page_may_show_after_the_banner(piped):
    heard = piped(("starting\nT °C,u\n" + lines(PLAIN)).encode("cp1252"), "T °C,u")
    assert heard.rows == ROWS


def test_an_increment_in_the_heading_is_the_period(piped):
    rows = (f"{k},{y},{u},\n" for k, (y, u) in enumerate(ROWS))
    heard = piped("X,y,u,Increment\nSequence,Volt,Volt,0.002\n" + "".join(rows))
    assert (heard.rows, heard.source.period.value) == (ROWS, 0.002)


def test_stray_quotation_marks_swallow_no_rows(piped):
    notes = ["ok", "ok", "ok", '"on', "ok", 'off"']
    rows = (f"{y},{u},{note}\n" for (y, u), note in zip(ROWS, notes, strict=True))
    assert piped("y,u,note\n" + "".join(rows)).rows == ROWS


def test_a_stray_quotation_mark_among_numbers_holds_no_row_back(tmp_path):
    (path := tmp_path / "rows.csv").write_text("y,u\n" + lines(PLAIN))
    heard = Listener(path).until_rows(6)
    with heard.source, path.open("a") as file:
        print('"21.5,1\n' + lines(PLAIN), end="", file=file, flush=True)
        assert heard.until_rows(12).breaks == [6]
