"""How often noise passes the levels of partial and multiple coherence, of coherence on different
times, of coherence between two frequencies, and of the harmonic F-test."""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np

from astro_welch import (
    AstroWelchWarning,
    CoherenceSpectrum,
    MultipleCoherence,
    Slepian,
    WelchPeriodogram,
)

from .common import available, cadence, in_parallel, ornstein_uhlenbeck, publish, rate, table
from .photometry import times

SEARCH = {"maximum_frequency": 0.55}
NOMINAL = (0.05, 0.01)
TAPERS = {"180 and 500": "boxcar", "seasons": "boxcar", "even": "hann", "interleaved": "hann"}
#: The statistic, the times, and the segments or tapers.
CASES = [
    *(("Different times", "180 and 500", layout) for layout in (Slepian(), 3)),
    ("Different times, red", "180 and 500", Slepian()),
    ("Different times", "interleaved", 6),
    *((name, *rest) for name in ("Partial, given 2", "Multiple, of 3", "Two frequencies", "F-test")
      for rest in (("GJ 581", Slepian()), ("seasons", 6), ("even", 6))),
]  # fmt: skip


def _spectrum(statistic: str, t, ty, options: dict, rng):
    """The series that are held share a signal, and two of them are near-copies."""
    x, a, b = rng.normal(size=(3, len(t)))
    y = rng.normal(size=len(t if ty is None else ty))
    if statistic.endswith("red"):
        x, y = (own + 2 * ornstein_uhlenbeck(at, 10, 1, rng)[0] for own, at in ((x, t), (y, ty)))
    if statistic.startswith("Partial"):
        return CoherenceSpectrum(t, x + 2 * a, y + a, given=[a, a + 0.01 * b], **options)
    if statistic.startswith("Multiple"):
        return MultipleCoherence(t, [x + a, a, a + 0.01 * b], y, **options)
    if statistic == "F-test":
        return WelchPeriodogram(t, y, **options)
    return CoherenceSpectrum(t, x, y, ty=ty, **options)


def _probabilities(statistic: str, spectrum, trial: int, rng) -> dict:
    chosen, other = rng.uniform(0.03, 0.45, (2, 5))
    if statistic == "F-test":
        return {"single": spectrum.harmonic_test(chosen).p_value}
    if statistic == "Two frequencies":
        values = spectrum.dual_frequency_coherence(chosen, other).diagonal()
        return {"single": spectrum.false_alarm_probability(values, "single")}
    frequency = spectrum.autofrequency(samples_per_peak=1, **SEARCH)
    red = {"noise": "red", "hold": "y"} if statistic.endswith("red") else {}
    null = spectrum.simulate_null(frequency, n_simulations=99, rng=trial, **red)
    some = rng.integers(len(frequency), size=5)
    found = {"range": null.probability("range").min(), "one": null.probability("single")[some]}
    if not red:
        found["single"] = spectrum.false_alarm_probability(spectrum.coherence(chosen), "single")
    if statistic == "Different times":
        peak = spectrum.autopower(**SEARCH)[1].max()
        found["baluev"] = spectrum.false_alarm_probability(peak, "baluev", **SEARCH)
    return found


def rates(case) -> dict:
    """For each kind of probability, how often it is at or below each nominal rate."""
    (statistic, name, layout), trials = case
    rng = np.random.default_rng(zlib.crc32(repr(case[0]).encode()))
    t, ty = {
        "180 and 500": times(rng),
        "interleaved": (np.arange(400.0), np.arange(400) + 0.5),
    }.get(name) or (cadence(name), None)
    options = (
        {"taper": layout}
        if isinstance(layout, Slepian)
        else {"segments": layout, "taper": TAPERS[name]}
    )
    outcomes = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        for trial in range(trials):
            spectrum = _spectrum(statistic, t, ty, options, rng)
            options["taper"] = spectrum.taper  # the same for every trial, and slow to choose
            outcomes.append(_probabilities(statistic, spectrum, trial, rng))
    pooled = {key: np.hstack([outcome[key] for outcome in outcomes]) for key in outcomes[0]}
    return {key: [(np.mean(p <= alpha), len(p)) for alpha in NOMINAL] for key, p in pooled.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    cases, rows = [case for case in CASES if available(case[1])], []
    columns = {
        "range": "Simulated",
        "one": "One frequency",
        "single": "Paper's",
        "baluev": "Analytic",
    }
    for (statistic, name, layout), found in zip(
        cases, in_parallel(rates, [(x, options.trials) for x in cases]), strict=True
    ):
        cells = [rate(*found[key][k]) if key in found else "" for key in columns for k in (0, 1)]
        rows.append(
            [
                statistic,
                name,
                "7 Slepian" if isinstance(layout, Slepian) else f"{layout} {TAPERS[name]}",
                *cells,
            ]
        )
    header = [
        "Statistic",
        "Times",
        "K, taper",
        *(f"{x} {p:.0%}" for x in columns.values() for p in NOMINAL),
    ]
    publish("calibration_several", table(header, rows), options.output)


if __name__ == "__main__":
    main()
