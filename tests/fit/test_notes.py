"""Each caution about the standard errors comes with its own kind of fit, and with no other."""

import numpy as np
import pytest
from scipy.signal import lfilter

from nova.fit import findings

CAUTIONS = "windows overlap", "several times too small", "assume white residuals"
U, NOISE = np.random.default_rng(0).normal(size=(2, 300))
COLUMNS = {"u": U, "y": lfilter([0, 1], [1, -0.9], U) + 0.5 * NOISE}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, []),
        ({"method": "iv", "instruments": "u"}, []),
        ({"arx": (1, 1, 1)}, [CAUTIONS[2]]),
        ({"arx": (1, 1, 1), "method": "oe"}, []),
        ({"arx": (1, 1, 1), "method": "iv"}, []),
        ({"arx": (1, 1, 1), "method": "iv", "recursive": True}, [CAUTIONS[1]]),
        ({"continuous": 1, "window": 10, "period": 1}, [CAUTIONS[0]]),
    ],
    ids=str,
)
def test_cautions(fit, options, expected):
    notes = " ".join(map(str, findings.notes(fit(COLUMNS, regressors="u", **options))))
    assert [caution for caution in CAUTIONS if caution in notes] == expected
