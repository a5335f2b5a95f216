"""The coherence, cross-spectrum and phase of two series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from numbers import Integral
from typing import Any, Literal, Self, cast

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..series import arguments
from ..series.observations import Observations
from ..series.types import Duration, Frequencies, Labels, NoiseKind, Seed, Segments, Times, Values
from ..series.units import Value, attach
from ..utils.arrays import Complexes, Floats
from ..utils.errors import ArgumentError
from ..utils.fourier.grid import Grid, SearchRange
from ..utils.warnings import CalibrationWarning, collect_warnings, warn
from .channel import Channel
from .coherence_base import CoherenceBase, series_list, without_copies
from .defaults import Switch, Weighting, uneven_slepian, usual_slepian
from .false_alarms import Noises
from .known_frequency import (
    SIGNIFICANT,
    prewhitened_p_value,
    share_as_coherent,
    tapers_to_suit,
    warn_if_common,
    with_jitter,
)
from .layout import Detrend, Segmenting, Taper
from .null_distribution import NullDistribution
from .operator.averaging import CrossSpectra, Series, cross_spectra
from .operator.cross_matrix import independent, partial_spectra, unit_coefficients
from .operator.transform import Method
from .operator.window import cross_window
from .periodogram import WelchPeriodogram
from .prewhitening import Filter
from .results import CoherenceTest
from .significance.analytic import Extremes
from .significance.analytic_coherence import coherence_extremes, single_probability
from .significance.intervals import phase_half_width
from .significance.simulation import Source, check_limits, to_score
from .slepian import Slepian
from .spectrogram import Spectrogram, slide
from .two_cadences import sparser

_MOST_PAIRS = 25_000_000
_FEWEST_IN_WINDOW, _TIMES_PER_TRANSFORM = 20, 5  # of a spectrogram

#: `coherence_test` keeps a prewhitened coherence's own tapers, this many half-bandwidths from zero.
_CLEAR_OF_ZERO = 2
_MOST_MIRRORED = 0.5  # with more, as near half the sampling rate, the phase cannot be recovered
_SAME_WEIGHTS = 1.1  # the ratio of two series' errors may vary by this factor from row to row


def _warn_if_weights_differ(x: Channel, y: Channel) -> None:
    """Warn if the given series will come out of x and of y under different weights.

    The two then lose different parts, which lowers their coherence even for a shared sinusoid.
    """
    ratios = x.series.operator.dy / y.series.operator.dy
    if ratios.max() > _SAME_WEIGHTS * ratios.min():
        warn(
            "given: x and y have different errors, which biases a partial coherence low and "
            "scatters its phase; give both the same errors, or none",
            CalibrationWarning,
        )


class CoherenceSpectrum(CoherenceBase):
    """The magnitude-squared coherence of two unevenly sampled series.

    At each frequency, the coherence C^2 is the fraction of the power in one series that can be
    predicted from the other, allowing for any time lag. A planet affects only the radial
    velocities, so a signal that is coherent with an activity indicator points to a stellar origin
    (Dodson-Robinson et al. 2022, AJ 163, 169).

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        The observation times, in any order. Rows with a NaN or masked entry are dropped, with a
        warning.
    x, y : array-like or `~astropy.units.Quantity`
        The two series.
    dx, dy : float, array-like or `~astropy.units.Quantity`, optional
        The errors of ``x`` and of ``y``.
    segments, overlap, taper, segment_weights, detrend, groups : optional
        As in `WelchPeriodogram`, but with different defaults. Unevenly spaced times are treated as
        one segment with up to 20 `Slepian` tapers. Evenly spaced times that are too few for two
        segments are treated as one segment with up to seven Slepian tapers.
    normalization : {"standard", "debiased", "fisher"}, optional
        ``"standard"`` is C^2. ``"debiased"`` is max(0, C^2 - (1 - C^2)^2 / K_eff), where K_eff is
        the effective number of segments. ``"fisher"`` is the z of Dodson-Robinson et al. (2022),
        which is sqrt(2 K_eff - 2) times the atanh of the debiased value.
    ty : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
        The times of y, if it was observed at different times from x. ``t`` and ``groups`` then
        apply to x only. Nothing is interpolated. Only the rows that fall within the stretches of
        time covered by both series are used.
    y_groups : array-like, optional
        The group label of each row of y, when ``ty`` is given.
    given : list of array-like, optional
        Additional series, observed at the times ``t``. The part of x and y that they predict is
        removed, which gives the partial coherence and the partial phase. Each given series reduces
        the effective number of segments by one.
    segment_duration, jitter : optional
        As in `WelchPeriodogram`.
    prewhiten : bool or "auto", optional
        Whether each series is first multiplied by the inverse of its own fitted covariance matrix,
        which keeps its strong signals from leaking to other frequencies. False-alarm levels and
        probabilities are then simulated from the fitted noise models. ``"auto"`` prewhitens on
        unevenly spaced times, unless you specify the segments or the taper yourself or a series has
        more than 50,000 rows. See :ref:`defaults`.

    Examples
    --------
    >>> import numpy as np
    >>> from astro_welch import CoherenceSpectrum
    >>> rng = np.random.default_rng(0)
    >>> t = rng.uniform(0, 600, 300)
    >>> x = np.cos(2 * np.pi * t / 25) + rng.normal(0, 0.3, 300)
    >>> y = np.cos(2 * np.pi * (t - 3) / 25) + rng.normal(0, 0.3, 300)
    >>> pair = CoherenceSpectrum(t, x, y)
    >>> print(f"{pair.coherence(1 / 25):.1f}, {pair.time_lag(1 / 25):.0f}")
    0.8, 3
    """

    _KIND = "coherence"

    def __init__(
        self,
        t: Times,
        x: Values,
        y: Values,
        dx: Values | None = None,
        dy: Values | None = None,
        *,
        segments: Segments = "auto",
        overlap: float = 0.5,
        taper: Taper = "auto",
        segment_weights: Values | None = None,
        detrend: Detrend = "linear",
        groups: Labels | None = None,
        normalization: str = "standard",
        ty: Times | None = None,
        y_groups: Labels | None = None,
        given: Values | Sequence[Values] | None = None,
        segment_duration: Duration | None = None,
        jitter: Switch = "auto",
        prewhiten: Switch = "auto",
    ) -> None:
        others = [] if given is None else series_list(given, "given")
        held = {f"given[{k}]": (z, None) for k, z in enumerate(others)}
        xs = {"x": (x, dx), **held}
        asked = Segmenting(segments, overlap, taper, detrend, segment_weights, segment_duration)
        self._set_up(
            t, ty, xs, (y, dy), groups, y_groups, normalization, asked, jitter, prewhiten, held
        )
        self._set_given_apart()

    def _set_given_apart(self) -> None:
        """Leave x and y as the two channels, and keep the others as the series given."""
        first, *held, second = self._channels
        self._channels = (first, second)
        self._given = self._given_series(held, [first, second])
        count = self._n_given
        self._require_transforms(count + 1, f"a partial coherence given {count} series")

    def _given_series(self, held: list[Channel], pair: list[Channel]) -> list[list[Series]]:
        """Return the given series twice: weighted as x is, and weighted as y is.

        Only with a series' own weights does all that they predict come out of it. If y has times of
        its own, both lists are weighted as x is.
        """
        series = [each.series for each in held]
        if not series:
            return [[], []]
        series = list(compress(series, without_copies(series, [x.signal.name for x in held])))
        sharing = [pair[0]] if self.has_two_times else pair
        for each in sharing:
            if not independent([*series, each.series])[-1]:
                raise ArgumentError(
                    "given", f": {each.signal.name} is among them, so nothing of it is left"
                )
        _warn_if_weights_differ(sharing[0], sharing[-1])
        own = [[Series(each.series.operator, z.values) for z in series] for each in sharing]
        return [own[0], own[-1]]

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Table,
        x_column_name: str | None = None,
        y_column_name: str | None = None,
        x_uncertainty: str | Values | None = None,
        y_uncertainty: str | Values | None = None,
        **kwargs: Any,
    ) -> Self:
        """Make a coherence spectrum from two columns of a time series.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries`, `~astropy.table.Table` or DataFrame
            The data of one star. In a plain table, the time column is found in the same way as when
            a file is read, or you can name it with ``time=``.
        x_column_name, y_column_name : str
            The names of the columns that hold the two series.
        x_uncertainty, y_uncertainty : str, float or `~astropy.units.Quantity`, optional
            For each series, the name of its column of errors, or one error for all rows.
        **kwargs
            Any other arguments of the class. ``groups``, ``y_groups`` and ``given`` may be column
            names. If y was observed at different times, give the table or light curve that holds it
            as ``y_timeseries``.
        """
        series = {
            "x": ("x_column_name", x_column_name, "x_uncertainty", x_uncertainty),
            "y": ("y_column_name", y_column_name, "y_uncertainty", y_uncertainty),
        }
        return cls._from_table(timeseries, series, kwargs)

    @property
    def x_periodogram(self) -> WelchPeriodogram:
        """The power spectrum of ``x``, on the same rows, segments and tapers."""
        return self._periodograms[0]

    @property
    def _n_given(self) -> int:
        """The number of series that are taken out of x and y."""
        return len(self._given[0])

    @property
    def effective_segments(self) -> float:
        """The effective number of independent segments, K_eff, minus one per ``given`` series."""
        return self._k_eff - self._n_given

    @property
    def x(self) -> Value:
        """The first series at ``t``."""
        return self.x_periodogram.y

    @property
    def dx(self) -> Value:
        """The errors of ``x``, or None."""
        return self.x_periodogram.dy

    def _observed(self, filters: list[Filter]) -> list[Source]:
        """Return x and y, each with the given series, which pass through the same filter as it."""
        sources = [
            Source(x.series, None, z) for x, z in zip(self._channels, self._given, strict=True)
        ]
        if not filters:
            return sources
        for_given = [filters[0], filters[0 if self.has_two_times else 1]]
        return [
            Source(own.of(source.series), None, [shared.of(z) for z in source.given])
            for source, own, shared in zip(sources, filters, for_given, strict=True)
        ]

    def _spectra_of(self, filters: list[Filter], grid: Grid, method: Method) -> CrossSpectra:
        """Compute S_xy and C^2 of the filtered series, less what any given series predict."""
        x, y = self._observed(filters)
        if self._n_given:
            return partial_spectra([x.series, y.series], [x.given, y.given], grid, method)
        return cross_spectra(x.series, y.series, grid, method)

    def _spectra(self, grid: Grid, method: Any = "auto") -> CrossSpectra:
        """Compute C^2 and the phase. With prewhitening, S_xy is not on the data's scale."""
        method = self._method(method)
        if not self.prewhiten:
            return self._spectra_of([], grid, method)
        cross, coherence, scale = np.empty(len(grid), dtype=complex), *np.empty((2, len(grid)))
        for places, part, filters in self._filters(grid):
            own = self._spectra_of(filters, part, method)
            cross[places], coherence[places], scale[places] = own.cross, own.coherence, own.scale
            if any(each.passes for each in filters):
                cross[places] = self._without_mirror(own.cross, part)
        return CrossSpectra(cross, coherence, scale)

    def _without_mirror(self, cross: Complexes, grid: Grid) -> Complexes:
        """Take out of S_xy what an oscillation leaks to its frequency from minus that frequency.

        No real filter can, and with many tapers it would draw the phase toward 0 or 180 degrees.
        """
        x, y = (channel.series.operator for channel in self._channels)
        leak = cross_window(x, y, Grid.of(2 * grid.values, self._data.t[-1]))
        return cross - leak / np.maximum(abs(leak) / _MOST_MIRRORED, 1) * cross.conj()

    def _cross(self, grid: Grid, method: Any) -> Complexes:
        """Compute S_xy, on the scale of the two series' own power spectra."""
        spectra = self._spectra(grid, method)
        if not self.prewhiten:
            return spectra.cross
        scale = self._spectra_of([], grid, self._method(method)).scale
        return scale * np.sqrt(spectra.coherence) * np.exp(1j * spectra.phase)

    def _statistic(self, grid: Grid, method: Method) -> Floats:
        """Compute the score, -log(1 - C^2)."""
        return to_score(self._spectra(grid, method).coherence)

    def _columns(self, grid: Grid) -> dict[str, Value]:
        """Compute the table's coherence, phase, lag and two powers."""
        spectra = self._spectra(grid)
        axis = self._data.axis
        return {
            "coherence": self._scale(self.normalization, grid).to_user(to_score(spectra.coherence)),
            "phase": (spectra.phase * u.rad).to(u.deg),
            "time_lag": attach(_as_time(-spectra.phase, grid.values, 0), axis.unit),
            "x_power": self.x_periodogram._own_spectrum(grid)[0],
            "y_power": self.y_periodogram._own_spectrum(grid)[0],
        }

    def _extremes(self, search: SearchRange, method: str) -> tuple[Extremes, float]:
        """Return the distribution of the highest score of unrelated white series."""
        if self._n_given:
            self._check_analytic(method, "partial coherence")
        operators = [channel.series.operator for channel in self._channels]
        noises = [channel.white for channel in self._channels]
        return coherence_extremes(operators, noises, self.effective_segments, search, method), 1.0

    def _density_and_cdf(self, statistic: Floats) -> tuple[Floats, Floats]:
        """Return the score's density and cumulative distribution: exponential, of rate K - 1."""
        above = single_probability(statistic, self.effective_segments)
        return (self.effective_segments - 1) * above, 1 - above

    def cross_spectrum(
        self, frequency: Frequencies, normalization: str = "psd", method: Method = "auto"
    ) -> Value:
        """The cross-spectrum S_xy, which is the mean of conj(X_k) Y_k over segments and tapers.

        X_k and Y_k are the Fourier coefficients of x and y. The real part of S_xy is the
        cospectrum, and its imaginary part is the quadrature spectrum.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies.
        normalization : {"psd", "density", "standard", "parseval"}, optional
            The same normalizations as for a power spectrum. ``"density"`` follows
            `scipy.signal.csd`.
        method : {"auto", "fast", "slow"}, optional
            As in `power`.
        """
        grid, shape = self._grid(frequency)
        x, y = (p._scale(p._normalization_or_own(normalization), grid) for p in self._periodograms)
        cross = self._cross(grid, method).reshape(shape) * np.sqrt(x.factor * y.factor)
        return attach(cross, None if x.unit is None else (x.unit * y.unit) ** 0.5)

    def phase(
        self, frequency: Frequencies, method: Method = "auto", *, unwrap: bool = False
    ) -> u.Quantity:
        """The phase of the cross-spectrum, from -180 to 180 degrees.

        It is negative where y lags behind x, and is meaningful only where the coherence is high.

        Parameters
        ----------
        frequency, method
            As in `power`.
        unwrap : bool, optional
            Whether to add multiples of 360 degrees so that the phase has no jumps, working upward
            from the lowest frequency. A constant time lag then gives a straight line. The count of
            whole turns is lost wherever the coherence is low.
        """
        grid, shape = self._grid(frequency)
        angle = self._spectra(grid, method).phase
        if unwrap:
            order = np.argsort(grid.values)
            angle[order] = np.unwrap(angle[order])
        return attach(np.degrees(angle).reshape(shape), u.deg)

    def time_lag(self, frequency: Frequencies, method: Method = "auto") -> Value:
        """The time by which y lags behind x at each frequency.

        The lag is known only up to a whole number of periods, and is set to 0 at a frequency of 0.
        The arguments are those of `power`.
        """
        grid, shape = self._grid(frequency)
        lag = _as_time(-self._spectra(grid, method).phase, grid.values, 0)
        return attach(lag.reshape(shape), self._data.axis.unit)

    def _phase_half_width(self, grid: Grid, confidence_level: float) -> Floats:
        """Return half the width of the phase's interval, in radians."""
        confidence = arguments.probability(confidence_level, "confidence_level")
        return phase_half_width(self._spectra(grid).coherence, self.effective_segments, confidence)

    def phase_uncertainty(
        self, frequency: Frequencies, confidence_level: float = 0.6827
    ) -> u.Quantity:
        """Half the width of the confidence interval for the phase.

        It is 180 degrees where the data rule out no phase at all. The arguments are those of
        `confidence_interval`, but the default confidence level is one sigma.
        """
        grid, shape = self._grid(frequency)
        half_width = self._phase_half_width(grid, confidence_level)
        return attach(np.degrees(half_width).reshape(shape), u.deg)

    def time_lag_uncertainty(
        self, frequency: Frequencies, confidence_level: float = 0.6827
    ) -> Value:
        """The uncertainty of the time lag, which is `phase_uncertainty` converted to a time.

        It is infinite at a frequency of 0.
        """
        grid, shape = self._grid(frequency)
        time = _as_time(self._phase_half_width(grid, confidence_level), abs(grid.values), np.inf)
        return attach(time.reshape(shape), self._data.axis.unit)

    def _noises(self, noise: Any) -> Noises:
        """Turn one kind of noise, or a pair, into entries for x and y."""
        if isinstance(noise, list | tuple) and len(noise) == 2:
            return [CoherenceBase._noises(self, each)[0] for each in noise]
        return super()._noises(noise)

    def _header(self) -> dict[str, Any]:
        """Add the number of given series to the header."""
        return {**super()._header(), "NGIVEN": self._n_given or None}

    def simulate_null(
        self,
        frequency: Frequencies,
        *,
        noise: NoiseKind | Sequence[NoiseKind] = "white",
        n_simulations: int = 10_000,
        rng: Seed = 0,
        progress: bool | None = None,
        method: Method = "auto",
        hold: Literal["x", "y"] | None = None,
    ) -> NullDistribution:
        """Simulate the coherence of unrelated series at the observation times.

        Parameters
        ----------
        frequency, n_simulations, rng, progress, method
            As in `WelchPeriodogram.simulate_null`.
        noise : {"white", "red"}, callable or pair, optional
            The kind of noise, as in ``WelchPeriodogram.simulate_null``. Give one kind for both
            series, or a pair of kinds for x and for y. For a prewhitened series ``"white"`` and
            ``"red"`` mean the same: it is drawn from its fitted model, which includes both white
            and red noise.
        hold : {"x", "y"}, optional
            Keep the named series as observed, and simulate only the other. To test a planet
            candidate, hold the radial velocities, so that the candidate's signal is part of the
            null hypothesis. The series in ``given`` are always kept as observed.

        Returns
        -------
        NullDistribution
            The result of the simulations, which gives false-alarm levels and probabilities for one
            frequency or for the whole range.
        """
        noises = self._noises(noise)
        if hold is not None:
            held = arguments.choice(hold, ("x", "y"), "hold", " or None")
            noises[0 if held == "x" else 1] = None
        return self._null(frequency, noises, progress, n_simulations, rng, method)

    def _with_tapers(self, sides: list[Observations], taper: Slepian) -> Self:
        """Make the coherence of these rows as one segment, with other tapers."""
        other = type(self).__new__(type(self))
        other._origin = self._origin
        other._normalization = "standard"
        other._weighting = Weighting(prewhiten=self.prewhiten)  # ``sides`` have any jitter
        with collect_warnings():  # those of the data were given already, and the tapers are ours
            other._lay_out(sides, Segmenting(1, 0.0, taper, self.detrend))
            other._set_given_apart()
        pairs = zip(other._channels, self._channels, strict=True)
        other._channels = tuple(replace(new, fitted=old.fitted) for new, old in pairs)
        return other

    def _for_test(self) -> tuple[list[Observations], Slepian]:
        """Return the rows that `coherence_test` uses, with their weights, and its widest tapers."""
        if not self.prewhiten:
            sides = [with_jitter(data.only(own.used), self.detrend) for data, own in self._sides]
            return sides, usual_slepian(sides)
        weighted = self._weighting.weighted
        sides = [weighted(data, self.detrend).only(own.used) for data, own in self._sides]
        taper = self.taper
        is_own = isinstance(taper, Slepian) and len(self.segments) == 1
        return sides, cast(Slepian, taper) if is_own else uneven_slepian(sides)

    def _p_values(self, frequencies: Floats, n_simulations: int, seed: int) -> Floats:
        """Test each frequency with this object's own tapers, with y held as observed."""
        if not self.prewhiten:
            tested = self._data.axis.frequency_out(frequencies)
            options: Any = {"noise": "red", "hold": "y", "n_simulations": n_simulations}
            return self.simulate_null(tested, **options, rng=seed).probability("single")
        found = []
        for frequency in frequencies:
            ((_, grid, filters),) = self._filters(Grid.of(frequency[None], self._data.t[-1]))
            pair, noise = self._observed(filters), self._channels[0].fitted
            found.append(
                prewhitened_p_value(
                    noise, filters[0].model, self._margin, pair, grid, n_simulations, seed
                )
            )
        return np.array(found)

    def _share_as_coherent(self, frequency: float, width: float) -> float:
        """Return the share of the default grid's range that is as coherent as one frequency."""

        def score(frequencies: Floats) -> Floats:
            """Compute the score, which rises with the coherence."""
            return self._statistic(Grid.of(frequencies, self._data.t[-1]), "auto")

        highest = self._search(5, 5, None, None).stop
        return share_as_coherent(score, frequency, width, highest)

    def coherence_test(
        self, frequency: Frequencies, *, n_simulations: int = 10_000, rng: Seed = 0
    ) -> CoherenceTest:
        """Test whether x is coherent with a signal in y, at frequencies chosen in advance.

        Give an activity indicator as x and the radial velocities as y. The simulations keep y as
        observed, so that any planet in it is part of the null hypothesis. They also keep the
        signals that x has at other periods, and redraw only the rest of x. With the default
        settings, the coherence tested is the one that `coherence` returns, except that a period too
        long for the tapers' bandwidth is tested with fewer tapers of a narrower bandwidth.

        Without prewhitening, the test ignores this object's segments and tapers. It uses up to
        seven `Slepian` tapers and a fitted jitter, and simulates x as red noise. A strong signal
        that the two series share can then leak to a planet's period. A `CalibrationWarning`
        therefore names each period whose coherence is significant, but is also reached at more than
        15% of all other frequencies.

        Parameters
        ----------
        frequency : float, array-like or `~astropy.units.Quantity`
            One frequency or several, such as ``1 / (66 * u.day)``.
        n_simulations, rng : optional
            As in `simulate_null`.

        Returns
        -------
        CoherenceTest
            The coherence, its phase and its p-value. They are NaN, with a warning, at any frequency
            too low for these observation times to distinguish from zero.

        Examples
        --------
        >>> from astropy import units as u
        >>> from astro_welch import CoherenceSpectrum, simulate_star
        >>> pair = CoherenceSpectrum.from_timeseries(simulate_star(), "halpha", "rv")
        >>> print(pair.coherence_test(1 / ([27, 9.3] * u.day)).p_value < 0.01)
        [ True False]
        """
        axis = self._data.axis
        values = axis.frequency_in(frequency)
        if (values <= 0).any():
            raise ValueError("frequency must be positive; it is one over the period")
        n_simulations = arguments.simulation_count(n_simulations)
        seed = arguments.seed(rng)
        check_limits(values.size, n_simulations)
        sides, widest = self._for_test()
        frequencies = values.ravel()
        coherence, phase, width, p_value, shares = np.full((5, values.size), np.nan)
        n_tapers = np.zeros(values.size, dtype=int)
        kept_above = _CLEAR_OF_ZERO if self.prewhiten else np.inf
        for taper, indices in tapers_to_suit(sides, widest, frequencies, self._n_given, kept_above):
            pair = self._with_tapers(sides, taper)
            tested = axis.frequency_out(frequencies[indices])
            coherence[indices] = pair.coherence(tested)
            p_value[indices] = pair._p_values(frequencies[indices], n_simulations, seed)
            phase[indices] = pair.phase(tested).value
            n_tapers[indices] = taper.n_tapers
            width[indices] = axis.frequency_in(taper.half_bandwidth)
            for k in indices:
                if p_value[k] <= SIGNIFICANT and not self.prewhiten:
                    shares[k] = pair._share_as_coherent(frequencies[k], width[k])
        warn_if_common(frequencies, shares, axis)
        return CoherenceTest(
            frequency=axis.frequency_out(values),
            coherence=coherence.reshape(values.shape)[()],
            phase=attach(phase.reshape(values.shape), u.deg),
            half_bandwidth=axis.frequency_out(width.reshape(values.shape)),
            n_tapers=n_tapers.reshape(values.shape)[()],
            p_value=p_value.reshape(values.shape)[()],
        )

    def _of_window(self, sides: list[Observations]) -> Self:
        """Make the coherence of some of the rows, with their own tapers and fitted noise."""
        asked = self._asked
        by_count = isinstance(asked.segments, Integral) and asked.weights is None
        n_times = len(np.unique(sides[sparser(sides)].t))
        n_transforms = len(self._operator.weights)
        if by_count and n_times >= _TIMES_PER_TRANSFORM * n_transforms:
            taper = (
                Slepian(asked.taper.n_tapers) if isinstance(asked.taper, Slepian) else self.taper
            )
            asked = replace(asked, taper=taper)
        else:
            taper = uneven_slepian(sides) if self.prewhiten else usual_slepian(sides)
            asked = Segmenting(1, 0.0, taper, self.detrend)
        window = type(self).__new__(type(self))
        window._origin = self._origin
        window._normalization = self.normalization
        window._weighting = self._weighting
        window._lay_out(sides, asked)
        window._set_given_apart()
        return window

    def spectrogram(
        self, frequency: Frequencies, duration: Duration, step: Duration | None = None
    ) -> Spectrogram:
        """The coherence in windows that slide along the series, to show how it changes with time.

        If you gave a number of segments, each window is cut into that many segments. If you did
        not, or if a window has too few rows for that many, the window is treated as one segment
        with as many `Slepian` tapers as its rows allow. Any jitter and prewhitening are fitted
        separately in each window.

        Parameters
        ----------
        frequency, duration, step
            As in `WelchPeriodogram.spectrogram`.

        Returns
        -------
        Spectrogram
            The coherence at each time and frequency. It is NaN in a window with fewer than 20 rows,
            a minimum that rises by 5 for each series in ``given``.
        """
        sides = [data for data, _ in self._sides]
        fewest = _FEWEST_IN_WINDOW + _TIMES_PER_TRANSFORM * self._n_given
        return slide(self, sides, self._of_window, fewest, frequency, duration, step)

    def _unit_coefficients(self, index: int, grid: Grid, method: Method) -> Complexes:
        """Compute the coefficients of x (0) or y (1), scaled to a length of 1 at each frequency."""
        found = np.empty((len(grid), len(self._operator.weights)), dtype=complex)
        for places, part, filters in self._filters(grid):
            source = self._observed(filters)[index]
            found[places] = unit_coefficients(source.series, source.given, part, method)
        return found

    def dual_frequency_coherence(
        self, fx: Frequencies, fy: Frequencies, method: Method = "auto"
    ) -> Value:
        """The coherence of x at each frequency in ``fx`` with y at each frequency in ``fy``.

        It is high where the amplitudes and phases of the two oscillations vary together, as may
        happen for the rotation signal in one series and its harmonic in the other. Where the two
        frequencies are equal, it is the same as `coherence`. For a single pair of frequencies, its
        false-alarm levels are those of ``method="single"``.

        Parameters
        ----------
        fx, fy : array-like or `~astropy.units.Quantity`
            The frequencies of x and the frequencies of y.
        method : {"auto", "fast", "slow"}, optional
            As in `power`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            The coherence, of shape ``fx.shape + fy.shape``, in this object's normalization.
        """
        x_grid, x_shape = self._grid(fx)
        y_grid, y_shape = self._grid(fy)
        n_pairs = len(x_grid) * len(y_grid)
        if n_pairs > _MOST_PAIRS:
            raise ValueError(
                f"fx and fy make {n_pairs:,} pairs, over the limit of "
                f"{_MOST_PAIRS:,}; give fewer frequencies"
            )
        method = self._method(method)
        x, y = (self._unit_coefficients(*each, method) for each in enumerate([x_grid, y_grid]))
        score = to_score(np.minimum(abs(x.conj() @ y.T) ** 2, 1)).reshape(x_shape + y_shape)
        return self._scale(self.normalization, None).to_user(score)


def _as_time(angle: Floats, frequency: Floats, at_zero: float) -> Floats:
    """Convert radians to a time, angle / (2 pi f), which is ``at_zero`` where f = 0."""
    result = np.full(len(angle), at_zero, dtype=float)
    return np.divide(angle, 2 * np.pi * frequency, out=result, where=frequency != 0)
