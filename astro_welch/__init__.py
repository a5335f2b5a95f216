"""Welch power spectra and coherence for unevenly sampled time series."""

from ._estimators.coherence import CoherenceSpectrum
from ._estimators.header import settings_of
from ._estimators.null import NullDistribution
from ._estimators.periodogram import WelchPeriodogram
from ._estimators.results import PeriodicityTest, RedNoiseModel, ThresholdCrossings
from ._estimators.slepian import Slepian
from ._simulated_star import simulate_star
from ._version import __version__
from ._warnings import AstroWelchWarning, CadenceWarning, CalibrationWarning, DataWarning

__all__ = [
    "AstroWelchWarning",
    "CadenceWarning",
    "CalibrationWarning",
    "CoherenceSpectrum",
    "DataWarning",
    "NullDistribution",
    "PeriodicityTest",
    "RedNoiseModel",
    "Slepian",
    "ThresholdCrossings",
    "WelchPeriodogram",
    "__version__",
    "settings_of",
    "simulate_star",
]
