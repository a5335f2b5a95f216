"""GJ 581, alpha Cen B and GJ 3998 as in Dodson-Robinson et al. (2022), beside the paper's values.

Spectra use the paper's segments and tapers, with no weights, on frequencies up to 0.4 per day.
"""

import argparse
from itertools import combinations
from pathlib import Path

import numpy as np
from astropy import units as u

from astro_welch import CoherenceSpectrum, WelchPeriodogram, read_timeseries

from .common import PAPER, publish, quiet_vet, table

GRID = np.arange(1, 4001) * 1e-4 / u.day
CEN_INDICATORS = ["log(R'hk)", "FWHM", "Bisector"]
CEN_SHARED = [0.0460, 0.0985, 0.138, 0.179, 0.275, 0.330, 0.350]
# What the paper says of each pair of series, near the candidate that it discusses for them.
GJ_3998_CLAIMS = {
    ("SindT", "RVT"): "< 1%",
    ("SindT", "RVD"): "< 1%",
    ("Sind", "RVT"): "< 1%",
    ("Sind", "RVD"): "< 5%",
    ("HalphaT", "RVT"): "near 1%",
    ("HalphaT", "RVD"): "< 0.1%",
    ("Halpha", "RVT"): "< 5%",
    ("Halpha", "RVD"): "< 0.1%",
}


def percent(p: float) -> str:
    return f"{100 * p:.2g}%" if p < 0.995 else "100%"


def rotation(star, name, columns) -> float:
    """One over the mean frequency of the highest peaks, a resolution unit or more from zero."""
    peaks = []
    for column in columns:
        welch = WelchPeriodogram.from_timeseries(star, column, **PAPER[name])
        resolved = GRID[2 * welch.half_bandwidth < GRID]
        peaks.append(resolved[welch.power(resolved).argmax()].value)
    return 1 / np.mean(peaks)


def near(pair, frequency, noise="white", hold=None):
    """The highest coherence within a half-width; its probability as one frequency and as a band."""
    band = frequency / u.day + pair.half_bandwidth * np.linspace(-1, 1, 101)
    null = pair.simulate_null(band, noise=noise, hold=hold, progress=False)
    peak = null.observed.max()
    return float(peak), pair.false_alarm_probability(peak, "single"), null.probability().min()


# The manual shows the bodies of these three functions, so each stands on its own.
def draw_gj_581(folder):
    star = read_timeseries(folder / "GJ581_Robertson14.txt")
    pair = CoherenceSpectrum.from_timeseries(
        star, "Halpha", "RV", segments=3, taper="blackmanharris"
    )
    frequency = np.linspace(0.0001, 0.4, 4000) / u.day
    ax = pair.plot(frequency, periods=[66, 36.5, 12.914, 5.3686, 3.149] * u.day)
    ax.set_title("GJ 581", loc="left")
    return ax


def draw_alpha_cen_b(folder):
    star = read_timeseries(folder / "Dumusque2012_aCenB_Rv.txt")
    pair = CoherenceSpectrum.from_timeseries(
        star, "log(R'hk)", "FWHM", segments="seasons", taper="boxcar"
    )
    frequency = np.linspace(0.0001, 0.4, 4000) / u.day
    shared = [0.0460, 0.0985, 0.138, 0.179, 0.275, 0.330, 0.350] / u.day
    ax = pair.plot(frequency, periods=1 / shared)
    ax.set_title("alpha Cen B", loc="left")
    return ax


def draw_gj_3998(folder):
    star = read_timeseries(folder / "GJ3998_Affer16.txt")
    pair = CoherenceSpectrum.from_timeseries(
        star, "Halpha", "RVD", segments=2, taper="blackmanharris"
    )
    frequency = np.linspace(0.0001, 0.4, 4000) / u.day
    ax = pair.plot(frequency, periods=[13.74, 2.65] * u.day)
    ax.set_title("GJ 3998", loc="left")
    return ax


def gj_581(star):
    pair = CoherenceSpectrum.from_timeseries(star, "Halpha", "RV", **PAPER["GJ 581"])
    claims = {66: "< 1%", 36.5: "near 0.1%", 12.914: "none", 5.3686: "< 5%", 3.149: "not shown"}
    rows = []
    for period, claim in claims.items():
        peak, *probabilities = near(pair, 1 / period, "red", "y")
        rows.append([period, claim, f"{peak:.3f}", *map(percent, probabilities)])
    return table(["Period (d)", "Paper", "C²", "One frequency", "Nearby"], rows)


def alpha_cen_b(star):
    pairs = [
        CoherenceSpectrum.from_timeseries(star, x, y, **PAPER["alpha Cen B"])
        for x, y in combinations(CEN_INDICATORS, 2)
    ]
    rows = []
    for frequency in CEN_SHARED:
        results = [near(pair, frequency, "red", "y") for pair in pairs]
        cells = [" / ".join(percent(result[k]) for result in results) for k in (1, 2)]
        rows.append([f"{frequency:.4g}", *cells])
    return table(["Frequency (1/d)", "One frequency", "Nearby"], rows)


def gj_3998(star):
    rows = []
    for (x, y), claim in GJ_3998_CLAIMS.items():
        period = 13.74 if x.startswith("S") else 2.65
        pair = CoherenceSpectrum.from_timeseries(star, x, y, **PAPER["GJ 3998"])
        peak, *probabilities = near(pair, 1 / period, "red", "y")
        rows.append([x, y, period, claim, f"{peak:.4f}", *map(percent, probabilities)])
    header = ["Indicator", "RV", "Period (d)", "Paper", "C²", "One frequency", "Nearby"]
    return table(header, rows)


def vetted(folder):
    """The three stars and the Sun. The last number takes each one's velocities to m/s."""
    rows = []
    for name, file, periods, options, scale in [
        ("GJ 581", "GJ581_Robertson14.txt", [5.3686, 12.914, 3.149, 66, 36.5], {}, 1),
        (
            "alpha Cen B",
            "Dumusque2012_aCenB_Rv.txt",
            [37.7, 3.2357],
            {"indicators": CEN_INDICATORS, "nightly": True, "detrend": "quadratic"},
            1000,
        ),
        ("GJ 3998", "GJ3998_Affer16.txt", [2.65, 13.74, 30.7], {"rv": "RVT"}, 1),
        ("Sun", "Solar_observations.txt", [27, 13.5], {}, 1),
    ]:
        star = read_timeseries(folder / file)
        for row in quiet_vet(star, periods=periods * u.day, **options).candidates:
            size, error, limit = (
                scale * u.Quantity(row[f"semi_amplitude{end}"]).value
                for end in ("", "_error", "_limit")
            )
            seen = row["signal"] in ("steady", "marginal")
            amplitude = f"{size:.2f} ± {error:.2f}" if seen else f"< {limit:.1f}"
            answers = (
                row["conclusion"],
                f"{row['log_bayes_factor']:.1f}",
                percent(row["false_alarm_probability"]),
            )
            rows.append([name, f"{row['period'].value:g}", *answers, amplitude])
    return table(["Star", "Period (d)", "Conclusion", "ln B", "Activity FAP", "K (m/s)"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder of the published observations")
    parser.add_argument("--output", type=Path, help="folder for the tables and the figures")
    options = parser.parse_args()
    rotations = []
    for name, file, redo, columns, published in [
        ("GJ 581", "GJ581_Robertson14.txt", gj_581, ["Halpha"], 132),
        ("alpha Cen B", "Dumusque2012_aCenB_Rv.txt", alpha_cen_b, CEN_INDICATORS, 37.7),
        ("GJ 3998", "GJ3998_Affer16.txt", gj_3998, ["SindT", "HalphaT"], 31.7),
    ]:
        star = read_timeseries(options.data / file)
        publish(redo.__name__, redo(star), options.output)
        width = WelchPeriodogram.from_timeseries(star, columns[0], **PAPER[name]).half_bandwidth
        rotations.append(
            [name, published, f"{rotation(star, name, columns):.1f}", f"{width.value:.4f}"]
        )
    drawings = {"gj_581": draw_gj_581, "alpha_cen_b": draw_alpha_cen_b, "gj_3998": draw_gj_3998}
    for name, draw in drawings.items():
        draw(options.data).figure.savefig((options.output or Path()) / f"{name}.png", dpi=110)
    publish("three_stars_vetted", vetted(options.data), options.output)
    header = ["Star", "Paper's period (d)", "Ours (d)", "Half-width (1/d)"]
    publish("rotation", table(header, rotations), options.output)


if __name__ == "__main__":
    main()
