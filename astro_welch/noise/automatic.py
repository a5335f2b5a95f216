"""The model of a series about which nothing is known but its times, values and errors.

Every timescale and frequency follows from the times themselves, so their unit does not matter. The
numbers here are choices, made with `studies.real_tables` and its ``--tuning``.
"""

import math

import numpy as np
import scipy

from ..utils.arrays import Floats, Integers
from ..utils.fourier.direct import phasor
from .fitting import maximise, white_only
from .kernels import Kernel, Timeline, exponential, matern
from .model import NoiseModel
from .process import Process
from .scan import Scanner, ScanRange
from .search import alone, pruned, refined, with_more
from .trend import trend_columns

_MOST_STEPS = 10  # each of which adds a sinusoid or a quasi-periodic term
_TIMESCALE_RATIO, _MOST_RED = 10, 5  # of neighbouring terms of red noise, and their number
_LONGEST_RED = 0.1  # in spans
_SMOOTH = (0.06, 0.4)  # the timescales of smooth variations, in spans
#: The scan reaches one cycle in this quantile of the steps, within these cycles for each row.
_SHORT_STEP, _CYCLES_PER_ROW = 0.1, (1, 300)
_LINES_BEYOND = 2.7  # sinusoids are sought to this many times that frequency
_HARMONICS, _PER_HARMONIC = 8, 3.0  # that are tried together, and the penalty of each
#: Widths in cycles in the span: of a line, which leaves room for an error in its frequency; and of
#: the narrowest quasi-periodic term that is proposed.
_LINE_WIDTH, _FIRST_WIDTH = 0.01, 0.53
_WORTH_FITTING = 0.4  # the share of its penalty that a term must gain in the scan
_FIRST_WHITE, _FIRST_TERM, _LEAST_WHITE = 0.3, 0.05, 1e-8  # variances, as shares of the series'
#: A quasi-periodic term pays this times the scan's penalty, since a false one hides real signals.
_CAUTION = 1.3
_SLOW_CYCLES = 4  # in the span; a slower term cannot be told from red noise
_TINY = 1e-12


def _red_terms(t: Floats) -> list[Kernel]:
    """Return terms of red noise from the usual step upward, and smooth ones that last longer."""
    steps = np.diff(t)
    span = t[-1] - t[0]
    longest = _LONGEST_RED * span
    shortest = min(float(np.median(steps[steps > 0])), longest)
    count = min(1 + math.ceil(math.log(longest / shortest, _TIMESCALE_RATIO) - 0.01), _MOST_RED)
    red = [exponential(each) for each in np.geomspace(shortest, longest, count)]
    return [*red, *(matern(share * span) for share in _SMOOTH)]


def _scan_range(t: Floats) -> ScanRange:
    """Choose the frequencies to scan. Uneven times see far beyond their mean Nyquist frequency."""
    steps = np.diff(np.unique(t))
    span = t[-1] - t[0]
    cycles = np.clip(span / np.quantile(steps, _SHORT_STEP), *len(t) * np.array(_CYCLES_PER_ROW))
    highest = 0.9137 * cycles / span  # short of the aliases of slow variations
    widths = _FIRST_WIDTH / span * 2.0 ** np.arange(max(1, int(np.log2(0.3 * len(t)))))
    return ScanRange(highest, _LINES_BEYOND * highest, widths, _SLOW_CYCLES / span, highest / 2)


def is_line(term: Kernel, span: float) -> bool:
    """Say whether a term is a steady sinusoid."""
    return term.frequency > 0 and term.width * span < 2 * _LINE_WIDTH


def is_oscillation(term: Kernel, span: float) -> bool:
    """Say whether a term has enough cycles in the span to be told from red noise."""
    return term.frequency * span >= _SLOW_CYCLES


def _best_frequency(model: NoiseModel, frequency: float, n_harmonics: int) -> float:
    """Find the frequency nearby at which a sinusoid and its harmonics lower the chi-square most."""
    t = np.outer(model.t - model.t.mean(), np.arange(1, n_harmonics + 1))

    def loss(cycles: float) -> float:
        """Return minus the chi-square gained, this many cycles in the span away."""
        waves = model.whiten(phasor((frequency + cycles / model.span) * t).view(float))
        along = model.residuals @ waves
        gram = waves.T @ waves
        return -along @ np.linalg.solve(gram + _TINY * np.trace(gram) * np.eye(len(gram)), along)

    reach = min(0.3 / np.sqrt(n_harmonics), frequency * model.span / 2)
    found = scipy.optimize.minimize_scalar(loss, bounds=(-reach, reach), options={"xatol": 1e-3})
    return frequency + found.x / model.span


def _best_lines(
    model: NoiseModel, scanner: Scanner, n_harmonics: int
) -> tuple[list[Kernel], float]:
    """Return the sinusoid that a model most lacks with its harmonics, and their penalty.

    There are none if they are not worth fitting.
    """
    span = model.span
    ratio = np.divide(*scanner.spectra(model, lines=True))
    orders = np.arange(1, n_harmonics + 1)
    frequency = scanner.frequency[: len(ratio) // n_harmonics]
    gains = np.sum([ratio[::order][: len(frequency)] / order for order in orders], axis=0)
    odds = gains - np.log(np.maximum(frequency * span, _SLOW_CYCLES))
    odds[frequency * span < 1] = -np.inf
    best = int(odds.argmax())
    penalty = scanner.penalty(Kernel(1 / span, frequency[best])) + _PER_HARMONIC * (n_harmonics - 1)
    if odds[best] == -np.inf or gains[best] < 2 * _WORTH_FITTING * penalty:
        return [], penalty
    found = _best_frequency(model, frequency[best], n_harmonics)
    return [Kernel(_LINE_WIDTH / span, order * found) for order in orders], penalty


def _with_line(model: NoiseModel, scanner: Scanner) -> tuple[float, NoiseModel]:
    """Add the likeliest sinusoid, and return what it gains beyond its penalty."""
    lines, penalty = _best_lines(model, scanner, 1)
    more = with_more(model, lines) if lines else model
    return more.log_likelihood - model.log_likelihood - penalty, more


def _with_orbit(model: NoiseModel, scanner: Scanner) -> NoiseModel:
    """Fit a sinusoid and its harmonics before the red noise, and return the better of the models.

    Red noise that is fitted first can take the place of a large eccentric orbit.
    """
    white = white_only(model)
    lines, penalty = _best_lines(white, scanner, _HARMONICS)
    if not lines:
        return model
    other = with_more(with_more(white, lines), list(model.terms))
    if other.log_likelihood - penalty < model.log_likelihood:
        return model
    least = 2 * _PER_HARMONIC / np.sum(1 / other.white)  # the variance of a line that gains that
    return maximise(other.without([line for line in lines if other.terms[line] < least]))


def _with_term(model: NoiseModel, scanner: Scanner) -> tuple[float, NoiseModel]:
    """Add the likeliest quasi-periodic term, and return what it gains beyond its penalty."""
    gains = scanner.term_gains(*scanner.spectra(model))
    found = scanner.best_term(gains, [])
    if found is None or gains[found[1]] < _WORTH_FITTING * scanner.penalty(found[0]):
        return -np.inf, model
    term, more = refined(model, found[0], alone, scanner.narrowest)
    return more.log_likelihood - model.log_likelihood - _CAUTION * scanner.penalty(term), more


def fit_noise(
    t: Floats, values: Floats, errors: Floats, groups: Integers | None, degree: int
) -> tuple[NoiseModel, float]:
    """Fit white noise, red noise, and each sinusoid or quasi-periodic term that the series needs.

    The white noise is in proportion to ``errors``, which should hold any jitter already. Each of
    the ``groups`` has an offset, and ``degree`` is that of the trend. Returns the model, and the
    unit in which it counts the values.
    """
    trend = trend_columns(t, groups, max(degree, 0))
    left = values - trend @ (values @ trend) / len(t)
    unit = float(np.std(left)) or 1.0
    white = (errors / np.median(errors))[:, None] ** 2
    terms = tuple(_red_terms(t))
    timeline = Timeline(t)
    used = np.ones(len(t), dtype=bool)
    process = Process(timeline, left / unit, used, white, np.array([_LEAST_WHITE]), terms, trend)
    model = maximise(NoiseModel(process, np.array([_FIRST_WHITE, *[_FIRST_TERM] * len(terms)])))
    scanner = Scanner(timeline, _scan_range(t))
    model = _with_orbit(model, scanner)
    for _ in range(_MOST_STEPS):
        surplus, more = max(
            _with_line(model, scanner),
            _with_term(model, scanner),
            key=lambda trial: trial[0],
        )
        if surplus < 0:
            break
        model = pruned(more)
    return model.without([term for term, x in model.terms.items() if not x]), unit
