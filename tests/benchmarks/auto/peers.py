"""Other tools on the measured records. Each keeps the model that best simulates the fitted rows."""

import contextlib
import io
import shutil
import subprocess
import tempfile
import warnings
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.signal import ss2tf

from tests.benchmarks.auto.scoring import Model, fresh_fit, score

ORDERS, HORIZONS, DELAYS = (1, 2, 3, 4, 6, 8), (10, 20), (0, 1, 2, 4, 8)
_BEHIND = 3.0  # points of fit
_OCTAVE = ["octave-cli", "--quiet", "--no-history", "--eval"]


def _state_space(a, b, c, d):
    paths = [ss2tf(a, b, c, d, input=index) for index in range(b.shape[1])]
    return paths[0][1], [numerator[0] for numerator, _ in paths]


def _sippy(y, u):
    from sippy_unipi import system_identification

    for method, order, horizon, direct in product(("N4SID", "MOESP"), ORDERS, HORIZONS, (0, 1)):
        with contextlib.suppress(np.linalg.LinAlgError, ValueError):
            found = system_identification(
                y, u, method, SS_fixed_order=order, SS_f=horizon, SS_D_required=bool(direct)
            )
            yield _state_space(found.A, found.B, found.C, found.D)
    for order, delay in product(ORDERS, DELAYS):
        orders = [order], [[order] * u.shape[1]], [[delay] * u.shape[1]]
        orders = [order, order, delay] if u.shape[1] == 1 else list(orders)
        found = system_identification(y, u, "ARX", ARX_orders=orders)
        a = np.trim_zeros(np.ravel(found.G.den[0][0]), "b")
        pairs = zip(found.G.num[0], found.G.den[0], strict=True)
        yield a, [np.pad(b, (len(whole) - len(b), 0)) for b, whole in pairs]


def _nfoursid(y, u):
    from nfoursid.nfoursid import NFourSID
    from pandas import DataFrame

    frame = DataFrame(np.column_stack([y, u])).rename(columns=str)
    for horizon in HORIZONS:
        with contextlib.suppress(np.linalg.LinAlgError, ValueError):
            method = NFourSID(frame, ["0"], list(frame.columns[1:]), horizon)
            method.subspace_identification()
            for order in ORDERS:
                found = method.system_identification(order)[0]
                yield _state_space(found.a, found.b, found.c, found.d)


def _sysidentpy(y, u):
    from sysidentpy.basis_function import Polynomial
    from sysidentpy.model_structure_selection import FROLS
    from sysidentpy.parameter_estimation import LeastSquares

    inputs = u.shape[1]
    for order, delay in product(ORDERS, DELAYS):
        lags = list(range(1, order + delay + 1))
        found = FROLS(
            ylag=order,
            xlag=lags if inputs == 1 else [lags] * inputs,
            n_info_values=min(15, 1 + order + inputs * len(lags)),
            estimator=LeastSquares(),
            basis_function=Polynomial(degree=1),
        )
        with contextlib.suppress(np.linalg.LinAlgError, ValueError):
            found.fit(X=u, y=y[:, None])
            # A term's code is 1000 times its signal, plus its lag. Signal 0 is the constant.
            terms = np.zeros((2 + inputs, len(lags) + 1))
            terms[np.divmod(found.final_model[:, 0], 1000)] = found.theta[:, 0]
            a = np.trim_zeros(np.append(1, -terms[1, 1:]), "b")
            yield a, list(terms[2:]), terms[0, 0]


def _octave(y, u):
    script = f"""pkg load control; load data.txt; record = iddata(data(:, 1), data(:, 2:end), 1);
        for method = {{@moen4, @moesp, @n4sid}}, for n = {list(ORDERS)}, for s = {list(HORIZONS)}
          try
            [a, b, c, d] = ssdata(method{{1}}(record, n, "s", s));
            printf("model %d%s\\n", rows(a), sprintf(" %.17g", [a, b; c, d]'));
          end
        end, end, end"""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "data.txt"), np.column_stack([y, u]))
        run = subprocess.run([*_OCTAVE, script], cwd=folder, capture_output=True, check=True)
    for line in run.stdout.decode().splitlines():
        if line.startswith("model "):
            n, *values = line.split()[1:]
            top, bottom = np.split(np.array(values, float).reshape(int(n) + 1, -1), [-1])
            yield _state_space(*np.hsplit(top, [int(n)]), *np.hsplit(bottom, [int(n)]))


# Each gives its candidates as the members of a `Model`. A Python peer's key is its module.
PEERS = {"sippy_unipi": _sippy, "nfoursid": _nfoursid, "sysidentpy": _sysidentpy, "octave": _octave}


def lacking(peer):
    """What must be installed before it can run, if anything."""
    if peer != "octave":
        return None if find_spec(peer) else f"`pip install {peer}`"
    check = [*_OCTAVE, "pkg load control"]
    usable = shutil.which(check[0]) and not subprocess.run(check, capture_output=True).returncode
    return None if usable else "octave-cli and its control package"


def installed():
    needs = {peer: lacking(peer) for peer in PEERS}
    for peer in filter(needs.get, needs):
        print(f"{peer} is skipped: it needs {needs[peer]}.")
    return [peer for peer in needs if not needs[peer]]


def fits(peers, record):
    ours = {"--auto": score(record)["fit"], "--no-average": score(record, average=False)["fit"]}
    return ours | {peer: peer_fit(peer, record) for peer in peers}


def peer_fit(peer, record):
    """NaN if it gives no model at all, so that a broken peer cannot pass for a poor one."""
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        models = list(_candidates(PEERS[peer], record.y, record.u))
    best = max(models, key=lambda model: fresh_fit(model, record.y, record.u), default=None)
    return fresh_fit(best, record.fresh_y, record.fresh_u) if best else np.nan


def _candidates(peer, y, u):
    """With the signals' means taken off, and with their first values."""
    for level, levels in (y.mean(), u.mean(axis=0)), (y[0], u[0]):
        for a, b, *constant in peer(y - level, u - levels):
            yield Model(a, b, sum(constant) + level * a.sum() - levels @ [each.sum() for each in b])


def table(peers, results):
    """The fits, their means, and how often each tool is well behind the best of the other peers."""

    def best(fits, but=None):
        return np.nanmax([0, *(fits[peer] for peer in peers if peer != but)])

    rows = {name: fits | {"best peer": best(fits)} for name, fits in results.items()}
    tools, tests = list(next(iter(rows.values()))), list(rows.values())
    rows["mean"] = {tool: fmean(fits[tool] for fits in tests) for tool in tools}
    behind = [sum(fits[tool] < best(fits, tool) - _BEHIND for fits in tests) for tool in tools[:-1]]
    lines = [["", *tools]]
    lines += [[name, *(f"{fit:.1f}" for fit in fits.values())] for name, fits in rows.items()]
    lines.append([f"over {_BEHIND:g} behind, of {len(tests)}", *behind])
    return [f"{first:24}" + "".join(f"{cell:>13}" for cell in rest) for first, *rest in lines]
