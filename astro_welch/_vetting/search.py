"""The candidates, where none are given: the velocities' orbits and their other strong peaks."""

import numpy as np

from .._warnings import DataWarning, warn
from .orbits import Orbit, best_of, polish
from .scan import SHORTEST_PERIOD, Scanner
from .series import whitened
from .velocities import ROWS_PER_ORBIT, Velocities

_MOST_CANDIDATES = 6
_MOST_PEAKS = 12
_PEAK_PROBABILITY = 0.01


def find_candidates(model: Velocities, scanner: Scanner) -> list[float]:
    """Their frequencies, the strongest first.

    Beside the orbits that the model found, take the highest peak and fit it, while one beats white
    noise. A band is listed once, however many peaks it has.
    """
    span = model.t[-1]
    bands = [term for term, variance in model.fit.terms.items() if variance]
    found = {
        orbit.frequency: model.amplitude(k)
        for k, orbit in enumerate(model.orbits)
        if not orbit.listed
    }
    model = Velocities(model.series, whitened(model.fit), model.orbits)
    peaks: list[float] = []
    for _ in range(min(_MOST_PEAKS, len(model.t) // ROWS_PER_ORBIT - len(model.orbits))):
        power = scanner.power(model.fit.weights)
        places = scanner.peaks(power, [0.0, *(orbit.frequency for orbit in model.orbits)], 8)
        if not len(places):
            break
        orbit, gain = best_of(model.fit, [Orbit(None, frequency, 1) for frequency in places])
        # The white noise was fitted with the peak in it.
        freedom = model.fit.process.used.sum() - model.fit.process.fixed.shape[1]
        z = -(freedom - 2) / 2 * np.log1p(-min(gain / freedom, 1 - 1e-12))
        if max(span / SHORTEST_PERIOD, 2) * np.sqrt(z) * np.exp(-z) > _PEAK_PROBABILITY or z < 1:
            break
        (orbit,), _ = polish(model.fit, [orbit])
        model = model.with_orbits([*model.orbits, orbit]).refitted()
        own = [band for band in bands if band.covers(orbit.frequency, band.width)]
        if not any(band.covers(peak, band.width) for band in own for peak in peaks):
            peaks.append(orbit.frequency)
            found[orbit.frequency] = float(np.hypot(*orbit.amplitudes))
    if len(found) > _MOST_CANDIDATES:
        warn(
            f"the velocities have more significant peaks than the {_MOST_CANDIDATES} tested; give "
            "periods to choose them",
            DataWarning,
        )
    return sorted(found, key=lambda frequency: -found[frequency])[:_MOST_CANDIDATES]
