"""The model of the velocities: orbits beside bands, red noise and what the indicators explain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Floats
from ..gaussian_process.process import FIXED, Fit, maximise
from .orbits import Orbit, polish
from .series import Series

ROWS_PER_ORBIT = 8
NARROWEST = 0.7  # cycles in the span; a narrower band cannot be told from an orbit


@dataclass(frozen=True, eq=False)
class Velocities:
    """The fixed columns of ``fit`` are the trend's, and then those of each orbit."""

    series: Series
    fit: Fit
    orbits: tuple[Orbit, ...]

    @property
    def t(self) -> Floats:
        return self.fit.process.timeline.t

    def place(self, index: int) -> slice:
        first = self.series.process.fixed.shape[1] + sum(o.size for o in self.orbits[:index])
        return slice(first, first + self.orbits[index].size)

    def with_orbits(self, orbits: Sequence[Orbit]) -> "Velocities":
        """At the same variances."""
        fixed = np.hstack([self.series.process.fixed, *(o.columns(self.t) for o in orbits)])
        return Velocities(self.series, self.fit.changed(fixed=fixed), tuple(orbits))

    def without(self, index: int) -> "Velocities":
        return self.with_orbits(self.orbits[:index] + self.orbits[index + 1 :])

    def with_orbit_at(self, frequency: float) -> tuple["Velocities", int]:
        """The model with an orbit at a listed frequency, and that orbit's place."""
        listed = [orbit.listed for orbit in self.orbits]
        if frequency in listed:
            return self, listed.index(frequency)
        return self.with_orbits([*self.orbits, Orbit(frequency, frequency)]), len(listed)

    def fitted(self, index: int) -> Orbit:
        """An orbit, with the amplitudes that this model gives it."""
        a, b = self.fit.coefficients[self.place(index)][:2].tolist()
        return replace(self.orbits[index], amplitudes=(a, b))

    def amplitude(self, index: int) -> float:
        return float(np.hypot(*self.fit.coefficients[self.place(index)][:2]))

    def chi_square(self, index: int) -> float:
        own = self.place(index)
        found = self.fit.coefficients[own]
        return max(float(found @ np.linalg.solve(self.fit.covariance[own, own], found)), 1e-12)

    def refitted(self) -> "Velocities":
        """With the variances fitted."""
        return replace(self, fit=maximise(self.fit))

    def settled(self) -> "Velocities":
        """With the variances, the outliers and the orbits' shapes all fitted."""
        model = replace(self, fit=self.series.fit_robustly(self.fit))
        if not any(orbit.n_free for orbit in model.orbits):
            return model
        options = [model.polished()]
        if any(o.eccentricity for o in model.orbits) and self.series.outliers(model.fit).any():
            # The rows at periastron pass for outliers until the orbit has been fitted to them.
            options.append(
                replace(model, fit=model.fit.changed(used=self.series.present)).polished()
            )
        options = [replace(each, fit=self.series.fit_robustly(each.fit)) for each in options]
        return max(options, key=lambda option: self.series.merit(option.fit))

    def polished(self) -> "Velocities":
        held = self.with_orbits([orbit for orbit in self.orbits if not orbit.n_free])
        free = iter(polish(held.fit, [orbit for orbit in self.orbits if orbit.n_free])[0])
        return self.with_orbits([next(free) if orbit.n_free else orbit for orbit in self.orbits])

    def evidence(self, index: int | None) -> float:
        """The log-likelihood, had one orbit or all been fitted rather than integrated out."""
        every = slice(self.series.process.fixed.shape[1], self.fit.process.fixed.shape[1])
        own = every if index is None else self.place(index)
        return (
            self.fit.log_likelihood
            - np.linalg.slogdet(self.fit.covariance[own, own] / FIXED)[1] / 2
        )
