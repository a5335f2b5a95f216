"""Welch power spectra and coherence for unevenly sampled time series."""

from ._combining import column_roles, join, select, stack
from ._estimators.coherence import CoherenceSpectrum
from ._estimators.header import settings_of
from ._estimators.multiple import MultipleCoherence
from ._estimators.null import NullDistribution
from ._estimators.periodogram import WelchPeriodogram
from ._estimators.results import HarmonicTest, PeriodicityTest, RedNoiseModel, ThresholdCrossings
from ._estimators.slepian import Slepian
from ._intake.nights import bin_nightly
from ._reading import read_timeseries
from ._report.report import VettingReport
from ._simulated_star import simulate_star
from ._survey import vet_many
from ._version import __version__
from ._vet import vet
from ._warnings import AstroWelchWarning, CadenceWarning, CalibrationWarning, DataWarning

__all__ = [
    "AstroWelchWarning",
    "CadenceWarning",
    "CalibrationWarning",
    "CoherenceSpectrum",
    "DataWarning",
    "HarmonicTest",
    "MultipleCoherence",
    "NullDistribution",
    "PeriodicityTest",
    "RedNoiseModel",
    "Slepian",
    "ThresholdCrossings",
    "VettingReport",
    "WelchPeriodogram",
    "__version__",
    "bin_nightly",
    "column_roles",
    "join",
    "read_timeseries",
    "select",
    "settings_of",
    "simulate_star",
    "stack",
    "vet",
    "vet_many",
]
