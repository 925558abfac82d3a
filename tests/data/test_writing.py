import csv

import numpy as np
import pytest

from nova.data.formats.writing import csv_line, csv_writer, write_csv
from nova.data.table import read_columns


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "-1+1"])
def test_text_is_no_formula(text):
    assert next(csv.reader([csv_line([text])]))[0].startswith("'")


def test_no_formula_starts_after_another_separator_or_a_return():
    assert csv_line(["a;=1", "b\r=2", "\x1b[2J"]) == r"a;'=1,b\r=2,\x1b[2J"


def test_numbers_stay_numbers():
    assert csv_line([-1, np.float64(-0.1), "-2.5e3"]) == "-1,-0.1,-2.5e3"


def test_what_is_written_reads_back_exactly(tmp_path):
    rows = np.random.default_rng(1).normal(size=(20, 2))
    write_csv(tmp_path / "d.csv", ["a, b", "-c"], rows)
    assert np.array_equal(read_columns(tmp_path / "d.csv", ["a, b", "-c"]), rows)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "d.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), csv_writer(path, ["a"]) as write_rows:
        write_rows([[1]])
        raise KeyboardInterrupt
    assert path.read_text() == "old"
