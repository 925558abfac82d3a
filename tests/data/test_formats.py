"""Workbooks, MATLAB files, LabVIEW files and name=value lines."""

import io
import struct
import zipfile
import zlib
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from nova.errors import InputError

CLEAN = [[1.5, 987.0], [-2.25, 1.234], [3.0, 0.1 + 0.7], [4.0, -1.0]]
U, Y = np.array(CLEAN).T


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def mat(variables, **options):
    savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue()


def test_a_sheet_is_read_like_its_csv(load):
    start = datetime(2024, 2, 29, 23, 59, 59)
    rows = [[None, start + timedelta(seconds=k / 2), *row] for k, row in enumerate(CLEAN)]
    rows[1].append("a note\nin two lines")
    found = load(workbook(A=[["Title"], [], [None, "When", "u", "y"], *rows, [None, "Max", 4, 9]]))
    assert (found.values, found.lines, found.period) == (CLEAN, [4, 5, 6, 7], 0.5)
    with pytest.raises(InputError, match="line 3, column 'y': the value is missing"):
        load(workbook(A=[["u", "y"], [1, 2], [3], [5, 6]]))


def test_the_choice_of_sheet(load):
    content = workbook(
        Notes=[["a", 1], ["b", 2]], A=[["u", "y"], *CLEAN], B=[["y", "u"], [1, 2]] * 2
    )
    found = load(content)
    assert found.values == CLEAN
    assert "--sheet chooses another: 'B'" in found.notes[0]
    assert load(content, sheet="b").values == load(content, sheet="3").values == [[2, 1]] * 2
    with pytest.raises(InputError, match="no sheet 'C'; the sheets are 'Notes', 'A', 'B'"):
        load(content, sheet="C")


def test_bombs_are_refused_before_they_are_unpacked(load):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 11_000_000)
    packed = zlib.compress(struct.pack("<II", 14, 2**31) + bytes(1000))
    for content in stream.getvalue(), mat({}) + struct.pack("<II", 15, len(packed)) + packed:
        with pytest.raises(InputError, match="too large"):
            load(content)


@pytest.mark.parametrize(
    ("variables", "columns", "options"),
    [
        ({"u": U, "y": Y[:, None], "gain": 2, "other": np.arange(9)}, "u,y", {}),
        ({"u": U, "y": Y}, "u,y", {"format": "4"}),
        ({"run": {"u": U, "y": Y, "note": "text"}}, "run.u,y", {"do_compression": True}),
        ({"z": np.array(CLEAN)}, "z_1,z_2", {}),
        ({"z": np.array(CLEAN).T}, "1,2", {}),
    ],
)
def test_matlab_variables_are_columns(load, variables, columns, options):
    assert load(mat(variables, **options), columns=columns).values == CLEAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mat({"u": U, "y": Y[:3]}), "'u' has 4 and 'y' has 3"),
        (mat({"u": U, "y": [1, np.nan, 2, 3]}), "line 2, column 'y': the value is missing"),
        (mat({"u": "text"}), "no vector or matrix"),
        (mat({"u": U, "y": Y})[:-9], "damaged"),
        (mat({"u": U}).replace(struct.pack("<II", 9, 32), struct.pack("<II", 99, 32)), "damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ],
    ids=range(6),
)
def test_matlab_refusals(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(("delimiter", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
@pytest.mark.parametrize("x", ["", "{}"])
def test_each_labview_segment_is_an_experiment(load, delimiter, decimal, x):
    top = "LabVIEW Measurement|\nSeparator|Tab\nDecimal_Separator|.\n***End_of_Header***|\n"
    segment = "|\nSamples|4|4|\nX0|0|0|\nDelta_X|0.25|0.25|\n***End_of_Header***|||\n"
    segment += "X_Value|u|y|Comment\n"
    segment += "".join(f"{x.format(k / 4)}|{u}|{y}\n" for k, (u, y) in enumerate(CLEAN))
    found = load((top + segment * 2).replace(".", decimal).replace("|", delimiter))
    assert (found.values, found.breaks, found.period) == (CLEAN * 2, [4], 0.25)
    assert found.lines[3:5] == [14, 21]


@pytest.mark.parametrize(
    "form",
    [
        "t={k}, u={u}, y={y}",
        "y:{y} u:{u}",
        "u: {u} V\ty: {y} degC",
        "u = {u}V; y (mm) = {y}",
        "12:00:0{k}.120 -> u:{u},y:{y}",
        ">u:{u}\n>y:{y}",
        "u = {u}\ny = {y}\n------",
        "[INFO] u={u} y={y} mode=auto",
        "I ({k}00) loop: u={u} y={y}",
    ],
)
def test_names_with_values(load, form):
    lines = [form.format(k=k, u=u, y=y) for k, (u, y) in enumerate(CLEAN)]
    found = load("\n".join(["Starting, gain=2", *lines]) + "\n")
    assert (found.values, found.breaks) == (CLEAN, [])
    assert ["begin with 'u'" in note for note in found.notes] == [True] * ("\n" in form)


def test_labview_segments_of_one_sample_are_one_experiment(load):
    segment = "Samples\t1\t1\nDelta_X\t1\t1\nX_Value\tu\ty\n\t{}\t{}\n"
    found = load("LabVIEW Measurement\n" + "".join(segment.format(*row) for row in CLEAN))
    assert (found.values, found.breaks) == (CLEAN, [])


def test_a_lost_pair_is_a_missing_value(load):
    with pytest.raises(InputError, match="line 3, column 'y': the value is missing"):
        load("u=1 y=2\nu=3 y=4\nu=5\nu=7 y=8\n")


def test_spaced_pairs_are_still_a_table_for_columns_by_number(load):
    assert load("u: 1 y: 2\nu: 3 y: 4\n", columns="2,4").values == [[1, 2], [3, 4]]


@pytest.mark.parametrize(("header", "columns"), [("", "1,2"), ("09:59:59.900 -> u,y\n", "u,y")])
def test_a_serial_monitor_s_stamps_are_the_last_column(load, header, columns):
    rows = (f"10:00:0{k}.120 -> {u},{y}\n" for k, (u, y) in enumerate(CLEAN))
    found = load(header + "".join(rows), columns=columns)
    assert (found.values, found.period) == (CLEAN, 1)


@pytest.mark.parametrize("form", ["hh:mm", "[h]:mm:ss"])
def test_a_sheet_s_time_runs_on_past_a_day(load, form):
    book = openpyxl.Workbook()
    book.active.append(["when", "u", "y"])
    for number, k in enumerate([*range(10), *range(18, 25)], 2):
        book.active.append([k / 8, k % 3, k % 5])
        book.active.cell(number, 1).number_format = form
    book.save(stream := io.BytesIO())
    found = load(stream.getvalue())
    assert (found.period, found.breaks) == (3 * 3600, [10])


def test_formulas_without_saved_values_are_named(load):
    content = workbook(A=[["u", "y", "z"], *([*row, "=A2*2"] for row in CLEAN)])
    assert load(content).values == CLEAN
    with pytest.raises(InputError, match="line 2, column 'z': its formula has no saved value"):
        load(content, columns="u,z")


def test_a_serial_monitor_s_stamps_may_lack_zeros(load):
    rows = (f"7:{k}:0.000 -> {u},{y}\n" for k, (u, y) in enumerate(CLEAN, 8))
    found = load("".join(rows), columns="1,2")
    assert (found.values, found.period) == (CLEAN, 60)


@pytest.mark.parametrize(
    ("variables", "columns", "period"),
    [
        ({"u": U, "y": Y, "dt": 0.125}, "u,y", 0.125),
        ({"u": U, "y": Y, "Fs": 40}, "u,y", 0.025),
        ({"a": {"u": U, "y": Y, "Ts": 2}, "b": {"x": Y[:3], "Ts": 3}}, "u,y", 2),
        ({"u": U, "y": Y, "controller": {"Ts": 3}}, "u,y", None),
    ],
)
def test_a_matlab_file_may_state_its_period(load, variables, columns, period):
    assert load(mat(variables), columns=columns).period == period


@pytest.mark.parametrize("others", [{}, {"u": U}])
@pytest.mark.parametrize(("y", "kind"), [(Y + 1j, "complex"), (csc_array(Y[:, None]), "sparse")])
def test_a_variable_that_is_not_real_is_named_for_what_it_is(load, y, kind, others):
    with pytest.raises(InputError, match=f"the variable 'y' is {kind}"):
        load(mat({"y": y} | others))
    assert load(mat({"u": U, "y": Y, "z": y})).values == CLEAN


def test_big_endian_version_4(load):
    parts = (
        struct.pack(">5I", 1000, 4, 1, 0, 2) + name + values.astype(">f8").tobytes()
        for name, values in [(b"u\0", U), (b"y\0", Y)]
    )
    assert load(b"".join(parts)).values == CLEAN


@pytest.mark.parametrize("start", ["X0\t{0}\t{0}", "Time\t10:00:0{0}\nX0\t0\t0"])
def test_labview_segments_of_one_sample_are_timed_by_their_starts(load, start):
    segment = f"Samples\t1\t1\n{start}\nDelta_X\t1\t1\nX_Value\tu\ty\n\t{{1}}\t{{2}}\n"
    rows = (segment.format(3 + k / 2, *row) for k, row in enumerate(CLEAN))
    found = load("LabVIEW Measurement\n" + "".join(rows))
    assert (found.values, found.breaks, found.period) == (CLEAN, [], 0.5)
