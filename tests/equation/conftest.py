import json
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write():
    def write(name, columns):
        values = np.column_stack(list(columns.values()))
        lines = [",".join(columns), *(",".join(map(repr, row)) for row in values.tolist())]
        Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")

    return write


@pytest.fixture
def run(cli):
    def run(*words):
        result = cli(*words, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


@pytest.fixture
def refused(cli):
    def refused(*words, status=2):
        result = cli(*words)
        assert (result.exit_code, result.stdout) == (status, "")
        return result.stderr

    return refused
