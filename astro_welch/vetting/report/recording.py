"""Filling in a report's record of its settings, from which `settings_of` can make it again."""

import numpy as np

from ...io import header
from ...io.preparing.instruments import EVERY
from ..inputs.intake import Inputs
from ..judging.findings import Findings
from ..record import Record


def settings_record(inputs: Inputs, findings: Findings) -> Record:
    """Record the columns, rows, periods and settings, with every automatic choice made explicit."""
    prepared, request, settings, test = (
        inputs.prepared,
        inputs.request,
        inputs.settings,
        inputs.test,
    )
    selection, binned, curves = prepared.selection, prepared.binned, inputs.light_curves
    splits = prepared.splits
    if splits and prepared.groups is None:  # the one instrument has no name to save
        splits = {EVERY: next(iter(splits.values()))}
    search = settings.range
    not_transiting = findings.candidates[len(settings.transits) :]
    mass, mass_error = settings.stellar_mass or (None, None)
    return Record(
        name=prepared.name if inputs.rows.name is None else str(inputs.rows.name),
        rv=prepared.rv,
        errors=None if request.errors is None else dict(request.errors),
        groups=prepared.groups,
        splits=splits or None,
        chosen_star=None if request.star is None else selection.star,
        star_column=request.star_column,
        start=selection.start,
        end=selection.end,
        dropped_rows=selection.dropped or None,
        keep_markers=request.keep_markers,
        keep_flagged=request.keep_flagged,
        binned=bool(binned),
        bin_span=None if isinstance(binned, bool) else binned,
        indicators=list(dict.fromkeys(prepared.roles.indicators + curves.columns)),
        extra_series=list(curves.error_columns) or None,
        time_column=inputs.rows.time,
        periods=[float(candidate.period) for candidate in not_transiting],
        transits=settings.transits or None,
        stellar_mass=mass,
        stellar_mass_error=mass_error or None,
        searched=findings.searched,
        minimum_period=1 / search.high if search.searched else None,
        maximum_period=1 / search.low if search.searched else None,
        given_rotation=settings.rotation,
        found_rotation=None if settings.rotation else findings.rotation,
        rotation_source=findings.rotation_from or None,
        known_planets=settings.known_planets.tolist() or None,
        high_pass=settings.high_pass,
        reject_outliers=settings.reject_outliers,
        n_simulations=settings.n_simulations,
        seed=settings.seed,
        threshold=settings.threshold,
        taper=test.taper if not callable(test.taper) else header.describe(test.taper),
        segments=np.asarray(test.segments).tolist(),
        overlap=float(test.overlap),
        detrend=test.detrend,
        noise=header.describe(test.noise),
        n_rows=len(inputs.star.t),
    )
