"""A paragraph for a paper, on what was done to one star, with its references."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...utils.phrases import counted
from ...utils.version import __version__
from .. import priors
from ..activity.coherence_test import Status
from ..judging import decisions
from ..model.terms import NIGHTLY, WITHIN_SEQUENCES
from ..model.velocities import Velocities
from . import words

if TYPE_CHECKING:
    from .report import VettingReport

_WIDTH = 96
_PAPER = "Dodson-Robinson et al. 2022"
_PRIORS = "Butler et al. 2017"
_SEARCH = "Baluev 2008"
_REFERENCES = {
    _SEARCH: "Baluev, R. V. 2008, MNRAS, 385, 1279",
    _PRIORS: "Butler, R. P., et al. 2017, AJ, 153, 208",
    _PAPER: "Dodson-Robinson, S. E., Ramirez Delgado, V., Harrell, J., & Haley, C. L. 2022, "
    "AJ, 163, 169",
}


def _joined(items: Sequence[str]) -> str:
    """Join words like "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _periods(days: Sequence[float], style: str = ".6g") -> str:
    """List periods like "5.37 and 66 d"."""
    return _joined([format(period, style) for period in days]) + " d"


def _percent(probability: float) -> str:
    """Format a probability as a percentage."""
    return f"{100 * probability:.3g}%"


def _data(report: "VettingReport") -> list[str]:
    """Describe the rows, how they were averaged, and the outliers."""
    record = report._record
    time = report.timeseries.time
    star = f" of {report.name}" if report.name else ""
    said = [
        f"We analysed {record.n_rows} radial velocities (RVs){star}, which span "
        f"{(time[-1] - time[0]).jd:.0f} d, with astro_welch {__version__}, which builds on "
        f"a published method of Welch spectra and coherence for RVs ({_PAPER})."
    ]
    n_exposures = report._solution.n_exposures
    n_left_out = report._solution.n_rows_given - n_exposures
    if record.bin_span:
        minutes = 1440 * record.bin_span
        said.append(f"They are means over at most {minutes:.0f} minutes, from {n_exposures} rows.")
    elif record.binned:
        said.append(f"They are nightly means, from {n_exposures} rows.")
    if n_left_out:
        left_out = counted(n_left_out, "further row")
        said.append(f"We left out {left_out}, as flagged, repeated or incomplete.")
    if record.inferred_unit:
        said.append(f"Their unit was inferred from their size to be {record.inferred_unit}.")
    n_outliers = int(report.timeseries["outlier"].sum())
    if n_outliers:
        said.append(
            f"We set aside {counted(n_outliers, 'outlier')}, which lay so far from what the other "
            "RVs predict that a heavy-tailed distribution of bad nights was the likelier source."
        )
    return said


def _noise_terms(model: Velocities, indicators: Sequence[str]) -> list[str]:
    """Name each part of the model of noise and activity."""
    terms = model.fit.terms
    red = _periods([*priors.RED_NOISE, priors.SLOW_TIMESCALE])
    parts = [f"red noise on timescales of {red}"]
    if NIGHTLY in terms:
        parts.append("noise shared within each night")
    if WITHIN_SEQUENCES in terms:
        parts.append("further noise within long sequences of exposures")
    periods = {float(f"{1 / term.frequency:.3g}") for term in terms if term.frequency}
    if periods:
        parts.append(f"quasi-periodic terms at {_periods(sorted(periods, reverse=True))}")
    parts.append("sinusoids at a year and its first three harmonics")
    if indicators:
        parts.append(f"linear terms in {_joined(indicators)}")
    return parts


def _model(report: "VettingReport") -> list[str]:
    """Describe the offsets, the trend, the noise and the rotation."""
    record = report._record
    _, *indicators = report.error_columns
    offsets = "an offset"
    if len(report.instruments) > 1:
        names = [f"{row['instrument']} ({row['rows']} RVs)" for row in report.instruments]
        offsets = f"separate offsets for {_joined(names)}"
    trend = "no trend" if record.detrend == "constant" else f"a {record.detrend} trend"
    parts = [offsets, trend, "jitter", *_noise_terms(report._solution.model, indicators)]
    listed = f"{'; '.join(parts[:-1])}; and {parts[-1]}"
    said = [
        f"The RVs were modelled as a Gaussian process, with {listed}.",
        "The amplitudes of the noise were integrated out by Laplace's method, under heavy-tailed "
        f"priors based on Keck/HIRES stars ({_PRIORS}).",
    ]
    if report.rotation_period is not None:
        source = f"estimated from {record.rotation_source or 'the indicators'}"
        origin = "adopted" if record.given_rotation else source
        said.append(f"A rotation period of {report.rotation_period.value:.3g} d was {origin}.")
    return said


def _signals(report: "VettingReport") -> list[str]:
    """Describe the periods that were fixed, given or searched, and what a signal had to pass."""
    record = report._record
    said = []
    if record.transits:
        periods = _periods([period for period, _ in record.transits], ".8g")
        said.append(
            f"At {periods} the period and conjunction were fixed from transits, and a detection "
            f"required a false-alarm probability (FAP) of {_percent(priors.TRANSIT)}."
        )
    if record.known_planets:
        said.append(f"Known planets at {_periods(record.known_planets)} were fitted too.")
    given = record.periods
    if record.searched and not report._solution.model.is_searchable:
        return [*said, "The nights were too few to search for other signals."]
    if record.searched:
        said.append(f"We searched periods {words.searched_periods(record)}.")
    elif given:
        said.append(f"We tested {_periods(given)}, beside any other signal that a search found.")
    else:
        return said
    if not record.searched and record.minimum_period:
        said.append(f"They were judged as the peaks of a search {words.searched_periods(record)}.")
    factor = priors.SEARCH_TRIALS if record.minimum_period else priors.PEAK_TRIALS
    said.append(
        "Each signal was weighed by the Bayes factor of a Keplerian orbit against none, and was "
        f"accepted at a false-alarm probability of {_percent(priors.STEADY)} or less, allowing for "
        f"the number of periods tried. That was taken to be {factor:g} times the number of peaks "
        f"that Gaussian noise gives ({_SEARCH}), a factor calibrated on real and simulated stars."
    )
    return said


def _activity(report: "VettingReport") -> list[str]:
    """Describe the test of coherence with the indicators."""
    record = report._record
    details = report.details
    tested = list(dict.fromkeys(details["indicator"][details["status"] == Status.TESTED]))
    if not tested:
        return ["No signal was tested against an activity indicator."]
    noise = record.noise if record.noise in ("red", "white") else "user-defined"
    return [
        f"The coherence of the RVs with {_joined(tested)} was tested at each period that the times "
        f"resolve, against {record.n_simulations:,} simulations of {noise} noise in the "
        "indicators. "
        f"A signal that was not accepted was put down to activity at {_percent(record.threshold)}."
    ]


def _periods_concluded(report: "VettingReport", conclusion: str) -> list[float]:
    """List the fitted periods, in days, of the candidates that came to this conclusion."""
    rows = report.candidates[report.candidates["conclusion"] == conclusion]
    return [words.plain(period) for period in rows["fitted_period"]]


def _results(report: "VettingReport") -> list[str]:
    """State the conclusions, any further orbits, and the star's mass."""
    planets = _periods_concluded(report, decisions.PLANET)
    if not planets:
        said = ["No planet candidate was found."]
    elif len(planets) == 1:
        said = [f"There is one planet candidate, at {_periods(planets, '.5g')}."]
    else:
        said = [f"The planet candidates are at {_periods(planets, '.5g')}."]
    said += [
        f"That at {words.plain(row['fitted_period']):.5g} d is in doubt ({row['flags']})."
        for row in report.candidates
        if words.is_flagged(row)
    ]
    stellar = _periods_concluded(report, decisions.STELLAR)
    if stellar:
        said.append(f"Stellar activity accounts for {_periods(stellar, '.5g')}.")
    undecided = _periods_concluded(report, decisions.UNDECIDED)
    if undecided:
        said.append(f"The data leave {_periods(undecided, '.5g')} undecided.")
    others = report.companions["period"][~report.companions["known"]].value
    if len(others):
        said.append(f"Further orbits at {_periods(others, '.5g')} were fitted, but not vetted.")
    record = report._record
    if record.stellar_mass and len(report.orbits):
        left_out = "" if record.stellar_mass_error else ", whose error is left out"
        said.append(
            f"Minimum masses are for a star of {words.stellar_mass(record)} Suns{left_out}."
        )
    return said


def methods(report: "VettingReport") -> str:
    """Write the paragraph, and after a blank line the works that it cites."""
    parts = (_data, _model, _signals, _activity, _results)
    paragraph = " ".join(sentence for part in parts for sentence in part(report))
    cited = [reference for short, reference in _REFERENCES.items() if short in paragraph]
    wrapped = textwrap.fill(paragraph, _WIDTH, break_on_hyphens=False, break_long_words=False)
    return "\n".join([wrapped, "", "References:", *cited])
