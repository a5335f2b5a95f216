"""Figures of spectra, of the data behind them, and of their cadence.

Each function draws on the axes given, or on a new figure, and returns the axes. None shows a
figure, prints, or changes matplotlib's settings, and matplotlib is imported only to draw.
"""

from ._plots.cadence import plot_segments, plot_time_steps
from ._plots.coherence import plot_coherence
from ._plots.cross import plot_cross_spectrum, plot_phase
from ._plots.pairs import plot_pairs
from ._plots.power import plot_fourier, plot_power
from ._plots.report import plot_report
from ._plots.several import plot_dual_frequency_coherence, plot_harmonic_test
from ._plots.window import plot_window

__all__ = [
    "plot_coherence",
    "plot_cross_spectrum",
    "plot_dual_frequency_coherence",
    "plot_fourier",
    "plot_harmonic_test",
    "plot_pairs",
    "plot_phase",
    "plot_power",
    "plot_report",
    "plot_segments",
    "plot_time_steps",
    "plot_window",
]
