"""What every figure shares: colours, literal text, axis labels, new axes and the legend.

The colours are Okabe and Ito's, which colour-blind readers can tell apart.
"""

import re
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import numpy as np
from astropy import units as u

from ..series.units import TimeAxis, Unit
from ..spectra.base import Estimator
from ..spectra.coherence_base import CoherenceBase
from ..spectra.slepian import Slepian
from ..utils.errors import ArgumentError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#999999"
CYCLE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY)

_LAST_IN_LEGEND: "WeakSet[Artist]" = WeakSet()
_TEX = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}


def escape(text: str) -> str:
    """Escape text so that it is drawn as it stands, in a label or in a legend."""
    from matplotlib import rcParams

    if rcParams["text.usetex"]:
        return re.sub(r"[\\^~$_%&#{}]", lambda match: _TEX.get(match[0], "\\" + match[0]), text)
    if text.startswith("_"):  # a legend would leave it out
        text = " " + text
    return text.replace("$", r"\$")


def unit_text(unit: Unit) -> str:
    """Write a unit in mathtext; empty if there is none."""
    return "" if unit is None or unit == u.one else unit.to_string("latex_inline")


def axis_label(text: str, unit: Unit = None) -> str:
    """Add the unit in brackets, if there is one, to text that is already escaped."""
    symbol = unit_text(unit)
    return f"{text} [{symbol}]" if symbol else text


def time_axis(axis: TimeAxis) -> tuple[float, str]:
    """Return where a series' first row is drawn along an axis of time, and that axis's label."""
    if axis.epoch is None:
        return axis.offset, axis_label("Time", axis.unit)
    zero = 10_000 * int(axis.epoch.jd // 10_000)
    name = f"JD $-$ {zero} ({axis.epoch.scale.upper()})"
    return axis.offset + (axis.epoch.jd - zero), axis_label(name, axis.unit)


def series_name(estimator: Estimator, index: int = -1) -> str:
    """Return the escaped name of a series' column, or else x or y."""
    channel = estimator._channels[index]
    return escape(channel.column or channel.signal.name)


def method_name(estimator: Estimator) -> str:
    """Name the method, for a curve that is drawn beside Lomb-Scargle's."""
    return "Multitaper" if isinstance(estimator.taper, Slepian) else "Welch"


def require(value: Any, kind: type, name: str, remedy: str = "") -> None:
    """Refuse an object that is not the estimator which a figure needs."""
    if not isinstance(value, kind):
        bases: dict[type, str] = {
            Estimator: "WelchPeriodogram or CoherenceSpectrum",
            CoherenceBase: "CoherenceSpectrum",
        }
        wanted = bases.get(kind, kind.__name__)
        raise ArgumentError(name, f" must be a {wanted}, not {type(value).__name__}{remedy}")


def get_axes(ax: "Axes | None") -> "Axes":
    """Return the caller's axes, or those of a new figure as wide as a journal's page."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes or None, not {type(ax).__name__}")
    return ax


def highest_value(ax: "Axes") -> float:
    """Return the top of the data on these axes, and on any that share their y axis."""
    return max(other.dataLim.y1 for other in ax.get_shared_y_axes().get_siblings(ax))


def put_last_in_legend(line: "Artist") -> None:
    """Have `add_legend` list a line after the others, so that long labels share a column."""
    _LAST_IN_LEGEND.add(line)


def add_legend(ax: "Axes") -> None:
    """Add a legend that hides no data. Call it last, once the limits are set.

    A layout engine resizes the axes when they are drawn, and makes room for a legend below them.
    Without one their size is known, so the upper limit is raised to make room inside.
    """
    from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
    from matplotlib.transforms import ScaledTranslation

    figure: Any = ax.figure
    place: dict[str, Any] = {}
    engine = figure.figure.get_layout_engine()
    outside = isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine)
    if outside:
        drop = (ax.xaxis.label.get_size() * 2.4 + 12) / 72  # type: ignore[attr-defined]
        below = ax.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans)
        place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    entries.sort(key=lambda entry: entry[0] in _LAST_IN_LEGEND)
    for ncols in (4, 3, 2, 1):
        legend = ax.legend(
            *zip(*entries, strict=True),
            loc="upper center",
            ncols=ncols,
            fontsize="small",
            frameon=not outside,
            edgecolor="none",
            columnspacing=1.2,
            handlelength=1.6,
            **place,
        )
        box = legend.get_window_extent()
        if box.width < ax.bbox.width * (1.12 if outside else 0.98):
            break
    if not outside:
        taken = min(0.7, 1.1 * (ax.bbox.y1 - box.y0) / ax.bbox.height)
        scale = ax.yaxis.get_transform()
        low, high = scale.transform(np.array(ax.get_ylim()))
        ax.set_ylim(top=scale.inverted().transform(np.array([low + (high - low) / (1 - taken)]))[0])
