"""Testing every indicator at every candidate, and turning the outcome into rows of the report."""

from dataclasses import replace
from typing import Any

import numpy as np
from astropy import units as u

from .._estimators.coherence import CoherenceSpectrum
from .._estimators.layout import Taper
from .._estimators.slepian import Slepian
from .._intake.units import strip
from .._operator.arrays import Floats
from .._progress import progress_bar
from .._significance.bands import Member, detectable_coherence, family_test, simulate_bands
from . import tables
from .cleaning import Cleaner
from .pairs import Pair, Trial, power_peaks, share_above
from .rotation import flags
from .star import Star

Row = dict[str, Any]
#: Coherence this widespread is leakage or shared noise, and says little about one period.
_BROADBAND = 0.25
_POWER = 0.8  # "4 times in 5"


class Examination:
    """A star's indicators, each paired with its velocities."""

    def __init__(
        self, star: Star, cleaner: Cleaner, taper: Taper, settings: dict[str, Any]
    ) -> None:
        self._star, self._cleaner, self._cleaned = star, cleaner, cleaner.velocities()
        self._may_narrow = isinstance(taper, Slepian) and taper.half_bandwidth is None
        if isinstance(taper, Slepian) and taper.half_bandwidth is not None:
            width = strip(taper.half_bandwidth, u.day**-1, "half_bandwidth", "a frequency")
            taper = replace(taper, half_bandwidth=float(width))
        self.skipped = dict(star.skipped)
        self._pairs: dict[str, tuple[Pair, Taper]] = {}
        scatter = self._cleaned.scatter(settings["detrend"])
        chosen: dict[bytes, Taper] = {}  # indicators with the same rows share one choice of taper
        for indicator in star.indicators:
            rows = indicator.rows.tobytes()
            try:
                pair = Pair(indicator, scatter, settings)
                chosen[rows] = pair.spectrum(self._cleaned, chosen.get(rows, taper)).taper
            except ValueError as error:
                # With all the rows to hand, the fault lies in the settings and not in this column.
                if len(indicator.rows) == len(star.rv.rows) and "is constant" not in str(error):
                    raise
                self.skipped[indicator.name] = str(error)
            else:
                self._pairs[indicator.name] = pair, chosen[rows]

    def spectra(self) -> dict[str, CoherenceSpectrum]:
        """Each indicator's spectrum at the full bandwidth, with the velocities fully cleaned."""
        return {
            name: pair.spectrum(self._cleaned, taper) for name, (pair, taper) in self._pairs.items()
        }

    def _trials(self, period: float) -> dict[str, Trial]:
        rv = self._cleaner.velocities(1 / period)
        trials = {
            name: pair.trial(rv, taper, 1 / period, self._may_narrow)
            for name, (pair, taper) in self._pairs.items()
        }
        return {name: trial for name, trial in trials.items() if trial is not None}

    def _simulate(
        self,
        trials: list[dict[str, Trial]],
        noise: Any,
        total: int,
        seed: int,
        progress: bool | None,
    ) -> list[dict[str, Floats]]:
        """For each candidate and indicator, null coherences of shape (2 bands, total)."""
        members = {}
        for name, spectrum in self.spectra().items():
            if bands := [band for each in trials if name in each for band in each[name].bands]:
                rows = self._pairs[name][0].indicator.rows[spectrum._layout.used]
                members[name] = Member(spectrum._channels[0].noise(noise), rows, bands)
        with progress_bar(total, "Simulating", progress) as advance:
            results = simulate_bands(
                list(members.values()), len(self._star.rv.t), total, seed, advance
            )
        queues = {n: iter(r.reshape(-1, 2, total)) for n, r in zip(members, results, strict=True)}
        return [{name: next(queues[name]) for name in each} for each in trials]

    def judge(
        self, periods: Floats, rotation: float | None, threshold: float, *simulation: Any
    ) -> tuple[list[Row], list[Row]]:
        """The rows of the candidates' table and of the details."""
        trials = [self._trials(period) for period in periods]
        nulls = self._simulate(trials, *simulation)
        candidates, details = [], []
        for index, period in enumerate(periods):
            candidate, rows = _outcome(period, trials[index], nulls[index], threshold)
            widths = (2 * spectrum.half_bandwidth for spectrum in self.spectra().values())
            unit = candidate.get("resolution") or max(widths, default=0.0)
            others, span = 1 / np.delete(periods, index), self._star.rv.t[-1]
            cautions = flags(1 / period, others, rotation, unit, span)
            if self._cleaner.is_harmonic(1 / period):
                cautions.append("harmonic of a known planet")
            if candidate.get("harmonic_probability", 1) <= threshold:
                cautions.append("coherent at half the period")
            if candidate.get("verdict") == tables.ACTIVITY:
                best = trials[index][candidate["indicator"]]
                share = share_above(best.spectrum, candidate["coherence_limit"])
                if share > _BROADBAND:
                    cautions.append(f"as coherent at {share:.0%} of all frequencies")
            candidates.append({**candidate, "flags": "; ".join(cautions) or tables.NONE})
            for name, (pair, _) in self._pairs.items():
                row = rows.get(name, {"status": tables.TOO_LONG})
                details.append(
                    {"period": period, "indicator": name, "n_rows": len(pair.indicator.t), **row}
                )
            for name, reason in self.skipped.items():
                details.append(
                    {"period": period, "indicator": name, "status": f"skipped: {reason}"}
                )
        return candidates, details


def _outcome(
    period: float, trials: dict[str, Trial], nulls: dict[str, Floats], threshold: float
) -> tuple[Row, dict[str, Row]]:
    if not trials:
        return {"period": period}, {}
    observed = np.array([[band.coherence for band in trial.bands] for trial in trials.values()])
    simulated = np.array(list(nulls.values()))
    main, harmonic = (family_test(observed[:, n], simulated[:, n], threshold) for n in (0, 1))
    rows = {
        name: {
            "coherence": observed[k, 0],
            "coherence_limit": main.limits[k],
            "probability": main.each[k],
            "lag": -np.angle(trial.bands[0].coherency) * period / (2 * np.pi),
            "indicator_peak": power_peaks(trial, 1 / period),
            "harmonic_coherence": observed[k, 1],
            "harmonic_probability": harmonic.each[k],
            "effective_segments": trial.spectrum.effective_segments,
            "half_bandwidth": trial.width,
        }
        for k, (name, trial) in enumerate(trials.items())
    }
    best = int(np.lexsort([-observed[:, 0], main.each])[0])
    name = list(trials)[best]
    return {
        "period": period,
        "false_alarm_probability": main.probability,
        "indicator": name,
        "verdict": tables.ACTIVITY if main.probability <= threshold else tables.NO_EVIDENCE,
        "coherence": observed[best, 0],
        "coherence_limit": main.limits[best],
        "detectable_coherence": detectable_coherence(
            main.limits[best], main.alpha_each, _POWER, trials[name].bands[0].k_eff
        ),
        "harmonic_probability": harmonic.probability,
        "resolution": 2 * trials[name].spectrum.half_bandwidth,
    }, rows
