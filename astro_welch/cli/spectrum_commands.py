"""The ``periodogram`` and ``coherence`` commands.

One simulation gives the printed peaks, the saved table and the figure's levels, so they agree.
"""

from argparse import Namespace
from typing import Any

import numpy as np
import scipy
from astropy import units as u
from astropy.table import QTable, Table

from ..io import header
from ..io.roles import Roles
from ..series import arguments
from ..spectra.coherence import CoherenceSpectrum
from ..spectra.null_distribution import NullDistribution
from ..spectra.periodogram import WelchPeriodogram
from ..spectra.significance.ranks import rank_for
from ..utils.warnings import collect_warnings
from ..vetting.report.summary import plain_table
from ..vetting.report.words import choices, probability_text
from . import files, inputs, outputs
from .outputs import Outcome, page, sentences
from .spectrum_inputs import Data, frequencies


def _peak_cells(null: NullDistribution, half_width: float, count: int) -> list[list[str]]:
    """Give a row for each of the ``count`` most significant peaks.

    A peak is a resolution unit (twice ``half_width``, in cycles per day) from any higher one.
    """
    f = null.frequency.value
    height = np.asarray(null.observed)
    anywhere, single = null.probability("range"), null.probability("single")
    peaks = scipy.signal.find_peaks(height, distance=max(1, 2 * half_width / (f[1] - f[0])))[0]
    ranked = sorted(peaks, key=lambda i: (anywhere[i], single[i], -height[i]))
    return [
        [
            f"{1 / f[i]:.5g}",
            f"{half_width / f[i] ** 2:.2g}",
            f"{f[i]:.5g}",
            f"{height[i]:.4g}",
            probability_text(anywhere[i], null.n_simulations),
        ]
        for i in ranked[:count]
    ]


def _rising_ends(null: NullDistribution, level: float, is_whole: bool) -> list[str]:
    """Point out each end of the range at which the spectrum is significant and still rising.

    A signal beyond the range makes no peak in it, but may show there. ``is_whole`` is whether
    the series is one segment.
    """
    height = np.asarray(null.observed)
    anywhere = null.probability("range")
    return [
        f"The spectrum is significant and still rising at {1 / null.frequency.value[end]:.5g} d, "
        f"the end of the range; {remedy}."
        for end, inner, remedy in (
            (0, 1, "raise --max-period" + ("" if is_whole else ", or use fewer --segments")),
            (-1, -2, "lower --min-period"),
        )
        if height[end] > height[inner] and anywhere[end] <= level
    ]


def _chosen_cells(
    args: Namespace, data: Data, estimator: Any, null: NullDistribution, noise: dict[str, Any]
) -> list[list[str]]:
    """Give a row for each period asked for, simulated at its exact frequency, off the grid."""
    scale = 1.0
    if args.normalization == "parseval":  # defined only on a grid, where it is a scaled density
        with collect_warnings():
            settings = {"average": args.average, "normalization": "density"}
            estimator = data.estimator(WelchPeriodogram, args, **settings)
        scale = float(null.observed.sum() / estimator.power(null.frequency).sum())
    exact = estimator.simulate_null(1 / (args.periods * u.day), **noise)
    rows = zip(args.periods, np.asarray(exact.observed), exact.probability("single"), strict=True)
    return [
        [
            f"{p:.6g}",
            f"{1 / p:.5g}",
            f"{scale * value:.4g}",
            probability_text(fap, exact.n_simulations),
        ]
        for p, value, fap in rows
    ]


def _coherence_test(args: Namespace, data: Data, spectrum: CoherenceSpectrum) -> str:
    """Run `CoherenceSpectrum.coherence_test` at the periods asked for, and give a titled table."""
    test = spectrum.coherence_test(
        1 / (args.periods * u.day), n_simulations=args.n_simulations, rng=args.seed
    )
    rows = [["period (d)", "coherence", "phase (deg)", "tapers", "half-bandwidth (1/d)", "p-value"]]
    for k, period in enumerate(args.periods):
        cells = ["-", "-", "-", "-", "too long a period for these times"]
        if test.n_tapers[k]:
            cells = [
                f"{test.coherence[k]:.3f}",
                f"{test.phase[k].value:.0f}",
                str(test.n_tapers[k]),
                f"{test.half_bandwidth[k].value:.2g}",
                probability_text(test.p_value[k], args.n_simulations),
            ]
        rows.append([f"{period:.6g}", *cells])
    x, y = data.errors
    title = f"Is {x} coherent with {y}? With Slepian tapers to suit each period, {y} as observed "
    return (
        sentences(f"{title}and {x} as {spectrum._noise_word('red')} noise:")
        + "\n"
        + plain_table(rows)
    )


def _table_to_save(args: Namespace, data: Data, null: NullDistribution) -> QTable:
    """Make the spectrum's table, with a header that says where its data came from."""
    table = null.to_table()
    table.meta.update(files.provenance(args), NIGHTLY=data.nightly)
    for header_key, meta_key in (("CHOICES", "choices"), ("NOTES", "warnings")):
        if data.table.meta.get(meta_key):
            table.meta[header_key] = header.encode(data.table.meta[meta_key])
    if args.nightly:
        table.meta["BINERRS"] = header.encode(data.errors)
    return table


def _opening(
    args: Namespace, data: Data, estimator: Any, grid: u.Quantity, hold: str | None
) -> str:
    """Describe the data, the range, the normalization and the simulations."""
    low, high = grid.value[[0, -1]]
    median = ", of the segments' median" if getattr(args, "average", "") == "median" else ""
    held = ""
    if hold:
        x, y = data.errors
        held = f", with {x if hold == 'x' else y} as observed"
    return sentences(
        *choices(data.table.meta.get("choices", [])),
        *data.summary(estimator),
        f"Range: {1 / high:.5g} to {1 / low:.5g} d ({low:.4g} to {high:.4g} per day), at "
        f"{len(grid):,} frequencies.",
        f"Normalization: {args.normalization}{median}.",
        f"False alarms: {args.n_simulations:,} simulations of "
        f"{estimator._noise_word(args.noise)} noise{held}, seed {args.seed}.",
    )


def _closing(args: Namespace, noise: str) -> str:
    """Explain the false-alarm probabilities, and give the cautions that apply."""
    lines = [
        "FAP: how often the noise does as much; < marks the limit of the simulations. A peak may "
        "be an alias of another."
    ]
    if args.periods:
        lines.append(
            "A FAP at one frequency holds only for a period chosen before seeing this spectrum."
        )
    if noise == "white":
        lines.append("Stars are seldom white: check long periods with --noise red.")
    return sentences(*lines)


def _draw(args: Namespace, estimator: Any, null: NullDistribution) -> Any:
    """Draw the spectrum with its simulated level, or else its spectrogram, and give the axes."""
    grid = null.frequency
    style = {"false_alarm": args.level, "periods": args.periods * u.day if args.periods else None}
    if not args.spectrogram:
        return estimator.plot(
            null=null, xscale="log" if grid[-1] > 30 * grid[0] else "linear", **style
        )
    # A window has less resolution than the whole series, and so needs fewer frequencies.
    size = 3 + int(np.ptp(grid.value) * args.spectrogram * args.samples_per_peak)
    frequency = np.linspace(grid[0], grid[-1], size)
    step = args.step * u.day if args.step else None
    return estimator.spectrogram(frequency, args.spectrogram * u.day, step).plot(**style)


def _report(
    args: Namespace, data: Data, estimator: Any, name: str, hold: str | None = None
) -> Outcome:
    """Simulate a spectrum's false alarms, save what was asked for, and give the text to print.

    ``name`` heads the spectrum's values. ``hold`` is "x" or "y", to keep that series as observed.
    """
    grid = frequencies(args, estimator)
    noise = {"noise": args.noise, "n_simulations": args.n_simulations, "rng": args.seed}
    if hold:
        noise["hold"] = hold
    null = estimator.simulate_null(grid, **noise)
    unit = str(null.observed.unit)
    if unit:
        name += f" ({unit})"

    kind = estimator._noise_word(args.noise)
    fap = f"FAP anywhere in range ({kind} noise)"
    heads = ["period (d)", "half-width (d)", "frequency (1/d)", name, fap]
    peaks = _peak_cells(null, estimator._peak_half_width, args.peaks)
    found = "Peaks:\n" + plain_table([heads, *peaks]) if peaks else "There is no peak in the range."
    sections = [found, sentences(*_rising_ends(null, args.level, len(estimator.segments) == 1))]
    if args.periods:
        fap = f"FAP at one frequency ({kind} noise)"
        heads = ["period (d)", "frequency (1/d)", name, fap]
        cells = _chosen_cells(args, data, estimator, null, noise)
        sections.append("At the periods given:\n" + plain_table([heads, *cells]))
        if isinstance(estimator, CoherenceSpectrum):
            sections.append(_coherence_test(args, data, estimator))

    table = _table_to_save(args, data, null)
    saved = outputs.save(args, table, [lambda: _draw(args, estimator, null).figure])
    opening = _opening(args, data, estimator, grid, hold)
    return Outcome(page(opening, *sections, _closing(args, kind), saved))


def _check_and_read(args: Namespace) -> tuple[Table, list[Table]]:
    """Refuse options that would fail after the long work; read the selected rows and any extra."""
    outputs.check(args)
    level = arguments.probability(args.level, "--level")
    if args.spectrogram and not args.plot:
        raise ValueError("--spectrogram is a figure; name its file with --plot")
    if args.step and not args.spectrogram:
        raise ValueError("--step is for the windows of --spectrogram; give that too")
    if args.plot:
        rank_for(np.array(level), args.n_simulations, "n_simulations")
    series, extra = files.read(args)
    return inputs.selected(args, series), extra


def periodogram(args: Namespace) -> Outcome:
    """Run the ``periodogram`` command, by default on the velocities."""
    series, _ = _check_and_read(args)
    rv = inputs.roles(args, series).rv
    column = inputs.choose(args, series, "column", [rv] if rv else inputs.signals(args, series))
    data = Data.of(args, series, [column])
    settings = {"average": args.average, "normalization": args.normalization}
    return _report(args, data, data.estimator(WelchPeriodogram, args, **settings), "power")


def coherence(args: Namespace) -> Outcome:
    """Run the ``coherence`` command, by default on the only indicator and the velocities."""
    series, extra = _check_and_read(args)
    roles = inputs.roles(args, series)
    rv, indicators = roles.rv, roles.indicators
    velocities = [rv] if rv else []
    if extra:
        (other,) = extra
        own = Roles(other)
        x = inputs.choose(args, other, "x", [own.photometry] if own.photometry else own.indicators)
        y = inputs.choose(args, series, "y", velocities)
        data = Data.of(args, series, [y]).with_first(args, other, x)
    else:
        y = inputs.choose(args, series, "y", indicators if rv and args.x == rv else velocities)
        x = inputs.choose(args, series, "x", indicators if y == rv else velocities)
        if x == y:
            raise ValueError(f"--x and --y are both {x!r}; name two different columns")
        data = Data.of(args, series, [x, y])
    spectrum = data.estimator(
        CoherenceSpectrum,
        args,
        normalization=args.normalization,
        given=args.given,
        prewhiten=args.prewhiten,
    )
    if args.normalization == "fisher":
        name = "z"
    elif args.given:
        name = "partial coherence"
    else:
        name = "coherence"
    return _report(args, data, spectrum, name, args.hold)
