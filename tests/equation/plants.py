"""Records of known plants, by scipy's integrator or in closed form."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

LAG = "tau*y' + y = K*u"


def solved(rates, start, times):
    return solve_ivp(rates, times[[0, -1]], start, "DOP853", times, rtol=1e-10, atol=1e-12).y


def noise(seed, count, size, pole=0.0):
    white = np.random.default_rng(seed).normal(size=count + 200)
    return size * np.sqrt(1 - pole**2) * lfilter([1], [1, -pole], white)[200:]


def lag(rows=200, tau=4.0, gain=2.0, dead_time=0.0, seed=0, step=0.5, start=0.0):
    """Its input is held, and steps every 20 rows."""
    t = step * np.arange(rows)
    u = np.repeat(np.random.default_rng(seed).uniform(0, 3, rows // 20 + 1), 20)[:rows]
    y = gain * u[0] + (start - gain * u[0]) * np.exp(-t / tau)
    for row in range(20, rows, 20):
        since = (t - t[row] - dead_time).clip(0)
        y += gain * (u[row] - u[row - 1]) * (1 - np.exp(-since / tau))
    return {"t": t, "u": u, "y": y}


def duffing(rows=300):
    t = 0.2 * np.arange(rows)

    def force(t):
        return np.sin(0.9 * t) + 0.7 * np.cos(1.7 * t)

    y = solved(lambda t, x: [x[1], force(t) - 0.4 * x[1] - x[0] - 0.3 * x[0] ** 3], [0.5, 0], t)
    return {"t": t, "u": force(t), "y": y[0]}


def prey_and_predators(rows=60):
    t = np.linspace(0, 20, rows)
    x, y = solved(lambda t, z: [z[0] * (0.6 - 0.03 * z[1]), z[1] * (0.02 * z[0] - 0.8)], [30, 5], t)
    return {"t": t, "x": x, "y": y}


def bilinear(rows=200):
    u, y = np.random.default_rng(0).uniform(0, 2, rows), np.zeros(rows)
    for k in range(2, rows):
        y[k] = 0.3 + 0.7 * y[k - 1] + 1.5 * u[k - 2] - 0.2 * y[k - 1] * u[k - 1]
    return {"u": u, "y": y}


BILINEAR = "y = c + a*y[-1] + b*u[-2] + d*y[-1]*u[-1]"
