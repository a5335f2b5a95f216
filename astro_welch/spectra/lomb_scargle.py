"""LombScargle's arguments and methods, and what each means for a Welch spectrum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.timeseries import LombScargle

from ..series import arguments
from ..series.observations import Observations
from ..series.units import Value, as_time, attach, split_unit
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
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
    """Accept LombScargle's ``method_kwds``, and refuse any others.

    They tune its approximations. Our sums are exact to rounding, so there is nothing to tune.
    """
    arguments.keywords(given, algorithm=None, use_fft=None, trig_sum_kwds=None)


def check_terms(nterms: Any) -> None:
    """Refuse more than one Fourier term."""
    if arguments.count(nterms, "nterms") > 1:
        raise ValueError(
            f"nterms={nterms}: a Welch spectrum has one term, and shows each harmonic as a peak of "
            f"its own; to fit them together use astropy's LombScargle(t, y, dy, nterms={nterms})"
        )


def trend_for(detrend: Any, fit_mean: Any, center_data: Any) -> Any:
    """Choose the trend from ``detrend`` and LombScargle's two arguments about the mean.

    A trend includes the mean, so there is none only if both of those are False.
    """
    for name, value in (("fit_mean", fit_mean), ("center_data", center_data)):
        if not (np.ndim(value) == 0 and value in (True, False)):
            raise ArgumentError(
                name,
                f" must be True or False, not {value!r}; give segments and the arguments "
                "after it by name",
            )
    if fit_mean or center_data:
        return "linear" if detrend == "auto" else detrend
    if detrend not in ("auto", "none", False):
        raise ValueError(
            f"detrend={detrend!r} removes the mean, which fit_mean=False with center_data=False "
            "asks to keep; leave out one or the other"
        )
    return "none"


def times(t: Any) -> Value:
    """Convert times of any kind that the classes take to a kind that LombScargle takes."""
    absolute = as_time(t)
    return attach(*split_unit(t, "t")) if absolute is None else absolute


def _group_offsets(data: Observations, frequency: float | None) -> Floats:
    """Fit each group's offset from the weighted mean, and return it for each row.

    The offsets are fitted together with a sinusoid at ``frequency``, or alone if that is None.
    """
    assert data.groups is not None
    (signal,) = data.signals
    errors = np.ones(len(data.t)) if signal.errors is None else signal.errors
    design = members = (data.groups[:, None] == np.unique(data.groups)).astype(float)
    if frequency is not None:
        phase = 2 * np.pi * frequency * data.t
        design = np.column_stack([members, np.sin(phase), np.cos(phase)])
    fitted = np.linalg.lstsq(design / errors[:, None], signal.values / errors, rcond=None)[0]
    offsets = members @ fitted[: members.shape[1]]
    return offsets - np.average(offsets, weights=errors**-2)


def of(
    data: Observations, frequency: Value | None, fit_mean: bool, center_data: bool
) -> LombScargle:
    """Make the LombScargle of the complete rows, in the order given, less the groups' offsets."""
    (signal,) = data.signals
    values = signal.values
    if data.groups is not None:
        plain = None if frequency is None else float(data.axis.frequency_in(frequency))
        values = values - _group_offsets(data, plain)
    rows = slice(None) if data.order is None else np.argsort(data.order)
    errors = None if signal.errors is None else attach(signal.errors[rows], signal.unit)
    t = data.axis.times_out(data.t[rows])
    y = attach(values[rows], signal.unit)
    return LombScargle(t, y, errors, fit_mean, center_data)
