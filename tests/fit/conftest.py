import numpy as np
import pytest

from nova.fit.fitting import fit_files
from nova.fit.request import FitRequest


@pytest.fixture
def fit(tmp_path):
    """Write the columns to a file and fit the one called y."""

    def fit(columns, path_file=None, **request):
        data = tmp_path / "d.csv"
        values = np.column_stack(list(columns.values()))
        np.savetxt(data, values, "%.17g", ",", header=",".join(columns), comments="")
        return fit_files([data], FitRequest(output="y", **request), path_file=path_file)[0]

    return fit
