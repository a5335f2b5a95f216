"""The field's usual model, for comparison: one Gaussian process behind every series, from spleaf.

It is started at the true rotation period, which `vet` is never told.
"""

import numpy as np
from scipy.optimize import minimize


def fit_amplitude(t, series, period: float, rotation: float) -> tuple[float, float, float]:
    """The semi-amplitude of a sinusoid in the first series, its error and its chi-square."""
    from spleaf import cov, term

    count, scales = len(series), np.std(series, axis=1)
    times, y, _, places = cov.merge_series([t] * count, series, [np.ones(len(t))] * count)
    noise = {f"white{k}": term.InstrumentJitter(rows, 1.0) for k, rows in enumerate(places)}
    kernel = term.ESPKernel(1.0, rotation, 2 * rotation, 0.7, nharm=3)
    slopes = 0.1 * scales * rotation / (2 * np.pi)
    process = term.MultiSeriesKernel(kernel, places, 0.7 * scales, slopes)
    model = cov.Cov(times, floor=term.Jitter(0.1), **noise, GP=process)
    names = [name for name in model.param if name not in ("GP.sig", "floor.sig")]
    start = model.get_param(names)
    steps = np.where([name == "GP.P" for name in names], 0.1, 1) * start
    limits = {
        "GP.P": (rotation / 2, 2 * rotation),
        "GP.rho": (rotation / 4, 5000),
        "GP.eta": (0.1, 5),
    }
    bounds = [
        (np.array(limits[name]) - x) / step if name in limits else (None, None)
        for name, x, step in zip(names, start, steps, strict=True)
    ]

    design = np.zeros((len(times), 2 + count))
    angle = 2 * np.pi * times[places[0]] / period
    design[places[0], :2] = np.column_stack([np.cos(angle), np.sin(angle)])
    for k, rows in enumerate(places):
        design[rows, 2 + k] = 1

    def solve(x):
        model.set_param(start + steps * x, names)
        whitened = np.array([model.solveL(c) for c in (*design.T.copy(), y)]) / model.sqD()
        covariance = np.linalg.inv(whitened[:-1] @ whitened[:-1].T)
        return covariance @ whitened[:-1] @ whitened[-1], covariance

    def cost(x):
        value = -model.loglike(y - design @ solve(x)[0])
        gradient = dict(zip(model.param, model.loglike_grad()[1], strict=True))
        return value, -steps * np.array([gradient[name] for name in names])

    best = minimize(cost, np.zeros(len(names)), jac=True, method="L-BFGS-B", bounds=bounds)
    coefficients, covariance = solve(best.x)
    pair, covariance = coefficients[:2], covariance[:2, :2]
    amplitude = np.hypot(*pair)
    error = np.sqrt(pair @ covariance @ pair) / amplitude
    return amplitude, error, pair @ np.linalg.solve(covariance, pair)
