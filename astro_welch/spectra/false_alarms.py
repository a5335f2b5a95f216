"""The false-alarm methods that both classes share."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np

from ..io import arguments, header
from ..io.units import Value, attach, split_unit
from ..utils.arrays import Floats
from ..utils.progress import progress_bar
from .null_distribution import NullDistribution
from .operator.grid import Grid, SearchRange
from .operator.transform import Method
from .results import ThresholdCrossings
from .significance.analytic import Extremes
from .significance.periodicity import count_crossings
from .significance.ranks import SimulatedSpectra, rank_for, rank_level, rank_probability
from .significance.simulation import Simulator, Source
from .spectrum import Spectrum

FalseAlarmMethod = Literal["single", "naive", "davies", "baluev", "bootstrap"]
_METHODS = ("single", "naive", "davies", "baluev", "bootstrap")


class _Bootstrap(NamedTuple):
    """What a bootstrap was asked for."""

    size: int
    seed: int
    may_share_draws: bool  # among the pairs of a coherence


def _paired_peaks(simulator: Simulator) -> Floats:
    """The highest coherence score of each simulated pair, with a progress bar."""
    peaks = []
    with (
        progress_bar(simulator.n_simulations, "Simulating", None) as advance,
        simulator.run_in_pairs() as batches,
    ):
        for batch in batches:
            peaks.append(batch)
            advance(len(batch))
    return np.concatenate(peaks)[: simulator.n_simulations]


class SpectrumWithNull(Spectrum):
    """An estimator with analytic and simulated significance."""

    _median = False
    _last_bootstrap: tuple[Any, Floats] | None = None  # a level and a probability share one run

    def _extremes(self, search: SearchRange, method: str) -> tuple[Extremes, float]:
        """The analytic distribution, and the value of the statistic that it counts as 1."""
        raise NotImplementedError

    def _single(self, statistic: Floats) -> tuple[Floats, Floats]:
        """The statistic's density and cumulative distribution at one frequency."""
        raise NotImplementedError

    def _simulator(
        self, grid: Grid, noises: list[Any], n_simulations: Any, rng: Any, method: Any = "auto"
    ) -> Simulator:
        """``noises`` has an entry for each series; None holds that one as observed."""
        if not len(grid):
            raise ValueError("frequency must hold at least one value")
        settings = (
            arguments.simulation_count(n_simulations),
            arguments.seed(rng),
            self._method(method),
        )
        return Simulator(self._sources(noises), grid, *settings, median=self._median)

    def _sources(self, noises: list[Any]) -> list[Source]:
        return [
            Source(channel.series, None if noise is None else channel.noise(noise))
            for channel, noise in zip(self._channels, noises, strict=True)
        ]

    def _noises(self, noise: Any) -> list[Any]:
        if noise is None:
            raise ValueError(
                "noise must be 'white', 'red' or a function of (t, size, rng), not None"
            )
        return [noise] * len(self._channels)

    @staticmethod
    @contextmanager
    def _run(simulator: Simulator, progress: bool | None) -> Iterator[Iterator[Floats]]:
        """The batches of spectra, with a progress bar."""

        def counted(spectra: Floats) -> Floats:
            advance(spectra.shape[1])
            return spectra

        with (
            progress_bar(simulator.n_simulations, "Simulating", progress) as advance,
            simulator.run() as batches,
        ):
            yield map(counted, batches)

    def _reduce(
        self, simulator: Simulator, statistic: Callable[[Floats], Floats], progress: bool | None
    ) -> Floats:
        """A statistic of each simulated spectrum."""
        with self._run(simulator, progress) as batches:
            return np.concatenate([statistic(spectra) for spectra in batches])

    @staticmethod
    def _baseline(simulator: Simulator, noises: list[Any], progress: bool | None) -> Floats:
        """White noise gets a flat level, as in LombScargle; any other follows the null's mean."""
        if all(isinstance(noise, str) and noise == "white" for noise in noises):
            return np.ones(simulator.n_frequencies)
        show = False if progress is False else None  # a second bar is only for a long wait
        with progress_bar(simulator.n_for_mean, "Simulating the mean", show) as advance:
            return simulator.mean(advance)

    def _null(
        self, frequency: Any, noises: list[Any], progress: bool | None, *settings: Any
    ) -> NullDistribution:
        grid, shape = self._grid(frequency)
        simulator = self._simulator(grid, noises, *settings)
        observed = self._statistic(grid, "auto")
        scale = self._scale(self.normalization, grid, observed)
        baseline = self._baseline(simulator, noises, progress)
        with self._run(simulator, progress) as batches:
            simulated_spectra = SimulatedSpectra.of(batches, simulator, observed, baseline)
        names = ["held" if noise is None else header.describe(noise) for noise in noises]
        models = tuple(
            channel.red_model(self._data.axis) if name == "red" else None
            for channel, name in zip(self._channels, names, strict=True)
        )
        entries = {
            "NOISE": ", ".join(names if len(set(names)) > 1 else names[:1]),
            "NSIMS": simulator.n_simulations,
            "SEED": simulator.seed,
        }
        return NullDistribution(
            simulated_spectra,
            scale,
            self._normalization_check,
            shape,
            self._table(grid, **entries),
            None if frequency is None else split_unit(frequency, "frequency")[1],
            frequency=self._data.axis.frequency_out(grid.values.reshape(shape)),
            n_simulations=simulator.n_simulations,
            seed=simulator.seed,
            noise_model=models if len(models) > 1 else models[0],
        )

    def simulate_null(
        self,
        frequency: Any,
        *,
        noise: Any = "white",
        n_simulations: int = 10_000,
        rng: Any = 0,
        progress: bool | None = None,
        method: Method = "auto",
    ) -> NullDistribution:
        """Simulate the spectrum of noise at these times.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            The frequencies searched.
        noise : {"white", "red"} or callable, optional
            ``"white"`` reshuffles the standardized residuals. ``"red"`` fits a `RedNoiseModel`
            and reshuffles its innovations. A function ``noise(t, size, rng)`` returns an array of
            shape ``(size, len(t))`` in the unit of the data, measurement errors included. Its
            ``t`` is a plain sorted array that starts at 0, in days or in the times' own unit.
        n_simulations : int, optional
            The least probability that can come out is 1 / (1 + n_simulations).
        rng : int or `numpy.random.Generator`, optional
            The seed.
        progress : bool, optional
            Whether to draw a progress bar. By default long runs do, in a terminal or a notebook.
        method : {"auto", "fast", "slow"}, optional
            finufft, matrix products, or whichever is quicker.

        Returns
        -------
        NullDistribution
            Levels and probabilities, for one frequency or for the whole range.
        """
        return self._null(frequency, self._noises(noise), progress, n_simulations, rng, method)

    def _bootstrap_settings(self, method: Any, method_kwds: Any) -> _Bootstrap:
        arguments.choice(method, _METHODS, "method")
        given = arguments.keywords(method_kwds, n_bootstraps=10_000, random_seed=0)
        return _Bootstrap(
            size=arguments.simulation_count(given["n_bootstraps"], "n_bootstraps"),
            seed=arguments.seed(given["random_seed"], "random_seed"),
            may_share_draws="n_bootstraps" not in (method_kwds or {}),
        )

    def _bootstrap(self, search: SearchRange, settings: _Bootstrap) -> Floats:
        """The highest peaks of reshuffled data, in rising order."""
        last = self._last_bootstrap
        if last is None or last[0] != (search, settings):
            self._check_precision(search.stop)
            noises = self._noises("white")
            simulator = self._simulator(search.grid(), noises, settings.size, settings.seed)
            if settings.may_share_draws and simulator.n_drawn == 2:
                peaks = _paired_peaks(simulator)
            else:
                peaks = self._reduce(simulator, lambda spectra: spectra.max(axis=0), None)
            ordered = np.sort(peaks).astype(float) * simulator.unit
            last = self._last_bootstrap = (search, settings), ordered
        return last[1]

    def false_alarm_probability(
        self,
        power: Any,
        method: FalseAlarmMethod = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The probability that white noise reaches a value anywhere in the range searched.

        Stars are seldom white: for red noise use `simulate_null`.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            Values of the spectrum, in this object's normalization.
        method : {"baluev", "davies", "naive", "bootstrap", "single"}, optional
            ``"baluev"`` and ``"davies"`` count the expected upcrossings, and agree where the
            probability is small. ``"naive"`` takes one independent trial in each 1 / (time span)
            and can be several times too low. ``"bootstrap"`` reshuffles the data. ``"single"`` is
            the paper's level, and holds only for one frequency chosen in advance.
        samples_per_peak, nyquist_factor : float, optional
            The range searched, as in `autofrequency`.
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The ends of that range.
        method_kwds : dict, optional
            For the bootstrap, ``n_bootstraps`` (10,000) and ``random_seed`` (0).

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            In the shape of ``power``.
        """
        settings = self._bootstrap_settings(method, method_kwds)
        search = self._search(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        statistic = self._level_scale(search).from_user(power, "power")
        if method == "bootstrap":
            return attach(rank_probability(self._bootstrap(search, settings), statistic), None)
        extremes, unit = self._extremes(search, method)
        return attach(extremes.probability(statistic / unit, method), None)

    def false_alarm_level(
        self,
        false_alarm_probability: Any,
        method: FalseAlarmMethod = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The level that white noise passes, anywhere in the range searched, with a probability.

        This is the inverse of `false_alarm_probability`, and takes the same further arguments.

        Parameters
        ----------
        false_alarm_probability : float or array-like
            Probabilities between 0 and 1.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Levels in this object's normalization.
        """
        p = arguments.probabilities(false_alarm_probability, "false_alarm_probability")
        settings = self._bootstrap_settings(method, method_kwds)
        search = self._search(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        scale = self._level_scale(search)
        if method == "bootstrap":
            ranks = rank_for(p, settings.size, "method_kwds['n_bootstraps']")
            return scale.to_user(rank_level(self._bootstrap(search, settings), ranks))
        extremes, unit = self._extremes(search, method)
        return scale.to_user(extremes.level(p, method) * unit)

    def distribution(self, power: Any, cumulative: bool = False) -> Value:
        """The distribution of the spectrum at one frequency, under Gaussian white noise.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            Values of the spectrum, in this object's normalization; ``"parseval"`` is taken to be
            on the default grid.
        cumulative : bool, optional
            Give the probability of a lower value, not the density.
        """
        scale = self._level_scale(None)
        statistic = scale.from_user(power, "power")
        density, below = self._single(statistic)
        if cumulative:
            return attach(below, None)
        return attach(
            density / scale.slope(statistic), None if scale.unit is None else scale.unit**-1
        )

    def threshold_crossings(
        self,
        frequency: Any = None,
        level: Any = None,
        *,
        noise: Any = "white",
        n_simulations: int = 10_000,
        rng: Any = 0,
        progress: bool | None = None,
    ) -> ThresholdCrossings:
        """Count the separate peaks above a level, in the data and in simulated noise.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`, optional
            Rising frequencies; the default is `autofrequency`.
        level : float or `~astropy.units.Quantity`, optional
            The default is the paper's single-frequency 1% level.
        noise, n_simulations, rng, progress : optional
            As in `simulate_null`.
        """
        grid, _ = self._grid(frequency)
        if (np.diff(grid.values) <= 0).any():
            raise ValueError("frequency must be in rising order for crossings to be counted")
        simulator = self._simulator(grid, self._noises(noise), n_simulations, rng)
        observed = self._statistic(grid, "auto")
        scale = self._scale(self.normalization, grid, observed)
        if level is None:
            extremes, unit = self._extremes(self._search(5, 5, None, None), "single")
            threshold = extremes.level(np.array(0.01), "single") * unit
        else:
            self._normalization_check.spectrum(scale)
            threshold = scale.from_user(level, "level")
            if threshold.ndim:
                raise ValueError(f"level must be a single value, not {level!r}")
        relative = float(threshold / simulator.unit)
        counts = self._reduce(
            simulator, lambda spectra: count_crossings(spectra, relative), progress
        )
        count = count_crossings(observed, float(threshold))
        p_value = float(rank_probability(np.sort(counts), count))
        return ThresholdCrossings(scale.to_user(threshold), int(count), p_value, counts)
