"""False-alarm levels that hold for the frequencies drawn, and labels that say what they mean.

Analytic levels serve for mean power on a fine regular grid. Anything else is simulated.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import arguments
from ..spectra.false_alarms import SpectrumWithNull
from ..spectra.null_distribution import NullDistribution
from ..spectra.periodogram import WelchPeriodogram
from ..spectra.significance.ranks import rank_for
from ..utils.arrays import Floats
from .frequency import FrequencyAxis
from .style import BLACK, VERMILION, escape, series_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCOPES = {"range": "anywhere in range", "single": "at one frequency"}


@dataclass(frozen=True, eq=False)
class Level:
    """One curve over the frequencies drawn."""

    probability: float
    scope: str
    noise: str
    values: Floats

    @property
    def label(self) -> str:
        percent = escape(f"{100 * self.probability:.3g}%")
        return f"{percent} FAP {SCOPES[self.scope]} ({self.noise})"


def _is_analytic(estimator: SpectrumWithNull, values: Floats) -> bool:
    steps = np.diff(values)
    return bool(
        isinstance(estimator, WelchPeriodogram)
        and estimator.average == "mean"
        and estimator.normalization != "parseval"
        and values[0] >= 0
        and np.ptp(steps) < 1e-6 * steps[0]
        and steps[0] <= estimator._half_bandwidth / 2  # a coarser grid steps over peaks
    )


def _noise_name(estimator: SpectrumWithNull, null: NullDistribution) -> str:
    names = null._table.meta["NOISE"].split(", ")
    kinds = [name if name in ("white", "red", "held") else "custom" for name in names]
    text = " and ".join(dict.fromkeys(kind for kind in kinds if kind != "held")) + " noise"
    if "held" in kinds:
        held = (series_name(estimator, k) for k, kind in enumerate(kinds) if kind == "held")
        text += f", {', '.join(held)} as observed"
    return text


def _order(estimator: SpectrumWithNull, axis: FrequencyAxis, null: NullDistribution) -> Any:
    """What sorts a null's frequencies, once it is known to belong to this spectrum."""
    remedy = "make it with this object's simulate_null, and leave out frequency or give the same"
    theirs = estimator._data.axis.frequency_in(null.frequency, "null.frequency").ravel()
    order = np.argsort(theirs)
    if len(theirs) != len(axis.values) or not np.allclose(theirs[order], axis.values, 1e-9, 0):
        raise ValueError(f"null was simulated at other frequencies than those drawn; {remedy}")
    ours = np.asarray(estimator.power(axis.frequency))
    if not np.allclose(np.asarray(null.observed).ravel()[order], ours, 1e-4, 1e-6 * ours.max()):
        raise ValueError(f"null is for other data, settings or normalization; {remedy}")
    return order


def find_levels(
    estimator: SpectrumWithNull,
    axis: FrequencyAxis,
    false_alarm: Any,
    scope: str,
    null: NullDistribution | None,
    n_simulations: int,
    rng: Any,
) -> list[Level]:
    """A level for each scope and probability; none if ``false_alarm`` is None."""
    arguments.choice(scope, ("both", *SCOPES), "scope")
    if false_alarm is None or np.size(false_alarm) == 0:
        return []
    scopes: list[Any] = list(SCOPES) if scope == "both" else [scope]
    p = np.unique(arguments.probabilities(false_alarm, "false_alarm"))
    frequency = axis.frequency
    if null is None and _is_analytic(estimator, axis.values):
        ends = {"minimum_frequency": frequency[0], "maximum_frequency": frequency[-1]}
        noise, curves = "white noise", []
        for name in scopes:
            flat = estimator.false_alarm_level(p, "baluev" if name == "range" else name, **ends)
            curves.append(np.outer(np.asarray(flat), np.ones(len(frequency))))
    else:
        if null is None:
            rank_for(p, arguments.simulation_count(n_simulations), "n_simulations")
            null = estimator.simulate_null(
                frequency, n_simulations=n_simulations, rng=rng, progress=False
            )
        order, noise = _order(estimator, axis, null), _noise_name(estimator, null)
        curves = [np.asarray(null.level(p, name)).reshape(len(p), -1)[:, order] for name in scopes]
    return [
        Level(probability, name, noise, values)
        for name, rows in zip(scopes, curves, strict=True)
        for probability, values in zip(p, rows, strict=True)
    ]


def draw_levels(ax: "Axes", frequency: Floats, levels: list[Level]) -> None:
    """Colour and weight tell the scope, and dashes the probability."""
    probabilities = sorted({level.probability for level in levels})
    for level in levels:
        color, width = (VERMILION, 1.4) if level.scope == "range" else (BLACK, 0.6)
        dashes = ("-", "--", ":", "-.")[probabilities.index(level.probability) % 4]
        ax.plot(
            frequency, level.values, color=color, lw=width, ls=dashes, label=level.label, zorder=1.9
        )
