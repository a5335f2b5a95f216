"""Welch power spectra and coherence for unevenly sampled time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .utils.version import __version__

if TYPE_CHECKING:
    from .io.combining import column_roles, join, select, stack
    from .io.preparing.nights import bin_nightly
    from .io.reading import read_timeseries
    from .spectra.coherence import CoherenceSpectrum
    from .spectra.multiple import MultipleCoherence
    from .spectra.null_distribution import NullDistribution
    from .spectra.periodogram import WelchPeriodogram
    from .spectra.results import (
        CoherenceTest,
        HarmonicTest,
        PeriodicityTest,
        RedNoiseModel,
        ThresholdCrossings,
    )
    from .spectra.slepian import Slepian
    from .spectra.spectrogram import Spectrogram
    from .utils.warnings import AstroWelchWarning, CadenceWarning, CalibrationWarning, DataWarning
    from .vetting.core import vet
    from .vetting.report.report import VettingReport
    from .vetting.saved_settings import settings_of
    from .vetting.simulated_star import simulate_star
    from .vetting.survey import vet_many

#: Each is imported on first use, so that the command line can give its help at once.
_MODULES = {
    ".io.combining": "column_roles join select stack",
    ".io.preparing.nights": "bin_nightly",
    ".io.reading": "read_timeseries",
    ".spectra.coherence": "CoherenceSpectrum",
    ".spectra.multiple": "MultipleCoherence",
    ".spectra.null_distribution": "NullDistribution",
    ".spectra.periodogram": "WelchPeriodogram",
    ".spectra.results": (
        "CoherenceTest HarmonicTest PeriodicityTest RedNoiseModel ThresholdCrossings"
    ),
    ".spectra.slepian": "Slepian",
    ".spectra.spectrogram": "Spectrogram",
    ".utils.warnings": "AstroWelchWarning CadenceWarning CalibrationWarning DataWarning",
    ".vetting.core": "vet",
    ".vetting.report.report": "VettingReport",
    ".vetting.saved_settings": "settings_of",
    ".vetting.simulated_star": "simulate_star",
    ".vetting.survey": "vet_many",
}

__all__ = [
    "AstroWelchWarning",
    "CadenceWarning",
    "CalibrationWarning",
    "CoherenceSpectrum",
    "CoherenceTest",
    "DataWarning",
    "HarmonicTest",
    "MultipleCoherence",
    "NullDistribution",
    "PeriodicityTest",
    "RedNoiseModel",
    "Slepian",
    "Spectrogram",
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


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            globals()[name] = value = getattr(import_module(module, __name__), name)
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
