"""Welch power spectra and coherence for unevenly sampled time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._combining import column_roles, join, select, stack
    from ._estimators.coherence import CoherenceSpectrum
    from ._estimators.multiple import MultipleCoherence
    from ._estimators.null import NullDistribution
    from ._estimators.periodogram import WelchPeriodogram
    from ._estimators.results import (
        HarmonicTest,
        PeriodicityTest,
        RedNoiseModel,
        ThresholdCrossings,
    )
    from ._intake.nights import bin_nightly
    from ._reading import read_timeseries
    from ._report.report import VettingReport
    from ._settings.header import settings_of
    from ._settings.slepian import Slepian
    from ._simulated_star import simulate_star
    from ._survey import vet_many
    from ._vet import vet
    from ._warnings import AstroWelchWarning, CadenceWarning, CalibrationWarning, DataWarning

#: Each is imported on first use, so that the command line can give its help at once.
_MODULES = {
    "._combining": "column_roles join select stack",
    "._estimators.coherence": "CoherenceSpectrum",
    "._settings.header": "settings_of",
    "._estimators.multiple": "MultipleCoherence",
    "._estimators.null": "NullDistribution",
    "._estimators.periodogram": "WelchPeriodogram",
    "._estimators.results": "HarmonicTest PeriodicityTest RedNoiseModel ThresholdCrossings",
    "._settings.slepian": "Slepian",
    "._intake.nights": "bin_nightly",
    "._reading": "read_timeseries",
    "._report.report": "VettingReport",
    "._simulated_star": "simulate_star",
    "._survey": "vet_many",
    "._vet": "vet",
    "._warnings": "AstroWelchWarning CadenceWarning CalibrationWarning DataWarning",
}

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


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            globals()[name] = value = getattr(import_module(module, __name__), name)
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
