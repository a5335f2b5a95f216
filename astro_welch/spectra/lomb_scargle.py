"""LombScargle's arguments and methods, and what each means for a Welch spectrum."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from ..io import arguments
from .operator.transform import Method

#: Its fast methods use a transform, and the others sum directly.
METHODS: dict[str, Method] = {
    "auto": "auto",
    "fast": "fast",
    "slow": "slow",
    "fastchi2": "fast",
    "chi2": "slow",
    "cython": "slow",
    "scipy": "slow",
}


def check_method_keywords(given: Mapping[str, Any] | None) -> None:
    """They tune its approximations. Ours are exact to rounding, so they have nothing to tune."""
    arguments.keywords(given, algorithm=None, use_fft=None, trig_sum_kwds=None)


def check_terms(nterms: Any) -> None:
    if arguments.count(nterms, "nterms") > 1:
        raise ValueError(
            f"nterms={nterms}: a Welch spectrum has one term, and shows each harmonic as a peak of "
            f"its own; to fit them together use astropy's LombScargle(t, y, dy, nterms={nterms})"
        )


def trend_for(detrend: Any, fit_mean: Any, center_data: Any) -> Any:
    """A trend includes the mean, so only with neither of these is there none."""
    for name, value in (("fit_mean", fit_mean), ("center_data", center_data)):
        if not (np.ndim(value) == 0 and value in (True, False)):
            raise ValueError(
                f"{name} must be True or False, not {value!r}; give segments and the arguments "
                "after it by name"
            )
    if fit_mean or center_data:
        return "linear" if detrend == "auto" else detrend
    if detrend not in ("auto", "none", False):
        raise ValueError(
            f"detrend={detrend!r} removes the mean, which fit_mean=False with center_data=False "
            "asks to keep; leave out one or the other"
        )
    return "none"


def _refuse(name: str) -> NoReturn:
    raise NotImplementedError(
        f"{name}: each segment has its own amplitude, phase and offset, so no one sinusoid is "
        f"fitted; use astropy's LombScargle(t, y, dy).{name}(...) at the frequency that you "
        "found, or fourier() for the segments' own coefficients"
    )


class NoModel:
    """The methods that describe LombScargle's fitted sinusoid. Each says what to use instead."""

    def model(self, t: Any, frequency: Any) -> NoReturn:
        """Not available; use `~astropy.timeseries.LombScargle`."""
        _refuse("model")

    def model_parameters(self, frequency: Any, units: bool = True) -> NoReturn:
        """Not available; use `~astropy.timeseries.LombScargle`."""
        _refuse("model_parameters")

    def design_matrix(self, frequency: Any, t: Any = None) -> NoReturn:
        """Not available; use `~astropy.timeseries.LombScargle`."""
        _refuse("design_matrix")

    def offset(self) -> NoReturn:
        """Not available; use `~astropy.timeseries.LombScargle`."""
        _refuse("offset")
