"""The header of a report, from which `settings_of` can run the same vetting again."""

from typing import Any

from .._intake.instruments import EVERY
from .._intake.preparing import Prepared, Request
from .._intake.roles import AUTO
from .._settings import header
from .._vetting.procedure import Findings
from .._vetting.star import Settings


def data_entries(prepared: Prepared, request: Request) -> dict[str, Any]:
    """The header's account of the columns and rows, with every choice made explicit."""
    selection, binned = prepared.selection, prepared.binned
    splits = prepared.splits
    if prepared.groups is None:
        splits = dict(zip([EVERY], splits.values(), strict=False))
    return {
        "RV": header.encode(prepared.rv),
        "ERRORS": header.optional(request.errors and dict(request.errors)),
        "GROUPS": header.optional(prepared.groups),
        "SPLITS": header.optional(splits or None),
        "CHOSEN": header.optional(None if request.star is None else selection.star),
        "STARCOL": None if request.star_column == AUTO else header.encode(request.star_column),
        "START": header.optional(selection.start),
        "STOP": header.optional(selection.end),
        "DROPROWS": header.optional(selection.dropped or None),
        "MARKERS": request.keep_markers,
        "NIGHTLY": bool(binned),
        "BINSPAN": None if isinstance(binned, bool) else header.encode(binned),
    }


def procedure_entries(settings: Settings, findings: Findings) -> dict[str, Any]:
    """Its account of the periods and of the tests."""
    among = settings.range
    return {
        "PERIODS": header.encode([float(candidate.period) for candidate in findings.candidates]),
        "SEARCHED": settings.periods is None,
        "MINPER": header.optional(1 / among.high if among.searched else None),
        "MAXPER": header.optional(1 / among.low if among.searched else None),
        "ROTATION": header.optional(settings.rotation),
        "ROTFOUND": header.optional(None if settings.rotation else findings.rotation),
        "ROTFROM": header.optional(findings.rotation_from or None),
        "PLANETS": header.optional(settings.known_planets.tolist() or None),
        "HIGHPASS": settings.high_pass,
        "REJECT": settings.reject_outliers,
        "NSIMS": settings.n_simulations,
        "SEED": settings.seed,
        "ALPHA": settings.threshold,
    }
