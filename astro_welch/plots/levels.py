"""False-alarm levels that hold for the frequencies drawn, and labels that say what they mean.

Analytic levels serve for mean power on a fine regular grid. Anything else is simulated, unless
analytic levels are asked for.
"""

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from ..series import arguments
from ..series.types import Seed, Values
from ..spectra.base import Estimator
from ..spectra.null_distribution import NullDistribution
from ..spectra.periodogram import WelchPeriodogram
from ..spectra.significance.ranks import rank_for
from ..utils.arrays import Floats, Integers
from .frequency import FrequencyAxis
from .style import BLACK, VERMILION, escape, put_last_in_legend, series_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCOPES = {"range": "anywhere in range", "single": "at one frequency"}

_USUAL_SAMPLES_PER_PEAK = 5
_WINDOWS = 20  # a running median spans one part in this many of the frequencies drawn
_WIDEST_WINDOW = 2001  # frequencies; more would only cost time
_RATE_TOLERANCE = 1.5  # the factor by which smoothing may change a false-alarm probability


@dataclass(frozen=True, eq=False)
class Level:
    """One curve over the frequencies drawn."""

    probability: float
    scope: str
    noise: str
    values: Floats

    @property
    def label(self) -> str:
        """The level's entry in a legend."""
        percent = escape(f"{100 * self.probability:.3g}%")
        return f"{percent} FAP {SCOPES[self.scope]} ({self.noise})"


def _is_analytic(estimator: Estimator, values: Floats) -> bool:
    """Say whether analytic levels hold: for mean power on a fine regular grid."""
    steps = np.diff(values)
    return bool(
        isinstance(estimator, WelchPeriodogram)
        and estimator.average == "mean"
        and estimator.normalization != "parseval"
        and values[0] >= 0
        and np.ptp(steps) < 1e-6 * steps[0]
        and steps[0] <= estimator._half_bandwidth / 2  # a coarser grid steps over peaks
    )


def _noise_name(estimator: Estimator, null: NullDistribution) -> str:
    """Describe a null for a legend, as in "red noise, RV as observed"."""
    drawn = []
    held = []
    for index, name in enumerate(null._noise_names):
        if name == "held":
            held.append(series_name(estimator, index))
        else:
            drawn.append(estimator._noise_word(name) if name in ("white", "red") else "custom")
    text = " and ".join(dict.fromkeys(drawn)) + " noise"
    if held:
        text += f", {', '.join(held)} as observed"
    return text


def _checked_order(estimator: Estimator, axis: FrequencyAxis, null: NullDistribution) -> Integers:
    """Check that a null belongs to this spectrum, and return what sorts its frequencies."""
    remedy = "make it with this object's simulate_null, and leave out frequency or give the same"
    theirs = estimator._data.axis.frequency_in(null.frequency, "null.frequency").ravel()
    order = np.argsort(theirs)
    if len(theirs) != len(axis.values) or not np.allclose(theirs[order], axis.values, 1e-9, 0):
        raise ValueError(f"null was simulated at other frequencies than those drawn; {remedy}")
    ours = np.asarray(estimator.power(axis.frequency))
    if not np.allclose(np.asarray(null.observed).ravel()[order], ours, 1e-4, 1e-6 * ours.max()):
        raise ValueError(f"null is for other data, settings or normalization; {remedy}")
    return order


def _probabilities(false_alarm: Values | None) -> Floats:
    """Return the distinct probabilities asked for, in rising order; none for None."""
    if false_alarm is None or np.size(false_alarm) == 0:
        return np.empty(0)
    return np.unique(arguments.probabilities(false_alarm, "false_alarm"))


def _analytic_level(estimator: Estimator, axis: FrequencyAxis, p: float, scope: str) -> Floats:
    """Compute a flat level: the paper's for one frequency, or Baluev's for the range."""
    # On a fine grid noise has more chances to pass, which counts for a coherence's narrow peaks.
    _, span = estimator._extent
    drawn_per_peak = (len(axis.values) - 1) / (np.ptp(axis.values) * span)
    level = estimator.false_alarm_level(
        p,
        "baluev" if scope == "range" else "single",
        samples_per_peak=max(_USUAL_SAMPLES_PER_PEAK, drawn_per_peak),
        minimum_frequency=abs(axis.frequency).min(),
        maximum_frequency=abs(axis.frequency).max(),
    )
    return np.full(len(axis.values), np.asarray(level))


def _smooth_level(null: NullDistribution, order: Integers, p: float, scope: Any) -> Floats:
    """Smooth a simulated level by a running median, held between those for p / 1.5 and 1.5 p.

    The median removes the scatter and leaves slopes as they are. The bounds keep the narrow peaks
    and dips that are real, as at an alias. Where few simulations pass the level, the bounds widen
    to four standard errors of that count, so that they do not bring the scatter back.
    """
    total = null.n_simulations + 1

    def passed_by(count: float) -> Floats:
        """Return the level that so many of the simulations pass."""
        level = null._simulated.level(np.array(count / total), scope)
        return np.asarray(null._scale.to_user(level)).ravel()[order]

    count = p * total
    window = min(2 * (len(order) // (2 * _WINDOWS)) + 1, _WIDEST_WINDOW)
    level = scipy.ndimage.median_filter(
        np.asarray(null.level(p, scope)).ravel()[order], window, mode="nearest"
    )
    # The square root of a count has a standard error of 1/2.
    most = max(count * _RATE_TOLERANCE, (np.sqrt(count) + 2) ** 2)
    fewest = min(count / _RATE_TOLERANCE, max(np.sqrt(count) - 2, 0) ** 2)
    kept = null._simulated.highest.shape[1] if scope == "single" else null.n_simulations
    level = np.maximum(level, passed_by(min(most, kept)))
    if fewest >= 1:
        level = np.minimum(level, passed_by(fewest))
    return level


def simulate_if_needed(
    estimator: Estimator,
    axis: FrequencyAxis,
    false_alarm: Values | None,
    n_simulations: int | None,
    rng: Seed,
    progress: bool | None = None,
) -> NullDistribution | None:
    """Simulate white noise, unless no level is wanted or an analytic one is as good."""
    p = _probabilities(false_alarm)
    if not len(p) or _is_analytic(estimator, axis.values):
        return None
    if n_simulations is None:  # the many tapers of a prewhitened coherence take longer
        n_simulations = 2_000 if estimator._weighting.prewhiten and p.min() >= 0.01 else 10_000
    rank_for(p, arguments.simulation_count(n_simulations), "n_simulations")
    return estimator.simulate_null(
        axis.frequency, n_simulations=n_simulations, rng=rng, progress=progress
    )


def find_levels(
    estimator: Estimator,
    axis: FrequencyAxis,
    false_alarm: Values | None,
    scope: str,
    null: NullDistribution | None,
    n_simulations: int | None,
    rng: Seed,
    analytic: bool,
) -> list[Level]:
    """Find a level for each scope and probability; none if ``false_alarm`` is None."""
    arguments.choice(scope, ("both", *SCOPES), "scope")
    scopes = list(SCOPES) if scope == "both" else [scope]
    wanted = list(product(scopes, _probabilities(false_alarm)))
    if not wanted:
        return []
    if analytic and null is not None:
        raise ValueError("analytic=True and null are two sources of levels; give only one")
    if analytic and estimator.normalization == "parseval":
        raise ValueError(
            "analytic=True is not for normalization='parseval', whose scale depends on the grid; "
            "use 'density'"
        )
    if null is None and not analytic:
        null = simulate_if_needed(estimator, axis, false_alarm, n_simulations, rng)
    if null is None:
        noise = "white noise, analytic" if analytic else "white noise"
        return [Level(p, x, noise, _analytic_level(estimator, axis, p, x)) for x, p in wanted]
    order = _checked_order(estimator, axis, null)
    noise = _noise_name(estimator, null)
    return [Level(p, x, noise, _smooth_level(null, order, p, x)) for x, p in wanted]


def draw_levels(ax: "Axes", frequency: Floats, levels: list[Level]) -> None:
    """Draw levels, whose colour and weight tell the scope, and whose dashes the probability."""
    probabilities = sorted({level.probability for level in levels})
    for level in levels:
        color, width = (VERMILION, 1.4) if level.scope == "range" else (BLACK, 0.8)
        dashes = ("-", "--", ":", "-.")[probabilities.index(level.probability) % 4]
        (line,) = ax.plot(
            frequency, level.values, color=color, lw=width, ls=dashes, label=level.label, zorder=1.9
        )
        put_last_in_legend(line)
