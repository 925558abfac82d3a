import json

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write():
    def write(name, **columns):
        values = np.column_stack(list(columns.values()))
        header = ",".join("time (s)" if each == "seconds" else each for each in columns)
        np.savetxt(name, values, "%.17g", ",", header=header, comments="")

    return write


@pytest.fixture
def run(cli):
    def run(words):
        result = cli(*words.split(), "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run
