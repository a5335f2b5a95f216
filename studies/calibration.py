"""How often pure noise passes each kind of false-alarm level, and how often intervals cover.

Every trial makes new noise and puts it through the whole public procedure, fits included. A
simulated probability is exact for any number of simulations, so few are needed in a trial.
"""

import argparse
import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy import units as u

from astro_welch import (
    AstroWelchWarning,
    CadenceWarning,
    CoherenceSpectrum,
    Slepian,
    WelchPeriodogram,
)

from .common import available, cadence, in_parallel, ornstein_uhlenbeck, publish, rate, table
from .real_tables import oscillation
from .spots import observe
from .spotted import CADENCES

PARTS = ["white", "red", "defaults", "windows", "known", "spotted", "intervals"]
NOMINAL = np.array([0.05, 0.01])
SEARCH = {"maximum_frequency": 0.55}  # per day: past the alias of nightly sampling at 0.5


@dataclass(frozen=True)
class Case:
    """Unequal errors span a factor of 6, and hide a jitter as large as the typical error."""

    cadence: str
    segments: object
    taper: object
    unequal: bool = False
    heavy: bool = False  # Student's t with 3 degrees of freedom
    memory: float = 0.0  # days, of red noise with twice the white noise's standard deviation
    trials: int = 0

    @property
    def label(self) -> list[str]:
        names = {"blackmanharris": "B-H", Slepian(): "Slepian"}
        count = {"seasons": 3}.get(self.segments, 7 if self.taper == Slepian() else self.segments)
        noise = [f"{self.memory:g} d"] if self.memory else []
        noise += ["heavy"] * self.heavy + ["unequal"] * self.unequal
        return [
            self.cadence,
            f"{count} {names.get(self.taper, self.taper)}",
            ", ".join(noise) or "plain",
        ]

    def draws(self):
        """Times, and for each trial two unrelated series and their errors."""
        t = cadence(self.cadence)
        rng = np.random.default_rng(zlib.crc32(" ".join(self.label).encode()))
        errors = np.exp(rng.uniform(-0.9, 0.9, (2, len(t)))) if self.unequal else [None, None]
        shape = (2 * self.trials, len(t))
        white = rng.standard_t(3, shape) / np.sqrt(3) if self.heavy else rng.normal(size=shape)
        noise = white.reshape(self.trials, 2, -1) * (np.hypot(errors, 1) if self.unequal else 1)
        if self.memory:
            red = ornstein_uhlenbeck(t, self.memory, len(white), rng).reshape(noise.shape)
            noise += 2 * noise.std() * red
        return t, noise, errors

    def spectra(self):
        t, noise, errors = self.draws()
        taper = self.taper
        for x, y in noise:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CadenceWarning)
                pair = CoherenceSpectrum(t, x, y, *errors, segments=self.segments, taper=taper)
            taper = pair.taper  # the same for every trial, and slow to choose
            yield pair


WHITE = [
    Case("GJ 581", 3, "blackmanharris"),
    Case("GJ 581", 3, "blackmanharris", unequal=True, heavy=True),
    Case("GJ 581", 8, "boxcar", unequal=True),
    Case("alpha Cen B", "seasons", "boxcar"),
    Case("alpha Cen B", 1, Slepian(), heavy=True),
    Case("GJ 3998", 2, "blackmanharris"),
    Case("GJ 3998", 2, "boxcar", unequal=True, heavy=True),
    Case("Sun", 8, "blackmanharris", unequal=True),
    Case("Sun", 4, "boxcar", heavy=True),
    Case("even", 2, "hann"),
    Case("even", 6, "blackmanharris", heavy=True),
    Case("seasons", 5, "kaiser", unequal=True),
    Case("seasons", 1, Slepian(), unequal=True),
]
RED = [
    *(Case("GJ 581", 3, "blackmanharris", memory=memory) for memory in (3, 10, 50)),
    *(Case("GJ 3998", 2, "blackmanharris", memory=memory) for memory in (3, 50)),
    Case("alpha Cen B", "seasons", "boxcar", memory=10),
    Case("Sun", 8, "blackmanharris", unequal=True, memory=50),
    Case("even", 4, "hann", heavy=True, memory=10),
    Case("seasons", 1, Slepian(), unequal=True, memory=3),
]


def _rates(outcomes):
    """From each trial's probabilities, how often each is at or below each nominal rate."""
    return {
        name: np.array([np.mean(np.array([o[name] for o in outcomes]) <= p) for p in NOMINAL])
        for name in outcomes[0]
    }


def white_rates(case: Case) -> dict:
    outcomes = []
    for trial, pair in enumerate(case.spectra()):
        frequency, outcome = pair.autofrequency(samples_per_peak=1, **SEARCH), {}
        chosen = trial * 7919 % len(frequency)  # the one frequency "chosen in advance"
        for name, spectrum in (("power", pair.y_periodogram), ("coherence", pair)):
            null = spectrum.simulate_null(frequency, n_simulations=99, rng=trial)
            peak = spectrum.autopower(**SEARCH)[1].max()
            outcome[name, "range"] = null.probability("range").min()
            outcome[name, "single"] = null.probability("single")[chosen]
            outcome[name, "baluev"] = spectrum.false_alarm_probability(peak, "baluev", **SEARCH)
            outcome[name, "paper"] = spectrum.false_alarm_probability(peak, "single")
        outcomes.append(outcome)
    return _rates(outcomes)


def red_rates(case: Case) -> dict:
    outcomes = []
    for trial, pair in enumerate(case.spectra()):
        frequency = pair.autofrequency(samples_per_peak=1, **SEARCH)
        power, options = pair.y_periodogram, {"noise": "red", "n_simulations": 99, "rng": trial}
        null = power.simulate_null(frequency, **options)
        white = power.simulate_null(frequency, n_simulations=99, rng=trial)
        outcomes.append(
            {
                "range": null.probability("range").min(),
                "single": null.probability("single")[trial * 7919 % len(frequency)],
                "coherence": pair.simulate_null(frequency, hold="x", **options).probability().min(),
                "paper": white.probability("range").min(),
            }
        )
    return _rates(outcomes)


DEFAULTS = [
    (times, kind)
    for times in ("GJ 3998", "sparse seasons", "short")
    for kind in ("white", "errors span 20", "red, heavy", "oscillations", "at one period")
]


def default_series(t: np.ndarray, kind: str, rng) -> tuple:
    """Two unrelated series and their errors. An oscillation is three times the noise."""
    noise, errors = rng.normal(size=(2, len(t))), [None, None]
    if kind == "errors span 20":
        errors = 20 ** rng.uniform(-0.5, 0.5, (2, len(t)))
        noise *= np.hypot(errors, rng.choice([0, 1, 3]))
    elif kind == "red, heavy":
        noise = rng.standard_t(3, noise.shape) / np.sqrt(3) + 2 * ornstein_uhlenbeck(t, 10, 2, rng)
    elif kind != "white":
        periods = np.exp(rng.uniform(np.log(10), np.log(45), 2))
        periods = periods if kind == "oscillations" else periods[[0, 0]]
        noise += 3 * np.real([oscillation(t, period, rng) for period in periods])
    return *noise, *errors


def default_trial(case: tuple[str, str, int]) -> list[float]:
    """The probabilities that the two classes give, with no options, to the highest peaks."""
    name, kind, seed = case
    t, rng = cadence(name), np.random.default_rng(zlib.crc32(repr(case).encode()))
    x, y, dx, dy = default_series(t, kind, rng)
    search = {**SEARCH, "samples_per_peak": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        welch, pair = WelchPeriodogram(t, y, dy), CoherenceSpectrum(t, x, y, dx, dy)
        power = welch.false_alarm_probability(welch.autopower(**SEARCH)[1].max(), **SEARCH)
        frequency, coherence = pair.autocoherence(**search)
        chosen = rng.choice(frequency[frequency < 0.12])  # where the oscillations lie
        draws = {"n_bootstraps": 199, "random_seed": seed}
        return [
            power if kind in ("white", "errors span 20") else np.nan,
            pair.false_alarm_probability(coherence.max(), **search, method_kwds=draws),
            pair.simulate_null(chosen, n_simulations=199, rng=seed).probability("single"),
            pair.false_alarm_probability(pair.coherence(chosen), "single"),
        ]


def default_table(trials: int) -> str:
    def cells(found: np.ndarray) -> list[str]:
        columns = [column[np.isfinite(column)] for column in found.T]
        return [
            rate(np.mean(columns[k] <= p), len(columns[k])) if len(columns[k]) else "-"
            for k, p in ((0, 0.05), (0, 0.01), (1, 0.05), (1, 0.01), (2, 0.05), (3, 0.05))
        ]

    cases = [case for case in DEFAULTS if available(case[0])]
    found = [in_parallel(default_trial, [(*case, k) for k in range(trials)]) for case in cases]
    rows = [[*case, *cells(np.array(own))] for case, own in zip(cases, found, strict=True)]
    header = ["Power 5%", "Power 1%", "Coherence 5%", "Coherence 1%", "One frequency 5%"]
    rows.append(["All", "", *cells(np.vstack(found))])
    return table(["Times", "Noise", *header, "Analytic 5%"], rows)


WINDOWS = [
    (times, kind, duration)
    for times, duration in (("sparse seasons", 150), ("sparse seasons", 365), ("seasons", 150))
    for kind in ("white", "errors span 20", "red, heavy")
]


def window_trial(case: tuple[str, str, int, int]) -> list[np.ndarray]:
    """Whether each window passes the levels for 5% and 1%, in power and then in coherence."""
    name, kind, duration, _ = case
    t, rng = cadence(name), np.random.default_rng(zlib.crc32(repr(case).encode()))
    x, y, dx, dy = default_series(t, kind, rng)
    frequency, passed = np.arange(0.02, 0.2, 0.2 / duration), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        for whole in (WelchPeriodogram(t, y, dy), CoherenceSpectrum(t, x, y, dx, dy)):
            windows = whole.spectrogram(frequency, duration, duration)
            highest = windows.value.max(axis=1)
            passed += [(highest > windows.level(p))[np.isfinite(highest)] for p in (0.05, 0.01)]
    return passed


def window_table(trials: int) -> str:
    rows = []
    for case in WINDOWS:
        found = in_parallel(window_trial, [(*case, k) for k in range(trials)])
        passed = [np.concatenate(each) for each in zip(*found, strict=True)]
        cells = [rate(each.mean(), len(each)) for each in passed]
        rows.append([*case, *(["-", "-"] if "red" in case[1] else cells[:2]), *cells[2:]])
    header = ["Power 5%", "Power 1%", "Coherence 5%", "Coherence 1%"]
    return table(["Times", "Noise", "Window (d)", *header], rows)


TESTED_PERIODS = np.array([3.3, 9.1, 23.0, 57.0])  # days
KNOWN_PERIOD = [
    *(Case("GJ 581", 1, Slepian(), memory=memory) for memory in (3, 50)),
    Case("GJ 3998", 1, Slepian(), memory=10),
    Case("alpha Cen B", 1, Slepian(), heavy=True, memory=10),
    Case("Sun", 1, Slepian(), unequal=True, memory=50),
    Case("sparse seasons", 1, Slepian(), unequal=True, heavy=True, memory=10),
    Case("short", 1, Slepian(), memory=10),
]


def known_period_rates(case: Case) -> dict:
    """Of `coherence_test`, with a planet five times the noise at each period in every other y."""
    t, noise, errors = case.draws()
    phases = np.random.default_rng(0).uniform(0, 1, (case.trials, len(TESTED_PERIODS), 1))
    p_values = []
    for trial, (x, y) in enumerate(noise):
        if trial % 2:
            planets = np.cos(2 * np.pi * (t / TESTED_PERIODS[:, None] + phases[trial]))
            y = y + 5 * y.std() * planets.sum(axis=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CadenceWarning)
            pair = CoherenceSpectrum(t, x, y, *errors)
            test = pair.coherence_test(1 / TESTED_PERIODS, n_simulations=99, rng=trial)
        p_values.append(test.p_value)
    p_values = np.array(p_values)
    return {
        name: np.array([np.mean(own[np.isfinite(own)] <= p) for p in NOMINAL])
        for name, own in (("noise", p_values[::2]), ("planets", p_values[1::2]))
    }


def spotted_trial(case: tuple[str, float, int]) -> list[bool]:
    """Whether a star's rotation, and then its planet, passes 5%; with prewhitening and without.

    The planet is over 25% from the rotation's first three harmonics.
    """
    name, activity, seed = case
    rng = np.random.default_rng(zlib.crc32(repr(case).encode()))
    while True:
        period = np.exp(rng.uniform(np.log(2), np.log(100)))
        series, star = observe(cadence(name), rng, activity, planet=1.5, period=period)
        if all(abs(n * period / star.rotation - 1) > 0.25 for n in (1, 2, 3)):
            break
    outcomes, frequency = [], 1 / ([star.rotation, period] * u.day)
    for prewhiten in ("auto", False):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AstroWelchWarning)
            pair = CoherenceSpectrum.from_timeseries(series, "sindex", "rv", prewhiten=prewhiten)
            outcomes += list(pair.coherence_test(frequency, n_simulations=199, rng=seed).p_value)
    return [p_value <= 0.05 for p_value in outcomes]


def spotted_table(trials: int) -> str:
    """`coherence_test` on stars whose spots move both series, ``trials`` for each cadence."""
    rows = []
    for activity in (0.0, 1.5, 3.0, 8.0):
        cases = [(x, activity, k) for x in CADENCES if available(x) for k in range(trials)]
        shares = np.mean(in_parallel(spotted_trial, cases), axis=0)
        rows.append([f"{activity:g}", *(rate(share, len(cases)) for share in shares)])
    header = ["Rotation", "Planet", "Rotation, not prewhitened", "Planet, not prewhitened"]
    return table(["Activity", *header], rows)


def coverage(case: Case) -> list[float]:
    """Of 95% intervals: power, then coherence and phase where the true coherence is 0.3 and 0.8."""
    t, noise, _ = case.draws()
    frequency, covered, taper = np.linspace(0.03, 0.45, 20), [], case.taper
    for x, other in noise:
        row = []
        for true in (0.3, 0.8):
            y = np.sqrt(true) * x + np.sqrt(1 - true) * other
            pair = CoherenceSpectrum(t, x, y, segments=case.segments, taper=taper)
            taper = pair.taper
            lower, upper = pair.confidence_interval(frequency)
            row.append((lower <= true) & (true <= upper))
            row.append(abs(pair.phase(frequency)) <= pair.phase_uncertainty(frequency, 0.95))
        power = WelchPeriodogram(t, x, segments=case.segments, taper=taper, normalization="psd")
        lower, upper = power.confidence_interval(frequency)
        covered.append([(lower <= 1) & (upper >= 1), *row])
    return np.mean(covered, axis=(0, 2)).tolist()


INTERVALS = [
    Case("GJ 581", 3, "blackmanharris"),
    Case("alpha Cen B", "seasons", "boxcar"),
    Case("GJ 3998", 1, Slepian()),
    Case("Sun", 8, "blackmanharris"),
    Case("even", 4, "boxcar"),
    Case("seasons", 5, "hann"),
]


def _sized(cases, trials):
    return [Case(**{**vars(case), "trials": trials}) for case in cases if available(case.cadence)]


def _table(cases, results, columns, share=1, with_tapers=True):
    """``share`` is the number of tests behind a cell, for each trial."""
    header = ["Times", "K, taper", "Noise"]
    header += [f"{title} {NOMINAL[k]:.0%}" for title, _, which in columns for k in which]
    rows = [
        case.label
        + [rate(result[key][k], share * case.trials) for _, key, which in columns for k in which]
        for case, result in zip(cases, results, strict=True)
    ]
    total = share * sum(case.trials for case in cases)
    means = [np.mean([r[key][k] for r in results]) for _, key, which in columns for k in which]
    rows = [header, *rows, ["All", "", "", *(rate(mean, total) for mean in means)]]
    header, *rows = rows if with_tapers else [[row[0], *row[2:]] for row in rows]
    return table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=PARTS)
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    parts, both = options.only or PARTS, (0, 1)

    if "white" in parts:
        cases = _sized(WHITE, options.trials)
        results = in_parallel(white_rates, cases)
        for name in ("power", "coherence"):
            columns = [
                ("Simulated", (name, "range"), both),
                ("Analytic", (name, "baluev"), both),
                ("One frequency", (name, "single"), (0,)),
            ]
            if name == "coherence":
                columns.append(("Paper's", (name, "paper"), (1,)))
            publish(f"calibration_{name}", _table(cases, results, columns), options.output)
    if "red" in parts:
        cases = _sized(RED, options.trials * 6 // 10)
        columns = [
            ("Power", "range", both),
            ("Coherence", "coherence", both),
            ("One frequency", "single", (0,)),
            ("Paper's", "paper", (1,)),
        ]
        publish(
            "calibration_red", _table(cases, in_parallel(red_rates, cases), columns), options.output
        )
    if "defaults" in parts:
        publish("calibration_defaults", default_table(options.trials * 3 // 10), options.output)
    if "windows" in parts:
        publish("calibration_windows", window_table(options.trials // 20), options.output)
    if "known" in parts:
        cases = _sized(KNOWN_PERIOD, options.trials * 3 // 10)
        columns = [("Noise", "noise", both), ("With planets", "planets", both)]
        results = in_parallel(known_period_rates, cases)
        text = _table(cases, results, columns, len(TESTED_PERIODS) // 2, with_tapers=False)
        publish("calibration_known_period", text, options.output)
    if "spotted" in parts:
        publish("calibration_spotted", spotted_table(options.trials // 25), options.output)
    if "intervals" in parts:
        cases = _sized(INTERVALS, options.trials)
        rows = [
            [*case.label[:2], *(rate(share, case.trials) for share in shares)]
            for case, shares in zip(cases, in_parallel(coverage, cases), strict=True)
        ]
        header = [
            "Times",
            "K, taper",
            "Power",
            "C² at 0.3",
            "Phase at 0.3",
            "C² at 0.8",
            "Phase at 0.8",
        ]
        publish("calibration_intervals", table(header, rows), options.output)


if __name__ == "__main__":
    main()
