"""Files as people save them give the clean file's numbers, or a message that names the cause."""

import io
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nova.data import table
from nova.data.layout import source
from nova.data.options import DataOptions
from nova.data.table import open_table, read_columns
from nova.errors import InputError

CLEAN = [[1.5, 20.0], [-2.25, 1234.5], [3.0, 0.125]]
BODY = "1.5,20\n-2.25,1234.5\n3,0.125\n"
SPACED = BODY.replace(",", " ")
GERMAN = "1,5;20\n-2,25;1234,5\n3;0,125\n"


@pytest.fixture
def read(tmp_path):
    def read(content, columns="u,y", **options):
        path = tmp_path / "d.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        read.warnings = []
        settings = DataOptions(warn=lambda note: read.warnings.append(str(note)), **options)
        return read_columns(path, columns, settings).tolist()

    return read


def with_lead(cells, body=BODY):
    return "".join(f"{a}{b}\n" for a, b in zip(cells, body.splitlines(), strict=True))


NAMED = {
    "plain": "u,y\n" + BODY,
    "bare CR": ("u,y\n" + BODY).replace("\n", "\r"),
    "CRLF, no last end": ("u,y\n" + BODY).replace("\n", "\r\n").rstrip(),
    "DOS end mark": "u,y\n" + BODY + "\x1a",
    "mark": ("u,y\n" + BODY).encode("utf-8-sig"),
    "UTF-16 tabs": ("u,y\n" + BODY).replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": ("u,y\n" + BODY).encode("utf-16-be"),
    "code page": ("u (µm),y (°C)\n" + BODY).encode("cp1252"),
    "decimal commas": "u;y\n" + GERMAN,
    "decimal commas, spaces": "u y\n" + GERMAN.replace(";", " "),
    "decimal commas, quoted": 'u,y\n"1,5",20\n"-2,25","1234,5"\n3,"0,125"\n',
    "thousands commas": 'u,y\n1.5,20\n-2.25,"1,234.5"\n3,0.125\n',
    "thousands points": "u;y\n" + GERMAN.replace("1234", "1.234"),
    "thousands spaces": "u;y\n" + GERMAN.replace("1234", "1\xa0234"),
    "sep line": "sep=;\nu;y\n" + GERMAN,
    "comma and tab": ("u,y\n" + BODY).replace(",", ",\t"),
    "Fortran": "u y\n1.5D+00 2.0d1\n-.225D1 1.2345E3\n+3. 1.25D-01\n",
    "Unicode minus": "u,y\n" + BODY.replace("-", "−"),
    "quoted names, other case": '"U", "Y" \n' + BODY,
    "trailing separators": ("u,y\n" + BODY).replace("\n", ",\n") + ",,\n,,\n",
    "blank lines": "\nu,y\n\n" + BODY.replace("\n", "\n  \n"),
    "titles": "Run 7, of 2024\nOperator,Bob\nRate,100\n\nu,y\n" + BODY,
    "padded title": "Furnace,\n,\nu,y\n" + BODY,
    "title with a quote": '"Furnace\nu,y\n' + BODY,
    "comments": "# made 2024\nu,y\n% note, again\n" + BODY.replace("\n", "\n// c\n"),
    "commented header": "# Furnace run\n# u y\n" + SPACED,
    "commented header and units": "# u y\n# V degC\n" + SPACED,
    "labelled header": "Model: 2 terms\nB0 -0.26\n\nData:  u  y\n" + SPACED,
    "units": "u,y\nV,°C\n" + BODY,
    "units in brackets": "Title\nu,y\n[furlong],(x)\n" + BODY,
    "units beside names": "u (V) y [m/s]\n" + SPACED,
    "units that no list has": "u,y\nNTU,gpm\nAvg,Smp\n" + BODY,
    "settings beside the units": "n,u,y,Start,Step,\nNo,V,V,-6e-3,1e-5\n"
    + with_lead(["0,", "1,", "2,"]).replace("\n", ",\n"),
    "numbers above the header": "Gains\n4,5\n\nu,y\n" + BODY,
    "the names twice": "Channel,y,u\nProbe,10,10\n\nt,u,y\n" + with_lead(["0,", "1,", "2,"]),
    "long preamble": "Setting: on\n" * 1200 + "u,y\n" + BODY,
    "a number among the names": "450,u,y\n" + with_lead(["7,", "2,", "4,"]),
    "dashes for units": "u,y\n-,-\n" + BODY,
    "group names": "Signals,\nu,y\n" + BODY,
    "underlined": "u y\n--- ---\n" + SPACED,
    "Markdown": "| u | y |\n|---|---|\n|1.5|20|\n|-2.25|1234.5|\n|3|0.125|\n",
    "fenced": "```csv\nu,y\n" + BODY + "```\n",
    "R table": '"u" "y"\n' + with_lead(['"1" ', '"2" ', '"5" '], SPACED),
    "R csv": '"","u","y"\n' + with_lead(['"a",', '"b",', '"c",']),
    "header one short": "u,y\n" + with_lead(["1,", "2,", "3,"]),
    "hash as a name": "#,u,y\n" + with_lead(["1,", "2,", "3,"]),
    "dates": "day,u,y\n" + with_lead(["1 Jan 2024,", "2 Jan 2024,", "3 Jan 2024,"]),
    "dotted dates": "day;u;y\n" + with_lead(["01.02.2024;"] * 3, GERMAN),
    "dates and tabs": "day\tu\ty\n" + with_lead(["1 Jan 2024\t"] * 3, BODY.replace(",", "\t")),
    "date and time, one name": "time u y\n" + with_lead(["2024-01-01 12:00 "] * 3, SPACED),
    "note above dates": "Rate,100,5\nday,u,y\n" + with_lead(["2024-01-01,"] * 3),
    "text": "note,u,y\n" + with_lead(['"a, b",', '5" pipe,', '"two\nlines",']),
    "gaps in an unused column": "x,u,y\n" + with_lead([",", "#N/A,", "7,"]),
    "notes on some rows": "u,y,note\n" + BODY.replace("20\n", "20,hot\n"),
}


@pytest.mark.parametrize("case", NAMED)
@pytest.mark.parametrize("block_bytes", [source.BLOCK_BYTES, 7])
def test_the_clean_numbers_come_back(read, case, block_bytes, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    assert read(NAMED[case]) == CLEAN
    assert read.warnings == []


@pytest.mark.parametrize(
    "content",
    [BODY, SPACED, GERMAN, "Furnace\n" + BODY, "A run of the furnace\n" + SPACED, "# x\n" + BODY],
)
def test_no_header(read, content):
    assert read(content, "1,2") == CLEAN


def test_a_note_in_a_comment_is_no_header(read):
    with pytest.raises(InputError, match="no header was found"):
        read("# Source: lab\n" + SPACED, "lab")


def test_a_misspelt_name_is_sought_in_the_line_that_has_the_others(read):
    with pytest.raises(InputError, match="did you mean 'flow'"):
        read("u,flow\nNTU,gpm\n" + BODY, "u,flwo")


def test_the_header_is_found_even_if_the_names_come_later(tmp_path):
    (tmp_path / "d.csv").write_text("u,y\nNTU,gpm\n" + BODY)
    with open_table(tmp_path / "d.csv") as data:
        assert (data.columns("y"), data.names) == ([1], ("u", "y"))


def test_an_empty_first_column_is_pointed_out(read):
    with pytest.raises(InputError, match="column is empty"):
        read("\t1.5\t2\n\t3\t4\n", "1")


def test_chunks_end_at_the_same_rows_however_the_file_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "CHUNK_ROWS", 4)
    monkeypatch.setattr(source, "BLOCK_BYTES", 30)
    for text in ("1.5\n" * 10, "1.5000000\r\n" * 9 + "1.5000000"):
        (tmp_path / "d.csv").write_text(text)
        with open_table(tmp_path / "d.csv") as data:
            assert [len(chunk.values) for chunk in data.chunks([0])] == [4, 4, 2]


def test_single_columns(read):
    with pytest.raises(InputError, match="line 4, column 'y': the value is missing"):
        read('y\n1\n2\n""\n', "y")
    assert read("y\n1,5\n2\n", "y") == [[1.5], [2]]
    assert read("Air temperature\n1.5\n2\n\n\n", "air temperature") == [[1.5], [2]]
    assert read("y\n[V]\n1.5\n2\n", "y") == [[1.5], [2]]
    assert read("1,5\n2,7\n", "2,1") == [[5, 1], [7, 2]]


@pytest.mark.parametrize(
    ("content", "columns", "message", "settle", "values"),
    [
        ("u;y\n1,234;2\n", "u", "line 2.*1234.*--decimal comma", {"decimal": ","}, [1.234]),
        ("u;y\n1,234;2\n", "u", "--decimal point", {"decimal": "point"}, [1234]),
        ("u;y\n1.234;2\n987;3\n", "u", "--decimal", {"decimal": "comma"}, [1234, 987]),
        ("1,5\n2,7\n", "1", "two columns.*--decimal comma", {"decimal": ","}, [1.5, 2.7]),
        ("1,5\n2,7\n", "1", "--delimiter comma", {"delimiter": "comma"}, [1, 2]),
        ("oops,2.5\n1,3\n2,4\n", "2", "line 1.*title.*--skip 1", {"skip": 1}, [3, 4]),
        ("oops,2.5\n1,3\n2,4\n", "2", "--no-header", {"header": False}, [2.5, 3, 4]),
        ("t,450,500\n1,3,5\n2,4,6\n", "2", "--header", {"header": True}, [3, 4]),
        ("0,1,2\n.1,.3,.5\n.2,.4,.6\n", "2", "--header", {"header": True}, [0.3, 0.4]),
        ("296\n1,3.5\n2,4\n", "1", "line 1.*--skip 1", {"skip": 1}, [1, 2]),
        ("1.2x\n1\n2\n", "1", "line 1.*--skip 1", {"skip": 1}, [1, 2]),
        ("x\ty\n1\t750\n2\t1.500\n", "y", "line 3.*--decimal", {"decimal": ","}, [750, 1500]),
        ("u,y\n?,?\n1,3\n2,4\n", "y", "line 2.*--missing break", {"missing": "break"}, [3, 4]),
        ("y\n1\n\n2\n", "y", "line 3.*--blank-lines skip", {"blank_lines": "skip"}, [1, 2]),
        ("y\n\n1\n2\n", "y", "line 2", {"blank_lines": "skip"}, [1, 2]),
        ("n,y\na,1\nb,2\nc,4\n合計,7\n", "y", "line 5.*--last-line 4", {"last_line": 4}, [1, 2, 4]),
        ("u,y\n1,1\n3,3\nThe means\n2,2\n", "y", "line 4.*--last-line 3", {"last_line": 3}, [1, 3]),
        ("т,y\n1,1\n".encode("cp1251"), "т", "--encoding", {"encoding": "cp1251"}, [1]),
        ("u:y\n1:2\n3:4\n", "y", "--delimiter", {"delimiter": ":"}, [2, 4]),
        ("x\n" * 1001 + "1\n", "1", "--skip", {"skip": 1001}, [1]),
    ],
    ids=range(20),
)
def test_a_doubt_names_the_option_that_settles_it(read, content, columns, message, settle, values):
    with pytest.raises(InputError, match=message):
        read(content, columns)
    assert read(content, columns, **settle) == [[value] for value in values]


BAD_CELLS = ["", "NaN", "-inf", "NA", "#N/A", "#DIV/0!", "####", "oops", "1.2.3", "1e999", "1_0"]


@pytest.mark.parametrize("bad", [*BAD_CELLS, "2²", "(2.5)", "5%"])
@pytest.mark.parametrize("header", ["u,y\n", ""])
@pytest.mark.parametrize("row", [0, 2, 3])
def test_a_bad_cell_is_named_wherever_it_stands(read, bad, header, row):
    for line in (f"{bad},2.5", f"2.5,{bad}"):
        lines = BODY.splitlines()
        lines.insert(row, line)
        with pytest.raises(InputError, match=f"line {row + 1 + bool(header)}\\b"):
            read(header + "\n".join(lines) + "\n" * (not bad), "1,2")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u,y\nNA,NA\n" + BODY, "line 2, column 'u': the value is missing"),
        ("t,u,y\n1,1,000.5,2\n2,2,000.5,4\n", "line 1.*3 cells, but the rows have 4"),
        ("u,y\n" + BODY + "bad,bad\n", "line 5, column 'u': 'bad' is not a number"),
        ("u,y\n" + BODY + "4.5\n", "line 5: '4.5' has 1 cell where the table has 2"),
        ("u,y\n" + BODY + "4,1,234.5\n", "line 5.*3 cells"),
        ("u y\n" + SPACED + "4\n5 6\n", "line 5.*missing"),
        ("u y\n" + SPACED + "oops\n", "line 5.*missing"),
        ("u\ty\n1\t2\n\t3\n4\t5\n", "line 3, column 'u'.*missing"),
        ("u,y\n1,5,2,5\n3,5,4,5\n", "line 1.*2 cells, but the rows have 4"),
        ("u,y\n" + BODY + "y,u\n" + BODY, "line 5.*another table"),
        ("u;y\n" + GERMAN + "1.5;2\n", "line 5.*decimal point"),
        ("u,y\n" + BODY + "1.\x005,2\n", "line 5"),
        ('n,u,y\n",1,2\n",3,4\nx,5,6\n', "line 2: a quotation mark is not closed"),
        ("U,U ,y\n1,2,3\n", "may be column 1 or 2"),
        ("u,y\n", "no rows of numbers"),
        ("", "empty"),
        ("\n\n", "no rows of numbers"),
        (b"PK\x03\x04" + bytes(50), "workbook is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "Excel"),
        (bytes(range(256)) * 4, "binary"),
        ('[{"u": 1, "y": 2}]', "JSON"),
        ("u,y\n" + "1" * 100_001, "line 2: too long"),
        ("1," * 2_001, "too many columns"),
    ],
    ids=range(23),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("u,y\n" + BODY.replace("20\n", "20\n,\n"), "line 3: skipped a row of empty cells"),
        ("u,y\n" + BODY.replace("20\n", "20\n#7,8\n"), "line 3: left out as a comment"),
        ("u,y\n,\n" + BODY, "line 2: skipped a row of empty cells"),
        ("u,y\n" + BODY + "\nSource: our lab\n", "line 6: 'Source: our lab' is no sample"),
    ],
)
def test_what_might_have_been_a_row_is_not_left_out_silently(read, content, warning):
    assert read(content) == CLEAN
    assert len(read.warnings) == 1
    assert warning in read.warnings[0]


def test_rows_keep_their_numbers_among_blank_lines(load):
    assert load("t,u,y\n0,1,2\n\n1,3,4\n\n\n2,5,7\n\n").lines == [2, 4, 7]


def test_blank_lines_can_be_refused(read):
    with pytest.raises(InputError, match="line 3"):
        read("u,y\n1,2\n\n3,4\n", blank_lines="refuse")


def test_choosing_columns(tmp_path):
    path = tmp_path / "d.csv"
    path.write_text('t,CO2,"Feed, raw",T (K),2020,Débit\n1,2,3,4,5,6\n', encoding="utf-8")
    with open_table(path, DataOptions(header=True)) as data:
        assert data.columns("co2, 1,2020,4-5") == [1, 0, 4, 3, 4]
        assert data.columns("co_2") == [1]
        assert data.columns("Feed, raw") == data.columns(["feed, raw"]) == data.columns(3) == [2]
        assert data.columns('"Feed, raw",t,t (k),de\u0301bit') == [2, 0, 3, 5]
        for wanted, message in [
            ("C02", "did you mean 'CO2'"),
            ("zzz", "the columns are 't', 'CO2'"),
            ("T (C)", "no column"),
            ("0", "from 1 to 6"),
            ("7", "from 1 to 6"),
            ("t,", "no column ''"),
            ("", "no column was named"),
            ("1,2", "one column is wanted"),
        ]:
            with pytest.raises(InputError, match=message):
                data.column(wanted)


@pytest.mark.parametrize(
    "options",
    [
        {"delimiter": "ab"},
        {"decimal": "x"},
        {"skip": -1},
        {"last_line": 0},
        {"encoding": "rot13"},
        {"blank_lines": "x"},
        {"missing": "x"},
        {"resample": "0"},
        {"resample": "auto", "time": "none"},
        {"sentinel": "nan"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        DataOptions(**options)


def test_standard_input_is_read_twice_with_its_line_numbers(monkeypatch):
    text = b'# c\nn,y\n"a\nb",1\n\nc,2\n'
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    with open_table("-") as data:
        for _ in range(2):
            rows = data.read([1])
            assert (rows.values.tolist(), rows.lines.tolist()) == ([[1], [2]], [3, 6])
        assert data.place(6, 1) == "standard input, line 6, column 'y'"


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_VALUES_IN_MEMORY", 5)
    with pytest.raises(InputError, match="5 values"):
        read(BODY, "1,2")
    monkeypatch.setattr(source, "MAX_PIPED_BYTES", 5)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(BODY.encode())))
    with pytest.raises(InputError, match="a pipe may bring 5 bytes"):
        read_columns("-", 1)


def test_a_long_file_streams_in_flat_memory_and_a_late_gap_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1 << 14)
    monkeypatch.setattr(table, "CHUNK_ROWS", 1000)
    peaks = []
    for rows in (10_000, 10_000 + 6 * source.BLOCK_BYTES):  # so that the last blocks are alike
        path = tmp_path / "long.csv"
        path.write_text("u,y\n" + "1.25,2.5\n" * rows + "3,\n")
        with open_table(path) as data:
            assert data.estimated_rows == pytest.approx(rows, rel=0.01)
            tracemalloc.start()
            with pytest.raises(InputError, match=f"line {rows + 2}, column 'y'"):
                sum(len(chunk.lines) for chunk in data.chunks([0, 1]))
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(st.tuples(FINITE, FINITE), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", ".")]),
    st.sampled_from(["", "# a comment takes the slow way\n"]),
)
def test_every_digit_survives(tmp_path_factory, rows, marks, comment):
    delimiter, decimal = marks
    lines = [delimiter.join(f"{x:.17e}".replace(".", decimal) for x in row) for row in rows]
    path = tmp_path_factory.getbasetemp() / "digits.csv"
    path.write_text("\n".join(lines) + "\n" + comment)
    assert np.array_equal(read_columns(path, "1,2", DataOptions(sentinel="none")), rows)


@given(st.text(alphabet='12.,; \t\n\n"#-ex', max_size=40), st.sampled_from([None, True, False]))
def test_any_text_gives_finite_numbers_or_a_message(tmp_path_factory, text, header):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        values = read_columns(path, 1, DataOptions(header=header, warn=lambda _: None))
    except InputError as error:
        assert "any.csv" in str(error)
    else:
        assert len(values) and np.isfinite(values).all()


@pytest.mark.parametrize(
    ("name", "names", "rows", "first_line"),
    [
        ("gas-furnace.csv", ("InputGasRate", "CO2"), 296, 2),
        ("dryer.dat", ("column 1", "column 2"), 1000, 1),
        ("stackloss.csv", ("STACKLOSS", "AIRFLOW", "WATERTEMP", "ACIDCONC"), 21, 2),
        ("Norris.dat", ("y", "x"), 36, 61),
        ("Filip.dat", ("y", "x"), 82, 61),
        ("Longley.dat", ("y", "x1", "x2", "x3", "x4", "x5", "x6"), 16, 61),
    ],
)
def test_public_data_as_found(shared, name, names, rows, first_line):
    with open_table(shared / "data" / name) as data:
        lines = data.read(range(len(names))).lines
        assert (data.names, len(lines), lines[0]) == (names, rows, first_line)


@pytest.mark.parametrize(
    "content",
    [
        "u,y\n" + BODY + " \n" * 200_000 + "1,2\n",
        "u,y\n" + BODY + ",\n" * 2**20,
        "### " + " " * 99_000 + "x\n" + "#" * 99_000 + "x\nu,y\n" + BODY,
    ],
    ids=["blank lines", "a sheet's empty rows", "long comments"],
)
def test_much_that_is_no_data_is_passed_over(read, content):
    """A pattern that backtracks takes minutes over these."""
    assert read(content)[:3] == CLEAN


@pytest.mark.slow
def test_empty_cells_have_a_limit_too(read):
    assert read(BODY.replace("\n", "," * 16_382 + "\n"), "1,2") == CLEAN
    with pytest.raises(InputError, match="line 1: too many columns"):
        read(BODY.replace("\n", "," * 90_000 + "\n"), "1,2")


def test_a_header_shows_that_the_comma_after_a_numbered_name_is_no_decimal_mark(load):
    rows = "".join(f"run {k},{k * k}\n" for k in range(5))
    assert load("name,x\n" + rows, columns="x").values == [[0], [1], [4], [9], [16]]
    assert load("name x\n" + rows, columns="x").values == [[0], [1.1], [2.4], [3.9], [4.16]]
