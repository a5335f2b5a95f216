"""How often `vet` flags a signal that is activity, and one that is a planet, at 5%."""

import argparse
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries

from .common import (
    PAPER,
    available,
    cadence,
    in_parallel,
    ornstein_uhlenbeck,
    publish,
    quiet_vet,
    rate,
    table,
    usual_check,
)

AMPLITUDE = 0.6
MEMORY = 60.0


def oscillation(t, period, rng):
    real, imaginary = ornstein_uhlenbeck(t, MEMORY, 2, rng)
    return AMPLITUDE * (real + 1j * imaginary) * np.exp(2j * np.pi * t / period)


def planet(t, period, rng):
    """A sinusoid with the oscillation's variance."""
    return AMPLITUDE * np.sqrt(2) * np.sin(2 * np.pi * (t / period + rng.uniform()))


# Each scenario gives the velocities and the indicators, before unit white noise is added to all.
def shared(t, period, rng):
    z = oscillation(t, period, rng)
    return (z * np.exp(1j)).real, [z.real]


def five_red(t, period, rng):
    common, *own = ornstein_uhlenbeck(t, 10, 6, rng)
    return planet(t, period, rng), [2 * common + 0.5 * each for each in own]


def same_period(t, period, rng):
    return planet(t, period, rng), [oscillation(t, period, rng).real]


def same_period_strong(t, period, rng):
    return 3 * planet(t, period, rng), [3 * oscillation(t, period, rng).real]


def _beside(t, period, rng, offset, strength=1):
    z = strength * oscillation(t, 1 / (1 / period + offset), rng)
    return planet(t, period, rng) + (z * np.exp(1j)).real, [z.real]


def activity_near(t, period, rng):
    return _beside(t, period, rng, -0.01)


def activity_far_strong(t, period, rng):
    return _beside(t, period, rng, -0.04, 5)


def slow_cycles(t, period, rng):
    """An outer planet, and an unrelated magnetic cycle."""
    return planet(t, period, rng) + 6 * planet(t, 820, rng), [9 * planet(t, 940, rng)]


@dataclass(frozen=True)
class Case:
    cadence: str
    scenario: object
    period: float = 13.74
    paper: bool = False
    trials: int = 400


def flagged(case: Case) -> np.ndarray:
    """The fraction of trials called activity: by `vet`, and by the usual check."""
    t = cadence(case.cadence)
    rng = np.random.default_rng(zlib.crc32(f"{case.cadence} {case.scenario.__name__}".encode()))
    time, hits = Time(2455000, t, format="jd", scale="tdb"), np.zeros(2)
    for trial in range(case.trials):
        rv, indicators = case.scenario(t, case.period, rng)
        rv, *indicators = (values + rng.normal(size=len(t)) for values in (rv, *indicators))
        data = {"rv": rv, **{f"x{k}": values for k, values in enumerate(indicators)}}
        report = quiet_vet(
            TimeSeries(time=time, data=data),
            "rv",
            list(data)[1:],
            case.period * u.day,
            n_simulations=999,
            rng=trial,
            **(PAPER[case.cadence] if case.paper else {}),
        )
        verdict = report.candidates["verdict"][0]
        hits += verdict == "activity likely", usual_check(t, indicators, case.period)
    return hits / case.trials


def _table(header, rows):
    """Each row is a label and its cases, with None for an empty cell. The usual check is last."""
    cases = [case for _, row in rows for case in row if case]
    rates = dict(zip(cases, in_parallel(flagged, cases), strict=True))
    cells = [
        [
            label,
            *(rate(rates[case][0], case.trials) if case else "n/a" for case in row),
            rate(rates[row[0]][1], row[0].trials),
        ]
        for label, row in rows
    ]
    return table([*header, "Usual check"], cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=80)
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    names = ["GJ 581", "alpha Cen B", "GJ 3998", "seasons", "sparse seasons"]
    names = [name for name in names if available(name)]
    full, half = options.trials, options.trials // 2

    def paper(name, scenario):
        return Case(name, scenario, paper=True, trials=half) if name in PAPER else None

    rows = [
        (
            name,
            [
                Case(name, shared, trials=full),
                paper(name, shared),
                *(Case(name, shared, period, trials=half) for period in (3.3, 70)),
            ],
        )
        for name in names
    ]
    header = ["Times", "13.74 d", "13.74 d, paper's segments", "3.3 d", "70 d"]
    publish("vetting_caught", _table(header, rows), options.output)

    hard = (
        same_period,
        same_period_strong,
        five_red,
        activity_near,
        activity_far_strong,
        slow_cycles,
    )
    rows = [(name, [Case(name, scenario, trials=full // 4) for scenario in hard]) for name in names]
    header = ["Times", "Same period", "Same, x3", "Five red", "At 16 d", "At 31 d, x5", "Slow"]
    publish("vetting_hard", _table(header, rows), options.output)


if __name__ == "__main__":
    main()
