"""Building the velocities' model, one change at a time.

A change is a band, an orbit that was not listed, or another shape for an orbit that the model has.
Each must pay for its freedom in likelihood.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...utils.arrays import Floats
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit
from . import bands
from .orbits import Orbit, best_of, eccentric_guesses, improbability, nearby, polish
from .scan import Scanner, clear_of_days
from .series import Series, is_slow, whitened
from .velocities import NARROWEST, ROWS_PER_ORBIT, Velocities

#: What an orbit pays in chi-square: for being found, and for each number of free parameters.
_FOUND = 20
_SHAPE = {0: 0, 1: 12, 3: 17}
_FAINTEST = 16  # the chi-square at which a peak is worth trying as an orbit
_STRONG = 40  # that over white noise at which an orbit's shape is worth a look
_SURE = 150  # and that under the model's noise at which a Keplerian is not questioned again
_MOST_CHANGES = 16


def _penalty(orbit: Orbit) -> float:
    return (
        _SHAPE[orbit.n_free]
        + _FOUND * (orbit.listed is None)
        + improbability(orbit.eccentricity) ** 2
    )


def best_orbit(rest: Fit, orbit: Orbit, needed: float) -> Orbit:
    """The shape that best repays its price beside the rest of a model.

    A Keplerian is fitted only if a first guess at it gains the chi-square ``needed``.
    """
    orbit = Orbit(orbit.listed, orbit.frequency, int(orbit.listed is None))
    options = [best_of(rest, [replace(orbit, frequency=orbit.listed or orbit.frequency)])]
    orbit, gain = best_of(rest, [orbit])
    guess, eccentric_gain = best_of(rest, eccentric_guesses(orbit))
    starts = [replace(orbit, n_free=1)] + [guess] * (eccentric_gain > gain + needed)
    for start in starts:
        (fitted,), gain = polish(rest, [start])
        # A period given is held, unless the signal beside it would have been found unasked.
        clear = gain > _FOUND + _SHAPE[1] or fitted.listed is None or fitted.n_free == 3
        if clear and not fitted.has_strayed(rest.process.timeline.span):
            options.append((fitted, gain + improbability(fitted.eccentricity) ** 2))
    return max(options, key=lambda option: option[1] - _penalty(option[0]))[0]


class _Growth:
    """The search for changes. It remembers those that were refused."""

    def __init__(self, scanner: Scanner, span: float) -> None:
        self._scanner, self._span = scanner, span
        self._bands: list[Kernel] = []
        self._lines: list[float] = []

    def _reshaped(self, model: Velocities) -> Iterator[tuple[float, Velocities]]:
        weight = np.sum(1 / model.fit.white[model.fit.process.used]) / 2
        for index, orbit in enumerate(model.orbits):
            if orbit.n_free == 3 and model.chi_square(index) > _SURE:
                continue
            rest, start = model.without(index).fit, orbit
            if not orbit.n_free:
                start, _ = best_of(rest, nearby(orbit, self._span))
                if weight * np.hypot(*start.amplitudes) ** 2 < _STRONG:
                    continue
            other = best_orbit(rest, start, 3)
            price = _penalty(other) - _penalty(orbit)
            if other.n_free == orbit.n_free:
                continue
            trial = model.with_orbits(
                [*model.orbits[:index], other, *model.orbits[index + 1 :]]
            ).refitted()
            yield 2 * (trial.evidence(index) - model.evidence(index)) - price, trial

    def _with_line(self, model: Velocities, orbit: Orbit) -> tuple[float, Velocities]:
        trial = model.with_orbits([*model.orbits, orbit]).refitted()
        surplus = 2 * (trial.evidence(len(model.orbits)) - model.fit.log_likelihood) - _penalty(
            orbit
        )
        if surplus <= 0:
            self._lines.append(orbit.frequency)
        return surplus, trial

    def _strongest(self, fit: Fit, power: Floats, model: Velocities) -> Orbit | None:
        avoided = [*self._lines, *(orbit.frequency for orbit in model.orbits)]
        power = power * clear_of_days(self._scanner.frequency[: len(power)])
        lines = [Orbit(None, f, 1) for f in self._scanner.peaks(power, avoided, 8)]
        if not lines or ROWS_PER_ORBIT * (len(model.orbits) + 1) > len(model.t):
            return None
        orbit, gain = best_of(fit, lines)
        return best_orbit(fit, orbit, 8) if gain > _FAINTEST else None

    def _added(self, model: Velocities) -> Iterator[tuple[float, Velocities]]:
        fit, scanner = model.fit, self._scanner
        left, expected = scanner.spectra(fit, lines=True)
        if orbit := self._strongest(fit, left / expected, model):
            yield self._with_line(model, orbit)
        # Red noise can stand in for a strong orbit of few cycles, so look under white noise too.
        red = fit.term_variances.sum()
        if red > 4 * np.median(fit.white) and len(self._lines) < 2:
            white = whitened(fit)
            if orbit := self._strongest(white, scanner.power(white.weights, True), model):
                yield self._with_line(model, orbit)
        gains = scanner.band_gains(left, expected)
        found = scanner.best_band(gains, self._bands, NARROWEST / self._span)
        if found and gains[found[1]] > 0.6 * bands.penalty(found[0]):
            band, wider = bands.refined(fit, found[0], bands.alone, NARROWEST / self._span)
            if (surplus := wider.log_likelihood - fit.log_likelihood - bands.penalty(band)) <= 0:
                self._bands += [band, found[0]]
            yield 2 * surplus, replace(model, fit=wider)

    def grow(self, model: Velocities) -> Velocities:
        for _ in range(_MOST_CHANGES):
            options = [each for each in self._reshaped(model) if each[0] > 0]
            options = options or list(self._added(model))
            surplus, best = max(options, key=lambda option: option[0], default=(0, model))
            if surplus <= 0:
                break
            model = best.settled()
        return model


def _offered(shared: Sequence[Kernel], span: float) -> dict[Kernel, float]:
    """The indicators' bands, widened where they could not be told from an orbit."""
    return {
        replace(term, width=max(term.width, NARROWEST / span)): 0.0
        for term in shared
        if not (term.frequency and is_slow(term, span))
    }


def _resolved(model: Velocities) -> Velocities:
    """Of two orbits that the span cannot tell apart, drop the weaker unless it is needed too."""
    frequency = np.array([orbit.frequency for orbit in model.orbits])
    crowded = np.sum(abs(frequency - frequency[:, None]) * model.t[-1] < 1, axis=1) > 1
    gains = {index: model.chi_square(index) for index in np.flatnonzero(crowded).tolist()}
    if gains and min(gains.values()) < 12:
        return _resolved(model.without(min(gains, key=gains.__getitem__)))
    return model


def _explained(model: Velocities) -> Velocities:
    """Drop the orbits that were found, where the indicators do as well."""
    for index in reversed(range(len(model.orbits))):
        if model.orbits[index].listed is None:
            rest = model.without(index).refitted()
            if 2 * (model.evidence(index) - rest.fit.log_likelihood) < _penalty(
                model.orbits[index]
            ):
                model = rest
    return model


def _worth(model: Velocities) -> float:
    return 2 * model.evidence(None) - sum(map(_penalty, model.orbits))


def merged(model: Velocities) -> Velocities:
    """With one Keplerian in place of an orbit and its harmonics, where that does as well.

    A harmonic that is found first takes a shape of its own, and then no small step removes it.
    """
    span = model.t[-1]
    for base in sorted(model.orbits, key=lambda orbit: orbit.frequency):
        family = [
            orbit
            for orbit in model.orbits
            if orbit.listed is None
            and any(abs(orbit.frequency - n * base.frequency) * span < n / 2 for n in (1, 2, 3, 4))
        ]
        if base.listed or len(family) < 2:
            continue
        rest = model.with_orbits([orbit for orbit in model.orbits if orbit not in family])
        starts = {
            orbit.frequency / max(round(orbit.frequency / base.frequency), 1) for orbit in family
        }
        trials = [
            rest.with_orbits([*rest.orbits, best_orbit(fit, Orbit(None, start, 1), 0)]).settled()
            for start in sorted(starts)
            for fit in (rest.fit, whitened(rest.fit))
        ]
        if _worth(best := max(trials, key=_worth)) > _worth(model):
            return merged(best)
    return model


def model_velocities(
    series: Series,
    scanner: Scanner,
    listed: Sequence[float],
    shared: Sequence[Kernel],
    regressors: tuple[Floats, ...],
) -> tuple[Velocities, Velocities]:
    """The velocities alone, and with the indicators' regressors."""
    fit, span = series.first_guess(), series.process.timeline.span
    orbits = [Orbit(frequency, frequency) for frequency in listed]
    if len(orbits) > (room := len(series.present) // ROWS_PER_ORBIT):
        orbits = sorted(orbits, key=lambda orbit: -best_of(fit, [orbit])[1])[:room]
    fit = fit.with_terms({**fit.terms, **_offered(shared, span)})
    model = Velocities(series, fit, ()).with_orbits(orbits).settled()
    alone = model = _Growth(scanner, span).grow(_resolved(model))
    if regressors:
        process = replace(alone.fit.process, regressors=regressors)
        fit = Fit(process, np.pad(alone.fit.variances, (0, len(regressors))))
        model = _Growth(scanner, span).grow(_explained(replace(alone, fit=fit).settled()))
    return alone, model
