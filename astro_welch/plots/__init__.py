"""Figures of spectra, of the data behind them, and of their cadence.

Each function draws on the axes given, or on a new figure, and returns the axes. None shows a
figure, prints, or changes matplotlib's settings, and matplotlib is imported only to draw.

Each file holds one kind of figure, and ``style.py`` what they share. Start at ``power.py``.
"""

from .cadence import plot_segments, plot_time_steps
from .coherence import plot_coherence
from .cross import plot_cross_spectrum, plot_phase
from .harmonics import plot_dual_frequency_coherence, plot_harmonic_test
from .pairs import plot_pairs
from .power import plot_fourier, plot_power
from .report_page import plot_panel, plot_report
from .spectral_window import plot_window
from .spectrogram import plot_spectrogram

__all__ = [
    "plot_coherence",
    "plot_cross_spectrum",
    "plot_dual_frequency_coherence",
    "plot_fourier",
    "plot_harmonic_test",
    "plot_pairs",
    "plot_panel",
    "plot_phase",
    "plot_power",
    "plot_report",
    "plot_segments",
    "plot_spectrogram",
    "plot_time_steps",
    "plot_window",
]
