"""A cell of other equations than a fitted model's, whose logs a fit can be judged on."""
from math import asinh, exp, sqrt, tanh

HEADER = "Test Time / s,Voltage / V,Current / A,Surface Temperature / degC\n"
MODES = (4.493, 7.725, 10.904, 14.066)


def potential(state):
    return 3.45 + 0.72 * state + 0.04 * tanh(8 * (state - 0.6)) - 1.2 * exp(-45 * state)


def discharge(rate, celsius=25, capacity=2.0, until=2.8):
    """Rows of (s, V, A, °C) from a rested full cell: diffusion in a sphere, and Butler-Volmer."""
    slow = exp(3000 * (1 / (celsius + 273.15) - 1 / 298.15))
    state, lags, time, step = 1, [0] * len(MODES), 60, 0.1
    rows = [(0, potential(1), 0, celsius), (60, potential(1), 0, celsius)]
    while rows[-1][1] > until:
        for k, mode in enumerate(MODES):
            settled = rate * slow * 1.2 / mode ** 2
            lags[k] = settled + (lags[k] - settled) * exp(-step * mode ** 2 / 4000 / slow)
        state -= rate * step / 3600
        time += step
        surface = state - sum(lags)
        drop = 0.05 * rate + 0.05 * asinh(0.4 * rate * slow / sqrt(max(0.02, surface)))
        rows.append((time, potential(surface) - drop, -rate * capacity, celsius))
        step = min(2 * step, 5 / rate)
    return rows


def save(path, rows):
    path.write_text(HEADER + "".join("%.2f,%.4f,%.7g,%.1f\n" % row for row in rows))
    return path
